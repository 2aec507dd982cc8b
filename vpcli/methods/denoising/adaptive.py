"""The adaptive method: whiten the noise, shrink in VP bases, refine, and colour again."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import ndimage

from vpcli.methods.denoising import patch_step
from vpcli.methods.denoising.frames import Frame
from vpcli.methods.denoising.noise.model import NoiseModel, negligible_sigma
from vpcli.methods.denoising.passes import choose_frames, denoise_shifted
from vpcli.methods.denoising.result import Channel
from vpcli.methods.tiles import Tiling
from vpcli.support.arrays import Array, Shape

_BLUR = 2.0  # in samples: the noisy brightness is smoothed this much before it sets the level
# These go by the number of dimensions. An input of up to so many samples is not cut into tiles.
_WHOLE = {1: 2**21, 2: 2**20, 3: 2**21}
_TILE = {1: 2**20, 2: 704, 3: 128}
_OVERLAP = {1: 2**13, 2: 16, 3: 8}
# The patches undo most of the difference between two shifts and four, which is 0.02 dB after them.
_HURRIED_SHIFTS = 2


def tiling_for(shape: Shape) -> Tiling:
    ndim = len(shape)
    if np.prod(shape) <= _WHOLE[ndim]:
        return Tiling(shape, shape, overlap=0)
    return Tiling.of(shape, longest=_TILE[ndim], overlap=_OVERLAP[ndim])


def denoise_adaptive(
    planes: Array, models: Sequence[NoiseModel], *, use_patches: bool = True, is_tile: bool = False
) -> tuple[Array, list[Channel]]:
    """Denoise one signal, or the planes of one image with its brightness first."""
    use_patches &= patch_step.takes_patches(planes.shape[1:])
    shifts = _HURRIED_SHIFTS if is_tile and use_patches and len(planes) > 1 else None
    estimates = planes.astype(np.float64)
    channels = [Channel("vp-ortho", None, 0, model.sigma) for model in models]
    has_level = any(model.level for model in models)
    brightness = ndimage.gaussian_filter(estimates[0], _BLUR) if has_level else estimates[0]

    whitened, pilots = {}, {}
    frames: list[Frame] = []
    for index, model in enumerate(models):
        if model.sigma <= negligible_sigma(planes[index]):
            continue
        z = model.whiten(estimates[index] / model.sigma)
        variance = _variance(model, brightness)
        if not frames:  # the colours follow the brightness
            even = z if variance is None else _evened(z, variance)
            # Likelihood judges the whitened error, which is a poorer guide to the true one.
            frames = choose_frames(even, hedge=model.is_coloured)
        refine = partial(_variance_of_pilot, model) if index == 0 and model.level else None
        pilot = denoise_shifted(z, frames, variance, refine, shifts)
        channels[index] = _channel(frames[0], model)
        if pilot is not z:  # else there was too little to remove
            whitened[index], pilots[index] = z, pilot
        if index == 0 and has_level:
            brightness = model.sigma * model.colour(pilot)

    if use_patches and pilots:
        variances = [_variance(models[index], brightness) for index in pilots]
        refined = patch_step.refine(list(whitened.values()), list(pilots.values()), variances)
        pilots = dict(zip(pilots, refined, strict=True))
    for index, pilot in pilots.items():
        estimates[index] += models[index].sigma * models[index].colour(pilot - whitened[index])
    return estimates, channels


def _channel(frame: Frame, model: NoiseModel) -> Channel:
    return Channel(frame.wavelet, frame.theta, frame.level, model.sigma)


def _variance(model: NoiseModel, brightness: Array) -> Array | None:
    """The whitened noise's variance at each sample, or None where it is 1 throughout."""
    return model.level.at(brightness).astype(np.float32) if model.level else None


def _variance_of_pilot(model: NoiseModel, pilot: Array) -> Array | None:
    return _variance(model, model.sigma * model.colour(pilot))


def _evened(z: Array, variance: Array) -> Array:
    """``z`` with noise of one strength. It is distorted, but serves to choose a basis."""
    smooth = ndimage.gaussian_filter(z, _BLUR)
    return smooth + (z - smooth) / np.sqrt(variance)
