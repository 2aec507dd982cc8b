"""Stretches of a signal in which the noise is louder than elsewhere.

A consonant or a drum stroke is a burst of noise too. So a stretch counts only if it has the
spectrum that the noise has elsewhere.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from vpcli.core.orthonormal import dct
from vpcli.core.packets import to_packets
from vpcli.methods.denoising.noise import constants as tuned
from vpcli.methods.denoising.noise.model import NoiseModel, Strength
from vpcli.support.arrays import Array

_CHUNK = 2**18  # samples at a time, so that the memory does not grow with the signal
_MEDIAN_BEND = 6 * 0.455  # the median square of the second differences of unit white noise
_GROUPS = 8  # of bands, in which a stretch's spectrum is judged


def with_bursts(model: NoiseModel, x: Array) -> NoiseModel:
    """The model of the whole signal ``x``, given that of its quiet stretches."""
    frame = tuned.FRAME if x.size >= tuned.FRAME**2 else tuned.FRAME // 2
    if x.size < tuned.SHORTEST_WITH_BURSTS or not model.sigma:
        return model
    chunks = np.array_split(np.arange(x.size // frame), -(-x.size // _CHUNK))
    measured = [_frames(model, x[frame * c[0] : frame * (c[-1] + 1)], frame) for c in chunks]
    floor, groups = (np.concatenate(each, axis=-1) for each in zip(*measured, strict=True))
    loudness = ndimage.median_filter(floor, tuned.FRAMES_A_MEDIAN, mode="mirror")

    variances = np.ones(floor.size)
    is_loud = loudness > tuned.BURST_EDGE
    if np.count_nonzero(~is_loud) < tuned.SHORTEST_BURST:  # then the signal is rough throughout
        return model
    stretches, _ = ndimage.label(is_loud | ndimage.binary_closing(is_loud, iterations=2))
    for (stretch,) in ndimage.find_objects(stretches):
        if _is_noise(loudness[stretch], groups[:, stretch], frame):
            variances[stretch] = ndimage.uniform_filter1d(loudness[stretch], tuned.FRAMES_A_MEDIAN)
    if (variances == 1).all():
        return model
    # Too low an estimate costs more than too high a one, so each burst is widened by a frame.
    variances = ndimage.maximum_filter1d(np.maximum(variances, 1), 3)
    middles, mean = (np.arange(variances.size) + 0.5) * frame, float(variances.mean())
    over_time = Strength(middles, variances / mean)
    return replace(model, sigma=model.sigma * mean**0.5, over_time=over_time)


def _frames(model: NoiseModel, x: Array, frame: int) -> tuple[Array, Array]:
    """Each frame's noise over the model's, and its energy in each group of bands.

    A frame's bands are ranked by the frames beside it, so picking the quiet ones adds no bias.
    """
    z = model.whiten((x - x.mean(dtype=float)) / model.sigma)
    means = x.reshape(-1, frame).mean(axis=1, dtype=float)
    strength = model.strength.at(means) if model.strength else np.ones(means.size)
    energy = np.square(to_packets(dct(z, (0,)), frame)) / strength
    context = ndimage.correlate1d(energy, [1, 1, 0, 1, 1], mode="mirror")
    context = ndimage.uniform_filter1d(context, 3, axis=0, mode="mirror")
    count = frame // 3
    quiet = np.argpartition(context, count, axis=0)[:count]
    floor = np.take_along_axis(energy, quiet, axis=0).mean(axis=0)
    # Steps and clicks fill a frame's spectrum too, but unlike noise they leave most samples alone.
    bends = np.square(np.diff(np.pad(z, 1, "reflect"), 2)).reshape(-1, frame) / strength[:, None]
    floor = np.minimum(floor, tuned.ROUGHNESS_MARGIN * np.median(bends, axis=1) / _MEDIAN_BEND)
    return floor, energy.reshape(_GROUPS, frame // _GROUPS, -1).mean(axis=1).astype(np.float32)


def _is_noise(loudness: Array, groups: Array, frame: int) -> bool:
    """Whether a stretch is long and loud enough, and flat in the quieter half of its spectrum."""
    if loudness.size < tuned.SHORTEST_BURST or np.median(loudness) < tuned.FAINTEST_BURST:
        return False
    quarters = np.sort(np.median(groups / loudness, axis=1)).reshape(4, -1).mean(axis=1)
    scatter = np.sqrt(2 * _GROUPS / (frame * loudness.size))  # of one group's energy
    allowed = tuned.FLAT_BURST + tuned.FLAT_BY_CHANCE * scatter
    return bool(quarters[1] < allowed * min(quarters[0], 1))
