"""Denoise one unit: a signal, an image or a volume, with the axes (channel, sample...).

The estimate is written piece by piece into an array of any type, so that a large input needs no
copy in double precision.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from vpcli.methods.denoising.adaptive import denoise_adaptive, tiling_for
from vpcli.methods.denoising.gaps import guess_gaps
from vpcli.methods.denoising.noise.estimate import estimate_noise
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.options import Options
from vpcli.methods.denoising.paper_method import PaperMethod, default_level
from vpcli.methods.denoising.result import Channel
from vpcli.methods.denoising.rounding import Tally, pooled, tally
from vpcli.methods.layout import float_type, quantise, to_channels, to_planes
from vpcli.methods.tiles import Window
from vpcli.support.arrays import Array, slabs
from vpcli.support.progress import track
from vpcli.support.threads import thread_map

Pieces = Iterator[tuple[Window, Array]]  # of the estimate, each with its place


@dataclass(frozen=True)
class Unit:
    channels: Array
    sigma: float | None = None
    record: Array | None = None  # planes of noise alone
    gaps: Array | None = None  # in the shape of the channels


@dataclass
class Findings:
    """What was chosen and assumed for each plane, and how much was removed."""

    channels: list[Channel] = field(default_factory=list)
    models: list[NoiseModel] = field(default_factory=list)
    pieces: list[Tally] = field(default_factory=list)

    @property
    def removed(self) -> float:
        return pooled(self.pieces).removed


def denoise_unit(unit: Unit, options: Options, out: Array) -> Findings:
    """Write the estimate into ``out``, in the gaps too."""
    if unit.gaps is not None:
        guesses = map(_with_guesses, unit.channels, unit.gaps)
        unit = replace(unit, channels=np.array(list(guesses), float_type(unit.channels)))
    findings = Findings()
    method = _by_the_paper if options.method == "bayes" else _adaptively
    pieces = method(unit, options, findings)
    findings.pieces = list(thread_map(lambda piece: _store(unit, out, *piece), pieces))
    return findings


def _store(unit: Unit, out: Array, window: Window, estimate: Array) -> Tally:
    """Write one piece of the estimate."""
    out[:, *window] = quantise(estimate, out.dtype)
    gaps = None if unit.gaps is None else unit.gaps[:, *window]
    return tally(unit.channels[:, *window], estimate, gaps, is_rounded=out.dtype.kind != "f")


def _with_guesses(channel: Array, gaps: Array) -> Array:
    return guess_gaps(channel, gaps) if gaps.any() else channel


def _any_gap(unit: Unit) -> Array | None:
    """The samples that lack any of their channels."""
    return None if unit.gaps is None else np.asarray(unit.gaps.any(axis=0))


def _by_the_paper(unit: Unit, options: Options, findings: Findings) -> Pieces:
    """One transform of each whole plane."""
    basis, shape = options.basis, unit.channels.shape[1:]
    if options.level is None:
        level = default_level(basis, shape)
    else:
        level = basis.check_level(options.level, shape)
    method = PaperMethod(basis, options.rule, options.norms, options.threshold)
    planes, has_changed = to_planes(unit.channels), False
    for index in track(range(len(planes)), "Denoising"):
        plane, record = planes[index], None if unit.record is None else unit.record[index]
        ((estimate, model),) = method.denoise(
            plane,
            [level],
            sigma=unit.sigma,
            noise=options.noise,
            record=record,
            gaps=_any_gap(unit),
        )
        has_changed |= estimate is not plane
        if len(planes) == 1:  # then the plane may be the input itself
            planes = estimate[None]
        else:
            planes[index] = estimate
        del estimate
        findings.channels.append(Channel(basis.name, basis.theta, level, model.sigma))
        findings.models.append(model)

    def piece(part: Window) -> tuple[Window, Array]:
        original = unit.channels[:, *part]
        return part, _as_channels(planes[:, *part], original, has_changed=has_changed)

    return thread_map(piece, slabs(shape))


def _adaptively(unit: Unit, options: Options, findings: Findings) -> Pieces:
    """Overlapping tiles, with one model of the noise for all."""
    if unit.sigma is None:
        findings.models = estimate_noise(
            unit.channels, noise=options.noise, record=unit.record, gaps=_any_gap(unit)
        )
    else:
        findings.models = [NoiseModel(unit.sigma)] * len(unit.channels)

    def denoise_tile(window: Window) -> tuple[Array, list[Channel]]:
        channels = unit.channels[:, *window]
        planes = to_planes(channels)
        estimate, chosen = denoise_adaptive(
            planes, findings.models, use_patches=options.use_patches, is_tile=len(windows) > 1
        )
        has_changed = not np.array_equal(estimate, planes)
        return _as_channels(estimate, channels, has_changed=has_changed), chosen

    def estimates() -> Iterator[Array]:
        choices = []
        for estimate, chosen in track(thread_map(denoise_tile, windows), "Denoising", len(windows)):
            choices.append(chosen)
            # The basis that is reported is the one that most tiles took.
            findings.channels = [max(each, key=each.count) for each in zip(*choices, strict=True)]
            yield estimate

    tiling = tiling_for(unit.channels.shape[1:])
    windows = list(tiling.windows())
    return tiling.blend(estimates())


def _as_channels(planes: Array, original: Array, *, has_changed: bool) -> Array:
    """What was not changed stays as it was, to the last bit."""
    return to_channels(planes) if has_changed else original.astype(planes.dtype)
