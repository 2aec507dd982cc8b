"""Wavelet and packet transforms that can be applied at several shifts, for cycle spinning.

The mean over shifts is the cycle spinning of Coifman and Donoho (1995),
doi:10.1007/978-1-4612-2544-7_9.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import fft

from vpcli.core.basis import Basis
from vpcli.core.orthonormal import dct
from vpcli.core.packets import PACKET_THETA, from_packets, to_packets
from vpcli.support.arrays import Array, Shape

SHIFTS = {1: 8, 2: 4, 3: 2}  # in one period, by the number of dimensions

# Groups of bands, each with one band a row, and the function that inverts them once edited.
Analysis = tuple[list[Array], Callable[[], Array]]


@dataclass(frozen=True)
class Frame(ABC):
    wavelet: str
    theta: float | None
    level: int
    periods: Shape  # for each axis, the shift that moves every band by whole coefficients

    @abstractmethod
    def analyse(self, x: Array) -> Analysis:
        """Return the bands of ``x``, as padded by `shift`, and a function that inverts them."""

    def variances(self, variance: Array | None, phase: float, groups: list[Array]) -> list[Any]:
        """The noise variance of each coefficient in ``groups``, from a map of it; else 1."""
        if variance is None:
            return [1.0] * len(groups)
        return means_under(groups, self.shift(variance, phase)[0])

    def shift(self, x: Array, phase: float) -> tuple[Array, tuple[slice, ...]]:
        """Shift ``x`` and mirror it to a fast FFT length. Also return the slices that crop it.

        This is one shift of cycle spinning, by ``phase`` times the period of the coarsest level.
        Quarters or eighths of that period fall evenly on the coefficients of every ternary level.
        The second axis moves three times as fast, which spreads the shifts over the plane.
        """
        starts = [int(phase * 3**axis % 1 * period) for axis, period in enumerate(self.periods)]
        ends = padded_shape(tuple(np.add(x.shape, self.periods)), self.periods)
        sides = list(zip(starts, x.shape, ends, strict=True))
        padded = np.pad(x, [(start, end - n - start) for start, n, end in sides], "symmetric")
        return padded, tuple(slice(start, start + n) for start, n, _ in sides)


@dataclass(frozen=True)
class WaveletFrame(Frame):
    basis: Basis
    levels: Shape  # the depth along each axis

    @classmethod
    def of(cls, basis: Basis, shape: Shape) -> "WaveletFrame":
        """Make the shiftable transform for ``shape``, deep enough to leave four coarse samples."""
        radix = basis.radix
        allowed = [max(1, int(math.log(length / 4, radix) + 1e-9)) for length in _widths(shape)]
        periods = [radix**level for level in allowed]
        if radix == 2:  # shifts must lie an odd number of samples apart to move every dyadic level
            shifts = SHIFTS[len(shape)]
            periods = [shifts * (period // shifts | 1) for period in periods]
        return cls(basis.name, basis.theta, max(allowed), tuple(periods), basis, tuple(allowed))

    def analyse(self, x: Array) -> Analysis:
        """The wavelet bands of ``x``, and the function that inverts them.

        In a thin volume, the deeper levels split only the axes that are long enough.
        """
        pyramids, done = [], 0
        for level in sorted(set(self.levels)):
            axes = tuple(axis for axis, depth in enumerate(self.levels) if depth >= level)
            pyramids.append(self.basis.decompose(x, level - done, axes))
            x, done = pyramids[-1].approximation, level
        groups = [x[None]] + [
            band[None]
            for pyramid in pyramids
            for details, shape in zip(pyramid.details, pyramid.shapes, strict=True)
            for key, detail in details.items()
            for band in self.basis.bands(key, detail, pyramid.axes, shape)
        ]

        def invert() -> Array:
            coarse = x
            for pyramid in reversed(pyramids):
                coarse = self.basis.reconstruct(replace(pyramid, approximation=coarse))
            return coarse

        return groups, invert


class PacketFrame(Frame):
    @classmethod
    def fitting(cls, shape: Shape, levels: Iterable[int], *, positions: int) -> "list[PacketFrame]":
        """A packet transform of ``2**level`` bands for each of ``levels`` that fits ``shape``.

        A level fits if its bands hold at least ``positions`` coefficients.
        A thin stack has fewer bands across its pages.
        """
        most = [max(2, 2 ** int(math.log2(length / 2))) for length in shape]
        return [
            cls("vp-packets", PACKET_THETA, level, tuple(min(2**level, limit) for limit in most))
            for level in levels
            if 2**level * positions <= max(_widths(shape))
        ]

    def analyse(self, x: Array) -> Analysis:
        axes = tuple(range(x.ndim))
        packets = np.ascontiguousarray(to_packets(dct(x, axes), self.periods))
        group = packets.reshape(-1, *packets.shape[x.ndim :])
        return [group], lambda: dct(from_packets(packets, x.shape), axes, inverse=True)


def centred(z: Array) -> Array:
    """``z`` less its mean, as float32 if that rounds far below the noise, whose sigma is 1."""
    about_zero = z - z.mean()
    return about_zero.astype(np.float32) if np.abs(about_zero).max() < 1000 else about_zero


def means_under(groups: list[Array], values: Array) -> list[Array]:
    """Average a map of ``values``, such as a variance, down to the shape of each group of bands."""
    by_shape = {}
    for shape in sorted({group.shape[1:] for group in groups}, reverse=True):
        for axis, length in enumerate(shape):  # each shape divides the one before it
            split = (*values.shape[:axis], length, -1, *values.shape[axis + 1 :])
            values = values.reshape(split).mean(axis + 1)
        by_shape[shape] = values
    return [by_shape[group.shape[1:]] for group in groups]


def _widths(shape: Shape) -> list[int]:
    """``shape`` with each length capped at the shortest, or for a volume the second shortest."""
    limit = sorted(shape)[1] if len(shape) == 3 else min(shape)
    return [min(length, limit) for length in shape]


def padded_shape(shape: Shape, steps: Shape) -> Shape:
    """The next shape of multiples of ``steps`` that is quick for the FFT."""
    counts = (-(-length // step) for length, step in zip(shape, steps, strict=True))
    return tuple(
        step * fft.next_fast_len(int(count), real=True)
        for count, step in zip(counts, steps, strict=True)
    )
