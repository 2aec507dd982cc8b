"""The adaptive method's noise model: given, learnt from a record, or estimated blind."""

from functools import partial

import numpy as np

from vpcli.methods.denoising.noise.blind import Plane, estimate_blind
from vpcli.methods.denoising.noise.cells import at_limits
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.noise.record import noise_from_record
from vpcli.methods.excerpt import mosaic
from vpcli.support.arrays import Array

# More samples than these would only cost time. The side of a piece goes by the dimensions.
_SAMPLES = 2**20
_PIECE = {1: 2**16, 2: 128, 3: 32}


def estimate_noise(
    planes: Array, channels: Array, *, noise: str, record: Array | None = None
) -> list[NoiseModel]:
    """A model for each of the ``planes`` of one signal or image. ``channels`` show its clipping."""
    excerpt = partial(mosaic, piece=_PIECE[planes.ndim - 1], samples=_SAMPLES)
    samples = np.array([excerpt(plane) for plane in planes], np.float64)
    clipped = at_limits(np.array([excerpt(channel) for channel in channels])).max(axis=0)
    unit = float(np.ptp(samples)) or 1.0  # keeps the squares in range
    samples /= unit
    noisy = [Plane(values, brightness=samples[0], clipped=clipped) for values in samples]
    if record is None:
        models = estimate_blind(noisy, noise)
    else:
        models = [
            noise_from_record(excerpt(recorded) / unit, plane, white=noise == "white")
            for recorded, plane in zip(record, noisy, strict=True)
        ]
    return [model.scaled(unit) for model in models]
