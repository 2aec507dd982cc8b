"""Recover the features of a single signal that its group's principal components lack."""

import math

import numpy as np
from scipy import ndimage

from vpcli.methods.denoising.adaptive.signals import denoise_signal
from vpcli.methods.denoising.learned import bands
from vpcli.methods.denoising.learned.curves import known_noise
from vpcli.methods.denoising.learned.gain_network import sigma_in_bands
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.support.arrays import Array

_FALSE_POSITIVE_RATE = 0.02  # the share of signals in which noise alone passes for a feature
_MAX_REFIT_FACTOR = 1.5
_CHUNK_LENGTH = 2**14  # samples at a time, which bounds the memory


def lone_features(residual: Array, model: NoiseModel) -> tuple[Array, Array]:
    """The signal that clearly stands out in a ``residual``, and its squared error.

    ``model`` is the residual's noise, and must not depend on its values. Both results are zero
    elsewhere, so that the residual's own noise stays out of the group's estimate.
    """
    features, error = np.zeros((2, residual.size))
    edges = np.linspace(0, residual.size, 1 + math.ceil(residual.size / _CHUNK_LENGTH)).astype(int)
    for part in map(slice, edges[:-1], edges[1:]):
        x, here = residual[part], model.within((part,))
        noise = known_noise(here.scaled(1 / model.sigma), x.size)
        # In noise alone, the energy of a band's envelope is exponential.
        envelopes = np.hypot(*bands.analyse(x[None] / model.sigma))
        (energies,) = np.square(envelopes / sigma_in_bands(noise.sigma, noise.spectrum)) / 2
        stands_out = energies > np.log(residual.size / _FALSE_POSITIVE_RATE)
        if not stands_out.any():
            continue
        reaches = (2 / bands.EDGES).astype(int)  # of each band's wavelet
        near = [
            ndimage.maximum_filter1d(row, 2 * n + 1)
            for row, n in zip(stands_out, reaches, strict=True)
        ]
        weight = ndimage.uniform_filter1d(np.any(near, axis=0).astype(float), 5)
        found = denoise_signal(x, here, needs_error=True)
        # The feature is established, so its size is fitted again, without shrinking.
        shape = weight * found.values
        size = np.clip(shape @ x / (shape @ shape or 1), 1, _MAX_REFIT_FACTOR)
        features[part], error[part] = size * shape, weight * found.standard_error**2
    return features, error
