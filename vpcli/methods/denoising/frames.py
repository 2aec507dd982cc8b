"""A transform applied at several shifts, seen as groups of bands to shrink."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from vpcli.core.basis import Basis
from vpcli.core.orthonormal import dct
from vpcli.core.packets import PACKET_THETA, from_packets, to_packets
from vpcli.support.arrays import Array, Shape

# Groups of bands, each with one band a row, and the function that inverts them once edited.
Analysis = tuple[list[Array], Callable[[], Array]]


@dataclass(frozen=True)
class Frame(ABC):
    wavelet: str
    theta: float | None
    level: int
    period: int  # the shift, in samples, that moves every band by whole coefficients

    @abstractmethod
    def analyse(self, x: Array) -> Analysis:
        """The coefficients of ``x``, whose shape must come from `shift`."""

    def variances(self, variance: Array | None, phase: float, groups: list[Array]) -> list[Any]:
        """Each group's noise variance: the mean of a map under each coefficient, or else 1."""
        if variance is None:
            return [1.0] * len(groups)
        means = self.shift(variance, phase)[0]
        by_shape = {}
        for shape in sorted({group.shape[1:] for group in groups}, reverse=True):
            for axis, length in enumerate(shape):  # each shape divides the one before it
                split = (*means.shape[:axis], length, -1, *means.shape[axis + 1 :])
                means = means.reshape(split).mean(axis + 1)
            by_shape[shape] = means
        return [by_shape[group.shape[1:]] for group in groups]

    def shift(self, x: Array, phase: float) -> tuple[Array, tuple[slice, ...]]:
        """Mirror ``x`` out to a quick length, moved by ``phase`` periods. Also return its place.

        Quarters or eighths of a period fall evenly on the coefficients of every ternary level.
        The second axis moves three times as fast, which spreads the shifts over the plane.
        """
        starts = [int(phase * 3**axis % 1 * self.period) for axis in range(x.ndim)]
        ends = padded_shape(tuple(length + self.period for length in x.shape), self.period)
        sides = list(zip(starts, x.shape, ends, strict=True))
        padded = np.pad(x, [(start, end - n - start) for start, n, end in sides], "symmetric")
        return padded, tuple(slice(start, start + n) for start, n, _ in sides)


@dataclass(frozen=True)
class WaveletFrame(Frame):
    basis: Basis

    @classmethod
    def of(cls, basis: Basis, shape: Shape) -> "WaveletFrame":
        """Go as deep as leaves four samples of the approximation."""
        radix = 2 if basis.theta is None else 3
        level = max(1, int(math.log(min(shape) / 4, radix) + 1e-9))
        period = radix**level
        if radix == 2:  # a step of (period / 8) | 1 samples moves every dyadic level too
            period = 8 * (period // 8 | 1)
        return cls(basis.name, basis.theta, level, period, basis)

    def analyse(self, x: Array) -> Analysis:
        axes = tuple(range(x.ndim))
        pyramid = self.basis.decompose(x, self.level, axes)
        groups = [pyramid.approximation[None]] + [
            band[None]
            for details in pyramid.details
            for key, detail in details.items()
            for band in self.basis.bands(key, detail, axes)
        ]
        return groups, lambda: self.basis.reconstruct(pyramid)


class PacketFrame(Frame):
    @classmethod
    def of(cls, level: int) -> "PacketFrame":
        return cls("vp-packets", PACKET_THETA, level, 2**level)

    def analyse(self, x: Array) -> Analysis:
        axes = tuple(range(x.ndim))
        packets = np.ascontiguousarray(to_packets(dct(x, axes), self.period))
        group = packets.reshape(-1, *packets.shape[x.ndim :])
        return [group], lambda: dct(from_packets(packets, x.shape), axes, inverse=True)


def padded_shape(shape: Shape, step: int) -> Shape:
    """The next shape of multiples of ``step`` that is quick for the FFT."""
    return tuple(step * fft.next_fast_len(-(-length // step), real=True) for length in shape)
