"""What the option ``plot`` shows. Matplotlib is imported only once a figure is asked for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from vpcli.files.dataset import Dataset
from vpcli.methods import arrangement as arranged
from vpcli.support.arrays import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from vpcli.methods.denoising.pipeline import DenoisingRun

_PAGES_TRIED = 50


def before_and_after(dataset: Dataset, results: Mapping[str, Array]) -> "Figure":
    """The input beside each result, by caption."""
    from vpcli.figures import data_views

    shown = _visible(dataset, {"input": dataset.values, **results})
    return data_views.images(shown) if dataset.is_image else data_views.traces(shown)


def denoising(dataset: Dataset, done: "DenoisingRun", stored: Array) -> "Figure":
    """The input, the result and their difference, above the noise's spectrum and strength."""
    from vpcli.figures import noise_views

    label = "input" if done.noisy.gaps is None else "input, with the estimate in its gaps"
    caption, profile = f"denoised ({done.result.method})", done.profile(_shown_unit(dataset))
    shown = _visible(dataset, {label: done.filled(dataset.values), caption: done.filled(stored)})
    rate = dataset.rate if dataset.axes.is_in_seconds else None
    return noise_views.denoising(shown, profile, is_image=dataset.is_image, rate=rate)


def bands(dataset: Dataset, named: Mapping[str, Array]) -> "Figure":
    """The bands of one signal or page. Colours are averaged."""
    from vpcli.figures import band_views

    layout, index = dataset.layout(), _shown_unit(dataset)
    arrangement = replace(layout.arrangement, signal_lengths=())
    shown = {
        name: arranged.units(band, arrangement)[index].mean(axis=0) for name, band in named.items()
    }
    label, values = next(iter(_visible(dataset, {"input": dataset.values}).items()))
    draw = band_views.of_image if dataset.is_image else band_views.of_signal
    return draw(label, values, shown)


def _shown_unit(dataset: Dataset) -> int:
    """The first signal, or else a page of median contrast, since the first is often blank."""
    units = dataset.layout().units(dataset.values)
    if not dataset.is_image:
        return 0
    tried = range(0, len(units), len(units) // _PAGES_TRIED + 1)
    contrasts = [np.std(units[index], dtype=float) for index in tried]
    return tried[np.argsort(np.nan_to_num(contrasts))[len(tried) // 2]]


def _visible(dataset: Dataset, arrays: Mapping[str, Array]) -> dict[str, Array]:
    """Of several signals or pages one, and of a volume its middle, as gray or RGB."""
    layout, index, shown = dataset.layout(), _shown_unit(dataset), {}
    for label, values in arrays.items():
        units, noun = layout.units(values), "page" if dataset.is_image else "signal"
        channels, note = units[index], f", {noun} {index + 1} of {len(units)}" * (len(units) > 1)
        if channels.ndim == 4:
            channels, note = channels[:, channels.shape[1] // 2], f"{note}, middle slice"
        shown[label + note] = channels[0] if len(channels) == 1 else np.moveaxis(channels, 0, -1)
    if dataset.axes.cmyk:
        ink = float(np.max(dataset.values))
        return {label: (ink - v[..., :3]) * (1 - v[..., 3:] / ink) for label, v in shown.items()}
    if dataset.axes.has_extra_colours:
        return {label: pixels[..., :3] for label, pixels in shown.items()}
    return shown
