"""The adaptive method's noise model: given, learnt from a record, or estimated blind."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vpcli.methods.denoising.method import Noisy
from vpcli.methods.denoising.noise import constants as tuned
from vpcli.methods.denoising.noise.between_gaps import sigma_between_gaps
from vpcli.methods.denoising.noise.blind import Plane, estimate_blind
from vpcli.methods.denoising.noise.bursts import with_bursts
from vpcli.methods.denoising.noise.cells import any_in_cell, at_limits
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.noise.record import noise_from_record
from vpcli.methods.denoising.noise.rough_fields import beneath_rough_field, central_part
from vpcli.methods.denoising.noise.shared import adopted
from vpcli.methods.excerpt import as_one_image, page_axis, typical_part
from vpcli.methods.layout import to_planes
from vpcli.support.arrays import Array


def estimate_noise(noisy: Noisy) -> list[NoiseModel]:
    """A model for each plane of one signal, image or volume."""
    models = _steady_noise(noisy)
    if noisy.channels.ndim > 2 or noisy.sigma is not None or noisy.noise == "white":
        return models
    model = with_bursts(models[0], noisy.channels[0])
    if model.is_coloured and not model.is_mild and noisy.noise == "auto" and noisy.record is None:
        # Beside loud bursts of white noise, what fills the pauses is a minor part, or signal.
        (steady,) = _steady_noise(replace(noisy, noise="white"))
        white = with_bursts(steady, noisy.channels[0])
        if white.sigma**2 > tuned.LEAST_EXCESS * steady.sigma**2:
            return [white]
    return [model]


def estimate_shared_noise(excerpts: Sequence[Noisy]) -> Sequence[NoiseModel]:
    """A model for each plane of some pages or signals, laid side by side, or none.

    A pause or a burst in one signal says nothing of the others, so signals share neither.
    """
    if len(excerpts) < 2:
        return ()
    noiseless = [
        np.zeros(each.channels.shape[1:], bool) if each.noiseless is None else each.noiseless
        for each in excerpts
    ]
    channels = np.concatenate([each.channels for each in excerpts], axis=1)
    joined = Noisy(channels, gaps=np.concatenate(noiseless))
    models = _steady_noise(joined)
    return _steady_noise(replace(joined, noise="white")) if models[0].pause else models


def _steady_noise(noisy: Noisy) -> list[NoiseModel]:
    channels, noise, record, gaps = noisy.channels, noisy.noise, noisy.record, noisy.noiseless
    if noisy.sigma is not None:
        return [NoiseModel(noisy.sigma)] * len(channels)
    if gaps is not None and gaps.all():
        return [NoiseModel(0.0)] * len(channels)
    if channels.ndim == 4:
        return _of_volume(noisy)
    if gaps is not None:
        channels, gaps = _without_empty_lines(channels, gaps)
    excerpt = typical_part(channels)
    samples = to_planes(excerpt).astype(np.float64)
    clipped = at_limits(excerpt).max(axis=0)
    unit = float(np.ptp(samples)) or 1.0  # keeps the squares in range
    samples /= unit
    has_gaps = gaps is not None and gaps.any()
    if gaps is not None and has_gaps:
        (gaps,) = typical_part(gaps[None])
        if record is None and _whole_share(gaps) < tuned.LEAST_WHOLE:
            return [NoiseModel(unit * sigma_between_gaps(plane, gaps)) for plane in samples]
        clipped |= gaps  # a gap has lost its noise, as a clipped sample has

    planes = [Plane(values, brightness=samples[0], clipped=clipped) for values in samples]
    if record is not None:
        return [
            noise_from_record(recorded / unit, plane, white=noise == "white").scaled(unit)
            for recorded, plane in zip(typical_part(record), planes, strict=True)
        ]
    models = estimate_blind(planes, noise)
    if not has_gaps and planes[0].is_measurable:
        middle = to_planes(central_part(channels)).astype(np.float64) / unit
        models = [
            beneath_rough_field(x, model) if model.is_plain else model
            for x, model in zip(middle, models, strict=True)
        ]
    if noisy.shared and noise == "auto":
        shared = [model.scaled(1 / unit) for model in noisy.shared]
        if all(found := list(map(adopted, shared, models, planes))):
            models = list(filter(None, found))
    return [_placed(model, noisy).scaled(unit) for model in models]


def _placed(model: NoiseModel, noisy: Noisy) -> NoiseModel:
    """The model with its pause counted in the whole signal, and not in the part that was used."""
    if model.pause is None:
        return model
    noiseless = noisy.noiseless
    numbers = np.arange(noisy.channels.size) if noiseless is None else np.flatnonzero(~noiseless)
    (numbers,), (start, stop) = typical_part(numbers[None]), model.pause
    return replace(model, pause=(int(numbers[start]), int(numbers[stop - 1]) + 1))


def _of_volume(noisy: Noisy) -> list[NoiseModel]:
    """Each page is an exposure of its own, so the noise is taken to be white from page to page."""
    channels, record, gaps = noisy.channels, noisy.record, noisy.noiseless
    pages = replace(
        noisy,
        channels=as_one_image(channels),
        record=None if record is None else as_one_image(record),
        gaps=None if gaps is None else as_one_image(gaps[None])[0],
    )
    models = estimate_noise(pages)
    axis = page_axis(channels.shape[1:])
    return [
        model
        if model.spectrum is None
        else replace(model, spectrum=np.expand_dims(model.spectrum, axis))
        for model in models
    ]


def _without_empty_lines(channels: Array, gaps: Array) -> tuple[Array, Array]:
    """Close up a signal's gaps, or an image's empty rows and columns. The joints pass for edges."""
    for axis in range(gaps.ndim):
        others = tuple(other for other in range(gaps.ndim) if other != axis)
        has_values = ~np.all(gaps, axis=others)
        channels, gaps = channels.compress(has_values, axis + 1), gaps.compress(has_values, axis)
    return channels, gaps


def _whole_share(gaps: Array) -> float:
    side = 2 * tuned.CELL_SIDE
    whole_cells = gaps[tuple(slice(length - length % side) for length in gaps.shape)]
    return 1 - float(any_in_cell(whole_cells, side).mean()) if whole_cells.size else 0.0
