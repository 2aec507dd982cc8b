"""Pick the data and axes that plots and reports show. Matplotlib is imported only when needed."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from vpcli.files.dataset import Dataset
from vpcli.methods import arrangement as arranged
from vpcli.methods.denoising.inputs import StackPart
from vpcli.methods.denoising.pipeline import DenoisingRun
from vpcli.methods.parts import evenly_spaced_subset
from vpcli.support.arrays import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from vpcli.figures.data_views import Curve, Scale

_MOST_PANELS = 8
_PAGES_TRIED = 50
_PREVIEW_SIDE = 800  # pixels; a smaller copy would hide the noise, so a larger image is cropped
_STEP_TOLERANCE = 0.01
_NAMELESS = re.compile(r"(column|row) \d+")
_OF_ROWS = re.compile(r"sample|name|id|label", re.IGNORECASE)


@dataclass(frozen=True)
class ImagePair:
    """An image before and after processing, as 8-bit pixels on one scale, for the HTML report."""

    before: Array
    after: Array
    caption: str


Drawing: TypeAlias = Callable[[], "Figure"]  # it holds only what the figure shows
Preview: TypeAlias = Drawing | ImagePair


def before_and_after(dataset: Dataset, results: Mapping[str, Array]) -> Drawing:
    """Return a call that plots the input beside each of ``results``, which are keyed by caption."""
    from vpcli.figures import data_views

    shown = _visible(dataset, {"input": dataset.values, **results})
    if dataset.is_image:
        return partial(data_views.images, shown, _image_scales(dataset))
    along, label = _signal_scale(dataset, len(next(iter(shown.values())))), _value_label(dataset)
    curves = {name: data_views.Curve.of(along, values) for name, values in shown.items()}
    return partial(data_views.traces, curves, along.label, label)


def denoising(dataset: Dataset, done: DenoisingRun, stored: Array) -> Drawing:
    """Return a call that plots the input, the denoised result, the residual and the noise model."""
    from vpcli.figures import data_views, noise_views

    index, levels = _shown_unit(dataset), np.zeros(dataset.values.shape, np.float32)
    before, after = done.filled(dataset.values), done.filled(stored)
    old, new, out = (dataset.layout().units(each)[index] for each in (before, after, levels))
    sigma, profile = done.noise_of(index)
    np.divide(np.subtract(old, new, dtype=float), sigma, out=out, where=sigma > 0, casting="unsafe")
    (removed,) = _visible(dataset, {"": levels}, as_light=False).values()

    label = "input" if done.noisy.gaps is None else "input, with the estimate in its gaps"
    shown = _visible(dataset, {label: before, f"denoised ({done.result.method})": after})
    value_label = _value_label(dataset)
    if dataset.is_image:
        scales = _image_scales(dataset)
        return partial(noise_views.of_image, shown, removed, profile, scales, value_label)
    along = _signal_scale(dataset, len(removed))
    if profile.is_over_time:
        profile = replace(profile, values=along.at(profile.values))
    curves = {name: data_views.Curve.of(along, values) for name, values in shown.items()}
    rate = dataset.rate if dataset.axes.is_in_seconds else None
    residual = data_views.Curve.of(along, removed)
    band = _band(dataset, done, index, along)
    return partial(
        noise_views.of_signal, curves, residual, profile, along.label, value_label, rate, band
    )


def for_print(dataset: Dataset, done: DenoisingRun) -> Drawing:
    """Return a call that plots the data, estimate and 95% band of a few signals, for a journal."""
    from vpcli.figures.data_views import Curve, Trace, for_a_journal

    layout, gaps = dataset.layout(), done.noisy.gaps
    data = dataset.values if gaps is None else np.where(gaps, np.nan, dataset.values)
    estimate = np.where(np.isnan(np.asarray(done.result.standard_error)), np.nan, done.result.data)
    signals, estimates, traces = layout.units(data), layout.units(estimate), []
    measured = sorted(set(range(len(signals))) - dataset.kept)
    for index in evenly_spaced_subset(measured, _MOST_PANELS):
        along, label = _signal_scale(dataset, signals[index].size), _value_label(dataset, index)
        if len(measured) > 1 and not dataset.named:
            label += f"\nsignal {index + 1}"
        curves = (Curve.of(along, each[index][0]) for each in (signals, estimates))
        traces.append(Trace(next(curves), next(curves), label, _band(dataset, done, index, along)))
    return partial(for_a_journal, traces, along.label)


def _band(
    dataset: Dataset, done: DenoisingRun, index: int, along: "Scale"
) -> "tuple[Curve, Curve] | None":
    """Return the edges of one denoised signal's 95% band, or None without standard errors."""
    from vpcli.figures.data_views import Curve

    if done.result.standard_error is None:
        return None
    units = dataset.layout().units
    (values,), (error,) = units(done.result.data)[index], units(done.result.standard_error)[index]
    return Curve.of(along, values - 1.96 * error), Curve.of(along, values + 1.96 * error)


def image_pair(
    dataset: Dataset, before: Array, after: Array, part: StackPart | None = None
) -> ImagePair:
    """Return one page of an image before and after as 8-bit previews, cropped if it is large."""
    from vpcli.figures.data_views import display_range, shades

    (note, old), (_, new) = (_visible(dataset, {"": x}, part).popitem() for x in (before, after))
    if max(old.shape) > _PREVIEW_SIDE:
        starts = (max(0, (length - _PREVIEW_SIDE) // 2) for length in old.shape[:2])
        middle = tuple(slice(start, start + _PREVIEW_SIDE) for start in starts)
        old, new = old[middle], new[middle]
        note += f", the middle {old.shape[0]} x {old.shape[1]} pixels"
    black, white = display_range(new)
    old, new = (np.rint(255 * np.nan_to_num(shades(x, black, white))) for x in (old, new))
    caption = f"from {black:.4g} (black) to {white:.4g} (white){note}"
    return ImagePair(old.astype(np.uint8), new.astype(np.uint8), caption)


def bands(
    dataset: Dataset, named: Mapping[str, Array], *, are_components: bool, are_packets: bool
) -> "Figure":
    """Draw the wavelet bands or MRA components of one signal or page, averaged over colours."""
    from vpcli.figures import band_views

    layout, index = dataset.layout(), _shown_unit(dataset)
    arrangement = replace(layout.arrangement, signal_lengths=())
    shown = {
        name: arranged.units(band, arrangement)[index].mean(axis=0) for name, band in named.items()
    }
    label, values = next(iter(_visible(dataset, {"input": dataset.values}).items()))
    if not dataset.is_image:
        draw = band_views.packets_of_signal if are_packets else band_views.of_signal
        return draw(label, values, shown, _signal_scale(dataset, len(values)))
    if are_components:
        return band_views.components_of_image(label, values, shown, _image_scales(dataset))
    return band_views.of_image(label, values, shown)


def _shown_unit(dataset: Dataset) -> int:
    """Return the index of what to plot: the first measured signal, or a page of median contrast."""
    units = dataset.layout().units(dataset.values)
    if not dataset.is_image:
        return min(set(range(len(units))) - dataset.kept)
    # The first page of a stack is often blank.
    tried = range(0, len(units), len(units) // _PAGES_TRIED + 1)
    contrasts = [np.std(units[index], dtype=float) for index in tried]
    return tried[np.argsort(np.nan_to_num(contrasts))[len(tried) // 2]]


def _signal_scale(dataset: Dataset, length: int) -> "Scale":
    """Return a signal plot's x axis: the file's positions, else seconds, else sample numbers."""
    from vpcli.figures.data_views import Scale

    found = dataset.positions(dataset.axis or 0)
    if found and len(found[1]) == length:
        # Where each row is a signal, the corner cell may name the rows, and not the axis.
        names_the_rows = dataset.axis and _OF_ROWS.fullmatch(found[0])
        is_nameless = names_the_rows or _NAMELESS.fullmatch(found[0])
        return Scale("position" if is_nameless else found[0], found[1])
    if dataset.rate and dataset.axes.is_in_seconds:
        return Scale("time (s)", np.arange(length) / dataset.rate)
    return Scale("sample", np.arange(length))


def _image_scales(dataset: Dataset) -> "tuple[Scale, Scale] | None":
    """Return an image plot's y and x axes, or None unless the file has even positions for both."""
    from vpcli.figures.data_views import Scale

    arrangement = dataset.arrangement()
    axes = [axis for axis, role in enumerate(arrangement.roles) if role == arranged.SAMPLE]
    scales = []
    for found in map(dataset.positions, axes[:2] if arrangement.depth_is_last else axes[-2:]):
        steps = np.diff(found[1].astype(float)) if found else None
        if not found or steps is None or not np.ptp(steps) < _STEP_TOLERANCE * abs(steps[0]):
            return None
        scales.append(Scale(*found))
    return scales[0], scales[1]


def _value_label(dataset: Dataset, index: int = 0) -> str:
    """Return the axis label for the plotted values: the file's name and unit for them, if any."""
    if dataset.named:
        return dataset.channels[index]
    origin = dataset.origin
    is_sound = origin.format and origin.format.holds == "signals" and not origin.format.is_table
    name = (origin.variable or "").rpartition("/")[2] if origin.form.has_labels else ""
    name = name or ("amplitude" if is_sound else "value")
    return f"{name} ({dataset.unit})" if dataset.unit else name


def _visible(
    dataset: Dataset,
    arrays: Mapping[str, Array],
    part: StackPart | None = None,
    *,
    as_light: bool = True,
) -> dict[str, Array]:
    """Return the one signal, page or middle slice to plot of each array, keyed by its caption.

    CMYK is converted to RGB, unless ``as_light`` is false.
    """
    layout, index, shown = dataset.layout(), _shown_unit(dataset), {}
    for label, values in arrays.items():
        units, noun = layout.units(values), "page" if dataset.is_image else "signal"
        number, total = (part.numbers[index], part.total) if part else (index, len(units))
        channels, note = units[index], f", {noun} {number + 1} of {total}" if total > 1 else ""
        if channels.ndim == 4:
            channels, note = channels[:, channels.shape[1] // 2], f"{note}, middle slice"
        shown[label + note] = channels[0] if len(channels) == 1 else np.moveaxis(channels, 0, -1)
    if dataset.axes.cmyk and as_light:
        ink = float(np.max(dataset.values))
        return {label: (ink - v[..., :3]) * (1 - v[..., 3:] / ink) for label, v in shown.items()}
    if dataset.axes.cmyk or dataset.axes.has_extra_colours:
        return {label: pixels[..., :3] for label, pixels in shown.items()}
    return shown
