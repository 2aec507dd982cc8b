"""Run a method on every signal or page of an input, and say what it found."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import DTypeLike

from vpcli.methods.arrangement import SHORTEST
from vpcli.methods.denoising.doubts import doubts
from vpcli.methods.denoising.gaps import likely_marker
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.options import Options
from vpcli.methods.denoising.result import Denoised, Noise
from vpcli.methods.denoising.rounding import warn_if_rounding_undoes
from vpcli.methods.denoising.unit import Findings, Unit, denoise_unit
from vpcli.methods.excerpt import as_one_image, typical_part
from vpcli.methods.layout import Layout, float_type, to_planes
from vpcli.methods.metrics import root_mean_square
from vpcli.support.arrays import Array
from vpcli.support.caches import tidied_after
from vpcli.support.checks import stored_array
from vpcli.support.progress import track
from vpcli.support.threads import thread_map

_CHECKED_UNITS = 8  # so many tell enough
_SMALL_UNIT = 2**20  # samples; a larger unit keeps the threads busy by itself


def run(
    layout: Layout,
    options: Options,
    record: Array | None = None,
    gaps: Array | None = None,
    dtype: DTypeLike | None = None,
) -> tuple[Denoised, list[NoiseModel]]:
    """Denoise an input, and warn if that seems to have failed. The ``gaps`` come back filled.

    ``record`` has the planes of noise alone. The result is in ``dtype``, by default floats.
    """
    if options.method == "adaptive" and options.sets_the_basis:
        warnings.warn(
            "adaptive ignores wavelet, theta, level, padding, rule, threshold and norms",
            stacklevel=3,
        )
    data, findings = estimate(layout, options, record, gaps, dtype)
    units = list(zip(_units(layout, options, record, gaps), layout.units(data), strict=True))
    if doubt := next(_doubts(units, findings, options, is_image=layout.is_image), None):
        warnings.warn(doubt, stacklevel=3)

    if data.dtype.kind != "f":
        warn_if_rounding_undoes([piece for found in findings for piece in found.pieces])

    channels = [channel for found in findings for channel in found.channels]
    sigmas = np.array([channel.sigma for channel in channels])
    result = Denoised(
        data=data,
        method=options.method,
        wavelet=channels[0].wavelet,
        theta=channels[0].theta,
        level=channels[0].level,
        sigma=root_mean_square(sigmas),
        channels=tuple(channels),
        snr_in=None,
        snr_out=None,
        noise=_describe_noise(layout.units(data), findings, options),
    )
    return result, findings[0].models


def estimate(
    layout: Layout,
    options: Options,
    record: Array | None = None,
    gaps: Array | None = None,
    dtype: DTypeLike | None = None,
) -> tuple[Array, list[Findings]]:
    """The denoised array, and what was found in each of its units, which go a few at a time."""
    data = np.empty(layout.array.shape, dtype or float_type(layout.array))
    if layout.arrangement.has_alpha or layout.arrangement.alpha_bands:
        data[...] = layout.array
    jobs = list(zip(_units(layout, options, record, gaps), layout.units(data), strict=True))
    for index, (unit, _) in enumerate(jobs):
        _check_known_values(unit, _place(index, len(jobs), is_image=layout.is_image))
    mapper = thread_map if layout.is_image and jobs[0][1].size <= _SMALL_UNIT else map
    findings = mapper(lambda job: denoise_unit(job[0], options, job[1]), jobs)
    with tidied_after(data.shape):
        return data, list(track(findings, "Pages" if layout.is_image else "Signals", len(jobs)))


def _units(
    layout: Layout, options: Options, record: Array | None, gaps: Array | None
) -> list[Unit]:
    """Each signal has its own plane of the record, and all pages share theirs."""
    arrays = layout.units(layout.array)
    masks = [None] * len(arrays) if gaps is None else layout.units(gaps)
    records = [record] * len(arrays) if record is None or layout.is_image else record[:, None]
    sigmas = options.sigmas(len(arrays), is_image=layout.is_image)
    return [
        Unit(channels, sigma, recorded, gaps=mask if mask is not None and mask.any() else None)
        for channels, sigma, recorded, mask in zip(arrays, sigmas, records, masks, strict=True)
    ]


def _place(index: int, count: int, *, is_image: bool) -> str:
    """The start of a message about one of several units."""
    return f"in {'page' if is_image else 'signal'} {index + 1}, " if count > 1 else ""


def _check_known_values(unit: Unit, place: str) -> None:
    """Refuse a unit that has too few values, and warn of one that seems to stand for a gap."""
    known = unit.channels
    if unit.gaps is not None:
        if np.count_nonzero(~unit.gaps.any(axis=0)) < SHORTEST:
            raise ValueError(f"{place}nearly every value is missing; leave that one out")
        known = known[~unit.gaps]
    if marker := likely_marker(known):
        warnings.warn(
            f"{place}{marker} looks like the marker of a missing value, but counts as data; "
            f"if it is one, give --missing {marker} (missing={marker} in Python)",
            stacklevel=5,
        )
    stored_array(known)


def _brightness(channels: Array) -> Array:
    """An excerpt of a signal, or of an image's first plane."""
    return to_planes(typical_part(as_one_image(channels)))[0]


def _doubts(
    units: Sequence[tuple[Unit, Array]],
    findings: list[Findings],
    options: Options,
    *,
    is_image: bool,
) -> Iterator[str]:
    """An image's colour planes may well hold nothing but noise, so only its brightness counts."""
    step = -(-len(units) // _CHECKED_UNITS)
    for index in range(0, len(units), step):
        unit, result = units[index]
        if unit.gaps is not None:  # the checks would take the gaps for quiet places
            continue
        sigma, place = findings[index].models[0].sigma, _place(index, len(units), is_image=is_image)
        for doubt in doubts(_brightness(unit.channels), _brightness(result), sigma, options):
            yield place + doubt


def _describe_noise(results: list[Array], findings: list[Findings], options: Options) -> Noise:
    ranges = []
    for result, found in zip(results, findings, strict=True):
        has_level = any(model.level for model in found.models)
        brightness = _brightness(result) if has_level else result
        lows, highs = np.transpose([model.sigma_range(brightness) for model in found.models])
        # As with sigma, each channel of an image holds a mix of the planes' noises.
        ranges.append((root_mean_square(lows), root_mean_square(highs)))
    sigma_min, sigma_max = float(np.min(ranges)), float(np.max(ranges))
    models = [model for found in findings for model in found.models]
    blind = "estimated" if options.sigma is None else "given"
    return Noise(
        source="record" if options.has_record else blind,
        coloured=any(model.is_coloured for model in models),
        signal_dependent=any(high > 1.15 * low for low, high in ranges),
        sigma_min=sigma_min,
        sigma_max=sigma_max,
        removed=root_mean_square(np.array([found.removed for found in findings])),
    )
