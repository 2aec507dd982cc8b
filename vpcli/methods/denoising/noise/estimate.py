"""The adaptive method's noise model: given, learnt from a record, or estimated blind."""

from dataclasses import replace

import numpy as np

from vpcli.methods.denoising.noise.between_gaps import sigma_between_gaps
from vpcli.methods.denoising.noise.blind import Plane, estimate_blind
from vpcli.methods.denoising.noise.cells import any_in_cell, at_limits
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.noise.record import noise_from_record
from vpcli.methods.excerpt import as_one_image, page_axis, typical_part
from vpcli.methods.layout import to_planes
from vpcli.support.arrays import Array

_CELL = 16
_LEAST_WHOLE = 0.4  # with a smaller share of cells free of gaps, only one sigma can be had


def estimate_noise(
    channels: Array, *, noise: str, record: Array | None = None, gaps: Array | None = None
) -> list[NoiseModel]:
    """A model for each plane of one signal, image or volume. In its ``gaps`` it holds a guess."""
    if channels.ndim == 4:
        return _of_volume(channels, noise, record, gaps)
    if gaps is not None:
        channels, gaps = _without_empty_lines(channels, gaps)
    excerpt = typical_part(channels)
    samples = to_planes(excerpt).astype(np.float64)
    clipped = at_limits(excerpt).max(axis=0)
    unit = float(np.ptp(samples)) or 1.0  # keeps the squares in range
    samples /= unit
    if gaps is not None and gaps.any():
        (gaps,) = typical_part(gaps[None])
        if record is None and _whole_share(gaps) < _LEAST_WHOLE:
            return [NoiseModel(unit * sigma_between_gaps(plane, gaps)) for plane in samples]
        clipped |= gaps  # a gap has lost its noise, as a clipped sample has

    noisy = [Plane(values, brightness=samples[0], clipped=clipped) for values in samples]
    if record is None:
        models = estimate_blind(noisy, noise)
    else:
        models = [
            noise_from_record(recorded / unit, plane, white=noise == "white")
            for recorded, plane in zip(typical_part(record), noisy, strict=True)
        ]
    return [model.scaled(unit) for model in models]


def _of_volume(
    channels: Array, noise: str, record: Array | None, gaps: Array | None
) -> list[NoiseModel]:
    """Each page is an exposure of its own, so the noise is taken to be white from page to page."""
    models = estimate_noise(
        as_one_image(channels),
        noise=noise,
        record=None if record is None else as_one_image(record),
        gaps=None if gaps is None else as_one_image(gaps[None])[0],
    )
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
    whole_cells = gaps[tuple(slice(length - length % _CELL) for length in gaps.shape)]
    return 1 - float(any_in_cell(whole_cells, _CELL).mean()) if whole_cells.size else 0.0
