"""Refine a denoised image, or the slices of a volume, by regression on similar patches."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from vpcli.methods.denoising.frames import centred
from vpcli.support.arrays import Array, Shape, along
from vpcli.support.threads import thread_map

_MIN_IMAGE_SIDE = 12  # pixels a side, which offer every patch a whole group
_MAX_KURTOSIS = 3.2  # Gaussian noise has 3; chosen on the development parts of FMD and Set12
_SMALL_IMAGE_SAMPLES = 2**19
_SLAB_THICKNESS = 2  # slices of a volume that share their groups


@dataclass(frozen=True)
class Effort:
    """The settings of the patch search, and how many rounds refine the estimate."""

    reach: int  # of the search, in pixels
    members: int  # of a group
    rounds: int
    noise: float  # the variance that it assumes, over the true one; rounds add up their smoothing


_ONE_ROUND = Effort(reach=10, members=24, rounds=1, noise=1.0)
_TWO_ROUNDS = Effort(reach=10, members=24, rounds=2, noise=0.85)
_THOROUGH = Effort(reach=18, members=32, rounds=3, noise=0.85)


def effort_for(shape: Shape) -> Effort:
    """Choose the patch search's settings for an array (channel, sample...); small ones get most."""
    if len(shape) > 3:
        return _ONE_ROUND
    return _TWO_ROUNDS if np.prod(shape) > _SMALL_IMAGE_SAMPLES else _THOROUGH


def _is_gaussian(noise: Array) -> bool:
    energy = np.square(noise, dtype=float)
    return bool(np.square(energy).mean() < _MAX_KURTOSIS * energy.mean() ** 2)


def takes_patches(shape: Shape) -> bool:
    return sum(length >= _MIN_IMAGE_SIDE for length in shape) >= 2


def refine(
    noisy: list[Array], pilots: list[Array], variances: list[Array | None], effort: Effort
) -> Array:
    """Improve the ``pilots``, which are first estimates of the whitened ``noisy`` planes.

    All arrays have one plane's shape, and are in units of sigma. A variance of None is 1
    throughout. The result has the axes (plane, sample...).
    """
    from vpcli.methods.denoising.adaptive import similar_patches  # Numba is slow to start

    shape = noisy[0].shape
    means = np.mean(noisy, axis=tuple(range(1, len(shape) + 1)), keepdims=True)
    z = centred(noisy - means)
    guides = (pilots - means).astype(z.dtype)
    maps = np.array([np.ones(shape) if each is None else each for each in variances], z.dtype)
    # Further rounds sharpen whatever the noise model has missed, as it does where the noise varies.
    if variances[0] is not None or not _is_gaussian(z[0] - guides[0]):
        effort = _ONE_ROUND

    def combine(planes: Array, guide: Array, variance: Array) -> Array:
        for _ in range(effort.rounds):
            guide = similar_patches.combine_similar_patches(
                planes, guide, effort.noise * variance, effort.reach, effort.members
            )
        return guide

    if len(shape) == 2:
        return means + combine(z, guides, maps)

    def refine_slab(place: tuple[int, int]) -> tuple[tuple[slice, ...], Array]:
        """Refine a few neighbouring slices of a volume, and return their place and their values.

        The slices are decorrelated as colours are, so their mean guides the search.
        """
        axis, start = place
        part = along(axis, slice(start, start + _SLAB_THICKNESS))
        slab, guide, variance = (np.moveaxis(a[part], axis, 1) for a in (z, guides, maps))
        planes = [fft.dct(each, axis=1, norm="ortho") for each in (slab, guide)]
        planes.append(np.broadcast_to(variance.mean(axis=1, keepdims=True), slab.shape))
        refined = combine(*(each.reshape(-1, *slab.shape[2:]) for each in planes))
        slices = fft.idct(refined.reshape(slab.shape), axis=1, norm="ortho")
        return part, np.moveaxis(slices, 1, axis)

    axes = [axis for axis in range(3) if takes_patches(shape[:axis] + shape[axis + 1 :])]
    slabs = [(a + 1, start) for a in axes for start in range(0, shape[a], _SLAB_THICKNESS)]
    total = np.zeros_like(z)
    for part, refined in thread_map(refine_slab, slabs):
        total[part] += refined
    return means + total / len(axes)
