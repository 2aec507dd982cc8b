"""Run a method on every plane of an input, and say what it found."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vpcli.methods.denoising.adaptive import denoise_adaptive
from vpcli.methods.denoising.doubts import doubts
from vpcli.methods.denoising.noise.estimate import estimate_noise
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.options import Options
from vpcli.methods.denoising.paper_method import PaperMethod, default_level
from vpcli.methods.denoising.result import Channel, Denoised, Noise
from vpcli.methods.layout import Layout
from vpcli.methods.metrics import root_mean_square
from vpcli.support.arrays import Array
from vpcli.support.progress import track

_CHECKED_CHANNELS = 8  # so many tell enough


@dataclass(frozen=True)
class Estimate:
    """Denoised planes, with what was chosen and assumed for each."""

    planes: Array
    channels: list[Channel]
    models: list[NoiseModel]


def run(
    layout: Layout, options: Options, record: Array | None
) -> tuple[Denoised, list[NoiseModel]]:
    """Denoise an input, and warn if that seems to have failed. ``record`` has the same planes."""
    if options.method == "adaptive" and options.sets_the_basis:
        warnings.warn("adaptive ignores wavelet, theta, level, rule and norms", stacklevel=3)
    estimate = denoise_planes(layout, options, record)
    if doubt := next(_doubts(layout, estimate, options), None):
        warnings.warn(doubt, stacklevel=3)

    first = estimate.channels[0]
    sigmas = np.array([channel.sigma for channel in estimate.channels])
    result = Denoised(
        data=layout.restore(estimate.planes),
        method=options.method,
        wavelet=first.wavelet,
        theta=first.theta,
        level=first.level,
        sigma=root_mean_square(sigmas) if options.sigma is None else float(options.sigma),
        channels=tuple(estimate.channels),
        snr_in=None,
        snr_out=None,
        noise=_describe_noise(layout, estimate, options),
    )
    return result, estimate.models


def denoise_planes(
    layout: Layout, options: Options, record: Array | None = None, *, use_patches: bool = True
) -> Estimate:
    """Signals go one by one. So do an image's planes in the paper's method, but not in ours."""
    count, together = len(layout.planes), layout.is_image and options.method == "adaptive"
    groups = [slice(None)] if together else [slice(i, i + 1) for i in range(count)]
    estimate = Estimate(np.empty_like(layout.planes), [], [])
    stored = layout.channels(layout.array)
    for group in track(groups, "Denoising"):
        planes, recorded = layout.planes[group], None if record is None else record[group]
        if options.method == "bayes":
            part = _by_the_paper(planes[0], options, None if recorded is None else recorded[0])
        else:
            if options.sigma is None:
                models = estimate_noise(planes, stored[group], noise=options.noise, record=recorded)
            else:
                models = [NoiseModel(options.sigma)] * len(planes)
            part = Estimate(*denoise_adaptive(planes, models, use_patches=use_patches), models)
        estimate.planes[group] = part.planes
        estimate.channels.extend(part.channels)
        estimate.models.extend(part.models)
    return estimate


def _by_the_paper(x: Array, options: Options, record: Array | None) -> Estimate:
    basis = options.basis
    if options.level is None:
        level = default_level(basis, x.shape)
    else:
        level = basis.check_level(options.level, x.shape)
    method = PaperMethod(basis, rule=options.rule, norms=options.norms)
    ((plane, model),) = method.denoise(
        x, [level], sigma=options.sigma, noise=options.noise, record=record
    )
    return Estimate(plane[None], [Channel(basis.name, basis.theta, level, model.sigma)], [model])


def _doubts(layout: Layout, estimate: Estimate, options: Options) -> Iterator[str]:
    """An image's colour planes may well hold nothing but noise, so only its brightness counts."""
    count = 1 if layout.is_image else min(len(layout.planes), _CHECKED_CHANNELS)
    for index in range(count):
        where = f"in signal {index + 1}, " if count > 1 else ""
        sigma = estimate.models[index].sigma
        for doubt in doubts(layout.planes[index], estimate.planes[index], sigma, options):
            yield where + doubt


def _describe_noise(layout: Layout, estimate: Estimate, options: Options) -> Noise:
    ranges = []
    for index, model in enumerate(estimate.models):
        brightness = estimate.planes[0 if layout.is_image else index]
        ranges.append(model.sigma_range(brightness))
    lows, highs = np.transpose(ranges)
    if layout.is_image:  # as with sigma, each channel holds a mix of the planes' noises
        sigma_min, sigma_max = root_mean_square(lows), root_mean_square(highs)
    else:
        sigma_min, sigma_max = float(lows.min()), float(highs.max())
    pairs = zip(layout.planes, estimate.planes, strict=True)
    blind = "estimated" if options.sigma is None else "given"
    return Noise(
        source="record" if options.has_record else blind,
        coloured=any(model.is_coloured for model in estimate.models),
        signal_dependent=any(model.level for model in estimate.models)
        and sigma_max > 1.15 * sigma_min,
        sigma_min=sigma_min,
        sigma_max=sigma_max,
        removed=root_mean_square(np.array([root_mean_square(old - new) for old, new in pairs])),
    )
