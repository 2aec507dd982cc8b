"""A signal cut into cells of one length, with the likelihood of the noise's variance in each.

The basis is the one in which the signal is sparsest. Peaks and steps suit polynomials on blocks of
eight samples, which keep a step out of the cells beside it. Tones suit VP packets of many bands.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy import fft, ndimage

from vpcli.methods.denoising.noise import chain, floor
from vpcli.methods.denoising.noise.cells import exactly_flat, rounding_step
from vpcli.methods.denoising.noise.events import Whiteness
from vpcli.methods.denoising.noise.floor import FREQUENCY_GROUPS
from vpcli.methods.denoising.noise.model import MIN_WHITENED_POWER, NoiseModel, resample
from vpcli.methods.denoising.shrinkage.frames import centred
from vpcli.methods.excerpt import mosaic
from vpcli.support.arrays import Array
from vpcli.support.threads import thread_map

_BLOCK_BASIS = 1  # stands for the polynomials on blocks, among the counts of packet bands
_BASES = (_BLOCK_BASIS, 8, 32, 128, 512)
_SPREAD_OVER_CELLS = (0.06, 0.88, 0.06)  # of the energy of one packet
_CHUNK_LENGTH = 2**18  # samples at a time, so that the memory does not grow with the signal
_FIRST_COVERED_SHARES = (
    0.3 * 0.5 ** np.arange(FREQUENCY_GROUPS) + 0.01
)  # signals favour low frequencies


class SignalCells:
    """A signal cut into short cells, with the likelihood of each noise variance in each cell.

    The signal ``x`` is first whitened by the noise model ``steady``. Samples that equal one of the
    ``limits`` were clipped, and their cells are not used.
    """

    def __init__(
        self, steady: NoiseModel, x: Array, limits: Array, *, in_packets: bool = False
    ) -> None:
        self.steady, self.x, self.limits = steady, x, limits
        self._groups = _audible_groups(steady)
        self._basis = FREQUENCY_GROUPS if in_packets else _sparsest_basis(steady, x)
        self.has_most_groups = self._groups.size > FREQUENCY_GROUPS // 2
        self.is_in_blocks = self._basis == _BLOCK_BASIS
        # A long signal gets longer cells, which bounds the length of the chain.
        wanted = max(FREQUENCY_GROUPS, self._basis, min(x.size // 1024, 256), x.size // 2**13)
        self.length = min(1 << (wanted.bit_length() - 1), _CHUNK_LENGTH)
        self.middles = (np.arange(x.size // self.length) + 0.5) * self.length - 0.5
        levels, self._table = self._likelihoods()
        self.variances = np.exp(floor.LOG_STEP * levels)  # of the grid, over the steady one

    def means(self, values: Array) -> Array:
        """The mean in each cell of one value for each sample."""
        whole = values[: self.middles.size * self.length]
        return whole.reshape(-1, self.length).mean(axis=1, dtype=float)

    def brightness(self) -> Array:
        """The signal's mean under each cell's coefficients. Packets reach into the next cells."""
        means = self.means(self.x)
        return means if self.is_in_blocks else ndimage.correlate1d(means, _SPREAD_OVER_CELLS)

    def log_likelihood(self, factor: Array) -> Array:
        """The log-likelihood by (cell, level), if the variance is the level times ``factor``."""
        cells, last = np.arange(factor.size)[:, None], self.variances.size - 1
        steps, fraction = np.divmod(np.log(factor, dtype=np.float32)[:, None] / floor.LOG_STEP, 1)
        at = np.arange(last + 1) + steps.astype(int)
        below, above = (self._table[cells, np.clip(at + k, 0, last)] for k in (0, 1))
        return below + fraction * (above - below)

    def whiteness(self, variances: Array) -> Whiteness:
        """How white the signal is once it is divided by the root of these ``variances``."""
        bands, deviations = max(FREQUENCY_GROUPS, self._basis), variances**0.5

        def of_chunk(chunk: slice) -> Whiteness:
            z = _whitened(self.steady, self.x[chunk])
            deviation = np.interp(np.arange(chunk.start, chunk.stop), self.middles, deviations)
            return Whiteness.of(z, deviation.astype(z.dtype), self._groups, bands, self.length)

        return Whiteness.joined(list(thread_map(of_chunk, self._chunks())))

    def _likelihoods(self) -> tuple[Array, Array]:
        """The grid of levels, and the log-likelihood of each cell at each of them."""
        chunks = list(self._chunks())
        points, is_usable = self._points(chunks[(len(chunks) - 1) // 2])
        typical = ndimage.median_filter(np.median(points, axis=(0, 2)), 3, mode="mirror") + 4
        lowest, highest = np.clip([typical.min(), typical.max()], [-50, 0], [0, 70]).astype(int)
        unseen = 30 if len(chunks) > 1 else 0  # another chunk may be louder
        levels = np.arange(lowest - 6, highest + 8 + unseen)

        groups, shares = floor.Groups.of(points, levels), _FIRST_COVERED_SHARES[self._groups]
        (first,) = chain.varying((groups.of_cells(shares) * is_usable)[None])
        for _ in range(3):
            shares = groups.covered_shares(shares, first.posterior)
        self.covered_share = float(shares[shares.size // 3 :].mean())
        if len(chunks) == 1:
            return levels, groups.of_cells(shares) * is_usable

        def of_chunk(chunk: slice) -> Array:
            points, is_usable = self._points(chunk)
            return floor.Groups.of(points, levels).of_cells(shares) * is_usable

        return levels, np.vstack(list(thread_map(of_chunk, chunks)))

    def _chunks(self) -> Iterator[slice]:
        end = self.middles.size * self.length
        return (
            slice(start, min(start + _CHUNK_LENGTH, end)) for start in range(0, end, _CHUNK_LENGTH)
        )

    def _points(self, chunk: slice) -> tuple[Array, Array]:
        """A chunk's energies as grid indices by (group, cell, coefficient), and its good cells.

        A cell is good if none of its samples is clipped or flat.
        """
        part = self.x[chunk]
        count = part.size // self.length
        extra = fft.next_fast_len(count, real=True) * self.length - part.size
        energy = _energies(
            _whitened(self.steady, np.pad(part, (0, extra), "symmetric")), self._basis
        )
        energy = energy.reshape(
            FREQUENCY_GROUPS, len(energy) // FREQUENCY_GROUPS, -1, self.length // len(energy)
        )
        energy = energy[self._groups, :, :count].swapaxes(1, 2)
        energy += (rounding_step(part) / self.steady.sigma) ** 2 / 100  # else it can be exactly 0
        has_lost_noise = np.isin(part, self.limits) | (
            exactly_flat(part.astype(float)) if _repeats(part) else False
        )
        is_usable = ~has_lost_noise.reshape(count, -1).any(axis=1, keepdims=True)
        is_usable |= is_usable.mean() < 1 / 4  # then no place is better than another
        return floor.on_grid(energy.reshape(self._groups.size, count, -1)), is_usable


def is_tonal(steady: NoiseModel, x: Array) -> bool:
    """Whether the whitened signal is clearly sparser in packets of many bands than of few."""
    return _sparsest_basis(steady, x) > FREQUENCY_GROUPS


def _whitened(steady: NoiseModel, x: Array) -> Array:
    values = x.astype(float)
    return steady.whiten(centred((values - values.mean()) / steady.sigma))


def _sparsest_basis(steady: NoiseModel, x: Array) -> int:
    """The first basis whose mean log energy is the least, as far as chance lets us tell."""
    z, groups = _whitened(steady, mosaic(x, piece=2**13, samples=2**16)), _audible_groups(steady)
    bases = [each for each in _BASES if each <= FREQUENCY_GROUPS or 16 * each <= z.size]
    if groups.size < FREQUENCY_GROUPS - 1:  # only packets keep the silent bands apart
        bases.remove(_BLOCK_BASIS)
    z = z[: z.size - z.size % bases[-1]]
    by_group = (_energies(z, each).reshape(FREQUENCY_GROUPS, -1)[groups] for each in bases)
    sizes = np.array([np.log(energy + 1e-9).mean() for energy in by_group])
    chance = 6 / np.sqrt(z.size * groups.size / FREQUENCY_GROUPS)  # two standard errors
    return bases[int(np.argmax(sizes <= sizes.min() + chance))]


def _repeats(x: Array) -> bool:
    """Whether ``x`` could have an exactly flat run, by a quick test on a few samples."""
    return bool(np.any((x[:-8:4] == x[4:-4:4]) & (x[:-8:4] == x[8::4]) & (x[:-8:4] == x[1:-7:4])))


def _audible_groups(steady: NoiseModel) -> Array:
    """The groups of frequencies that still hold noise after whitening.

    The lowest group, which holds most of the signal, is used only if no others are left.
    """
    shape = np.ones(1) if steady.spectrum is None else steady.spectrum + 1e-12
    is_audible = (
        resample(shape, (8 * FREQUENCY_GROUPS,)).reshape(FREQUENCY_GROUPS, -1) > MIN_WHITENED_POWER
    )
    groups = 1 + np.flatnonzero(is_audible[1:].mean(axis=1) > 0.7)
    return groups if groups.size else np.zeros(1, int)


def _energies(x: Array, basis: int) -> Array:
    """Squared coefficients with the shape (band or degree, time)."""
    if basis == _BLOCK_BASIS:
        return np.square(block_polynomials() @ x.reshape(-1, FREQUENCY_GROUPS).T)
    return floor.packet_energies(x, basis)


@cache
def block_polynomials() -> Array:
    """The orthonormal polynomials on one block, as rows of rising degree."""
    return np.linalg.qr(np.vander(np.linspace(-1, 1, FREQUENCY_GROUPS), increasing=True))[0].T
