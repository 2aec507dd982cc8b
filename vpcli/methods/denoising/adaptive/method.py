"""The adaptive method, for signals, images and volumes.

It takes a unit's channels, of shape (channel, sample...) and in the data's own units.

1. The noise of each plane is fitted (`noise.estimate`).
2. The plane is whitened and divided by sigma, so that its noise has a mean variance of 1.
3. It is shrunk twice in the VP bases in which it is most likely (`passes`).
4. An image's estimate is the pilot for a regression on similar patches (`similar_patches`).
5. The whitening and the scaling are undone.

A signal that does not oscillate is shrunk by a trained network instead (`signals`).

docs/adaptive.md gives the reasons for each step.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import mode

import numpy as np
from scipy import fft, ndimage

from vpcli.methods.denoising.adaptive.passes import denoise_shifted, evened, likeliest, misfits_of
from vpcli.methods.denoising.adaptive.signals import denoise_signal
from vpcli.methods.denoising.frames import Frame, centred
from vpcli.methods.denoising.method import BasisUsed, Estimate, Method, Noisy
from vpcli.methods.denoising.noise.estimate import estimate_noise
from vpcli.methods.denoising.noise.model import NoiseModel, negligible_sigma
from vpcli.methods.layout import float_type, to_changed_channels, to_planes
from vpcli.methods.missing import bridged
from vpcli.methods.parts import Tiling, Window, tiled_memory
from vpcli.support.arrays import Array, Shape, along
from vpcli.support.limits import Size
from vpcli.support.progress import track
from vpcli.support.threads import thread_map

# In samples: the noisy brightness is smoothed this much before it sets the variance.
_BRIGHTNESS_BLUR = 2.0
# These go by the number of dimensions. An input of up to so many samples is not cut into tiles.
_MAX_UNTILED_SAMPLES = {1: 2**21, 2: 2**20, 3: 2**21}
_TILE_SIDE = {1: 2**20, 2: 704, 3: 128}
_TILE_OVERLAP = {1: 2**13, 2: 16, 3: 8}
# The patches undo most of the difference between two shifts and four, which is 0.02 dB after them.
_SHIFTS_BEFORE_PATCHES = 2
_MIN_IMAGE_SIDE = 12  # pixels a side, which offer every patch a whole group
_MAX_KURTOSIS = 3.2  # Gaussian noise has 3; chosen on the development parts of FMD and Set12
_SMALL_IMAGE_SAMPLES = 2**19
_SLAB_THICKNESS = 2  # slices of a volume that share their groups


@dataclass(frozen=True)
class _Effort:
    """The settings of the patch search, and how many rounds refine the estimate."""

    reach: int  # of the search, in pixels
    members: int  # of a group
    rounds: int
    noise: float  # the variance that it assumes, over the true one; rounds add up their smoothing


_ONE_ROUND = _Effort(reach=10, members=24, rounds=1, noise=1.0)
_TWO_ROUNDS = _Effort(reach=10, members=24, rounds=2, noise=0.85)
_THOROUGH = _Effort(reach=18, members=32, rounds=3, noise=0.85)


@dataclass(frozen=True)
class Adaptive(Method):
    """The adaptive denoiser. A large input goes in overlapping tiles with one noise model."""

    knows_colour = True
    models_noise = True
    keeps_constant_regions = True
    keeps_bounds = True
    takes_errors = True
    gives_error_bars = True
    sigma_estimator = "the adaptive estimate for white noise"
    mirrors_borders = True
    averages_shifts = True
    goes_beyond_passes = True

    def memory(self, size: Size) -> float:
        return tiled_memory(size, per_sample=260, per_thread=250e6)

    def denoise(self, noisy: Noisy) -> Estimate:
        models = noisy.assumed or estimate_noise(noisy)
        of_kind = self._of_signal if noisy.is_signal else self._of_image
        return of_kind(noisy, models).keeping_constant_regions(noisy)

    def _of_signal(self, noisy: Noisy, models: Sequence[NoiseModel]) -> Estimate:
        noiseless = noisy.noiseless

        def denoise_tile(window: Window) -> tuple[Array, list[BasisUsed]]:
            values, error, basis = denoise_signal(
                _without_constant_regions(noisy, window)[0],
                models[0].within(window),
                None if noiseless is None else noiseless[window],
                passes_only=not self.goes_beyond_passes,
                needs_error=noisy.needs_standard_error,
            )
            return np.array([values, error] if noisy.needs_standard_error else [values]), [basis]

        blended = _blended(tiling_for(noisy.channels.shape[1:]), models, denoise_tile)
        if not noisy.needs_standard_error:
            return blended
        values, standard_error = blended.joined((2, noisy.channels.size))
        return replace(blended, pieces=[((), values[None])], standard_error=standard_error)

    def _of_image(self, noisy: Noisy, models: Sequence[NoiseModel]) -> Estimate:
        tiling = tiling_for(noisy.channels.shape[1:])
        has_patches = self.goes_beyond_passes and _takes_patches(tiling.sides)
        effort = _effort_for(noisy.channels.shape) if has_patches else None
        is_tiled = len(list(tiling.windows())) > 1

        def denoise_tile(window: Window) -> tuple[Array, list[BasisUsed]]:
            channels = _without_constant_regions(noisy, window)
            planes = to_planes(channels)
            here = [model.within(window) for model in models]
            coverage = 1.0 if noisy.noiseless is None else float(np.mean(~noisy.noiseless[window]))
            result, chosen = _denoise_planes(planes, here, effort, coverage, is_tile=is_tiled)
            has_changed = not np.array_equal(result, planes)
            return to_changed_channels(result, channels, has_changed=has_changed), chosen

        return _blended(tiling, models, denoise_tile)


@dataclass(frozen=True)
class VpPasses(Adaptive):
    """The adaptive denoiser without its gain network and patch regression, for comparisons."""

    gives_error_bars = False
    goes_beyond_passes = False


def _blended(
    tiling: Tiling,
    models: Sequence[NoiseModel],
    denoise_tile: Callable[[Window], tuple[Array, list[BasisUsed]]],
) -> Estimate:
    """An estimate that denoises tiles lazily, cross-fades them, and names their usual basis."""
    windows, bases = list(tiling.windows()), list[BasisUsed]()

    def tiles() -> Iterator[Array]:
        choices = []
        for tile, chosen in track(thread_map(denoise_tile, windows), "Denoising", len(windows)):
            choices.append(chosen)
            bases[:] = [mode(each) for each in zip(*choices, strict=True)]
            yield tile

    return Estimate(tiling.blend(tiles()), models, bases)


def tiling_for(shape: Shape) -> Tiling:
    ndim = len(shape)
    if np.prod(shape) <= _MAX_UNTILED_SAMPLES[ndim]:
        return Tiling(shape, shape, overlap=0)
    return Tiling.of(shape, longest=_TILE_SIDE[ndim], overlap=_TILE_OVERLAP[ndim])


def _without_constant_regions(noisy: Noisy, window: Window) -> Array:
    """One tile's channels, with constant regions interpolated from the data around them.

    The step at the edge of a mask would otherwise keep its noise, and ring into the data.
    """
    channels = noisy.channels[:, *window]
    if noisy.constant is None or (constant := noisy.constant[window]).all() or not constant.any():
        return channels
    dtype = float_type(channels)
    return np.array([bridged(np.where(constant, 0, x).astype(dtype), constant) for x in channels])


def _denoise_planes(
    planes: Array,
    models: Sequence[NoiseModel],
    effort: _Effort | None,
    coverage: float,
    *,
    is_tile: bool,
) -> tuple[Array, list[BasisUsed]]:
    """Denoise the decorrelated colour planes of one image or volume; the first is brightness.

    ``coverage`` is the share of the samples that have noise, unlike gaps and constant regions.
    """
    shifts = _SHIFTS_BEFORE_PATCHES if is_tile and effort and len(planes) > 1 else None
    estimates = planes.astype(np.float64)
    bases: list[BasisUsed] = [("vp-ortho", None, 0)] * len(models)
    follows_brightness = any(model.over_brightness for model in models)
    brightness = estimates[0]
    if follows_brightness:
        brightness = ndimage.gaussian_filter(brightness, _BRIGHTNESS_BLUR)

    whitened, pilots = {}, {}
    frames: list[Frame] = []
    for index, model in enumerate(models):
        if model.sigma <= negligible_sigma(planes[index]):
            continue
        z = model.whiten(estimates[index] / model.sigma)
        variance = _variance(model, brightness)
        if not frames:  # the colours follow the brightness
            even = z if variance is None else evened(z, variance)
            frames = likeliest(misfits_of(even), hedge=True)  # an image has edges and texture
        sets_own_variance = index == 0 and model.over_brightness
        refine = partial(_variance_of_pilot, model) if sets_own_variance else None
        pilot = denoise_shifted(z, frames, variance, refine, shifts, coverage)
        bases[index] = frames[0].wavelet, frames[0].theta, frames[0].level
        if pilot is not z:  # else there was too little to remove
            whitened[index], pilots[index] = z, pilot
        if index == 0 and follows_brightness:
            brightness = model.sigma * model.colour(pilot)

    if effort and pilots:
        variances = [_variance(models[index], brightness) for index in pilots]
        refined = _by_similar_patches([*whitened.values()], [*pilots.values()], variances, effort)
        pilots = dict(zip(pilots, refined, strict=True))
    for index, pilot in pilots.items():
        estimates[index] += models[index].sigma * models[index].colour(pilot - whitened[index])
    return estimates, bases


def _variance(model: NoiseModel, brightness: Array) -> Array | None:
    """The whitened noise's variance at each sample, or None where it is 1 throughout."""
    variance = model.variance(brightness)
    return None if variance is None else variance.astype(np.float32)


def _variance_of_pilot(model: NoiseModel, pilot: Array) -> Array | None:
    return _variance(model, model.sigma * model.colour(pilot))


def _effort_for(shape: Shape) -> _Effort:
    """Choose the patch search's settings for an array (channel, sample...); small ones get most."""
    if len(shape) > 3:
        return _ONE_ROUND
    return _TWO_ROUNDS if np.prod(shape) > _SMALL_IMAGE_SAMPLES else _THOROUGH


def _is_gaussian(noise: Array) -> bool:
    energy = np.square(noise, dtype=float)
    return bool(np.square(energy).mean() < _MAX_KURTOSIS * energy.mean() ** 2)


def _takes_patches(shape: Shape) -> bool:
    return sum(length >= _MIN_IMAGE_SIDE for length in shape) >= 2


def _by_similar_patches(
    noisy: list[Array], pilots: list[Array], variances: list[Array | None], effort: _Effort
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

    axes = [axis for axis in range(3) if _takes_patches(shape[:axis] + shape[axis + 1 :])]
    slabs = [(a + 1, start) for a in axes for start in range(0, shape[a], _SLAB_THICKNESS)]
    total = np.zeros_like(z)
    for part, refined in thread_map(refine_slab, slabs):
        total[part] += refined
    return means + total / len(axes)
