"""What ``--plot`` shows. Matplotlib is imported only once a figure is asked for."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from vpcli.files.dataset import Dataset
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.layout import Layout
from vpcli.support.arrays import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def before_and_after(dataset: Dataset, results: Mapping[str, Array]) -> "Figure":
    """The input beside each result, by caption."""
    from vpcli.figures import data_views

    shown = _visible(dataset, {"input": dataset.values, **results})
    return data_views.images(shown) if dataset.is_image else data_views.traces(shown)


def denoising(dataset: Dataset, caption: str, result: Array, model: NoiseModel) -> "Figure":
    """The input, the result and their difference, above the noise's spectrum and level."""
    from vpcli.figures import noise_views
    from vpcli.methods.denoising.noise.profile import noise_profile

    layout = dataset.layout()
    estimate = Layout.of(result, dataset.axis, dataset.channel_axis)
    profile = noise_profile(layout, estimate.planes[0], model)
    shown = _visible(dataset, {"input": dataset.values, caption: result})
    return noise_views.denoising(shown, profile, is_image=dataset.is_image, rate=dataset.rate)


def _visible(dataset: Dataset, arrays: Mapping[str, Array]) -> dict[str, Array]:
    """Images as gray or RGB, and of a stack of signals the first."""
    layout = dataset.layout()
    if not dataset.is_image:
        note = ", first signal" if len(layout.planes) > 1 else ""
        return {label + note: layout.channels(values)[0] for label, values in arrays.items()}
    shown = {label: layout.measured(values) for label, values in arrays.items()}
    if dataset.cmyk:
        ink = float(np.max(dataset.values))
        return {label: (ink - v[..., :3]) * (1 - v[..., 3:] / ink) for label, v in shown.items()}
    return shown
