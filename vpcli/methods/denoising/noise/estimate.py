"""The adaptive method's noise model: given, learnt from a record, or estimated blind."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vpcli.methods.denoising.method import Noisy
from vpcli.methods.denoising.noise import of_image, of_signal
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.noise.profile import local_sigma


def estimate_noise(noisy: Noisy) -> list[NoiseModel]:
    """Fit a noise model to a signal, or one to each decorrelated colour of an image or volume."""
    count = len(noisy.channels)
    if noisy.sigma and noisy.errors is not None:
        # Each plane mixes the channels, and so has the mean of their variances.
        variance_map = np.square(noisy.errors / noisy.sigma).mean(axis=0)
        return [NoiseModel(noisy.sigma, variance_map=variance_map)] * count
    if noisy.sigma is not None:
        return [NoiseModel(noisy.sigma)] * count
    if noisy.noiseless is not None and noisy.noiseless.all():
        return [NoiseModel(0.0)] * count
    models = [of_signal.fit(noisy)] if noisy.is_signal else of_image.fit(noisy)
    if noisy.errors is None:
        return models
    sigmas = local_sigma(noisy.channels, models)
    ratio = float(np.median(sigmas / np.sqrt(np.square(noisy.errors, dtype=float).mean(axis=0))))
    return [replace(model, scatter_over_errors=ratio) for model in models]


def estimate_shared_noise(excerpts: Sequence[Noisy]) -> Sequence[NoiseModel]:
    """Fit one noise model for each colour to excerpts of several pages or signals; () if none fits.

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
    models = estimate_noise(joined)
    if models[0].pause:
        return estimate_noise(replace(joined, noise="white"))
    return () if models[0].over_time else models
