"""The time and the memory that an FFT takes, estimated from the prime factors of its length."""

import numpy as np
from numpy.typing import ArrayLike

from vpcli.support.arrays import Array

_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47)


def fft_cost(lengths: ArrayLike) -> Array:
    """The sum of each length's prime factors, to which an FFT's work per sample is proportional.

    Factors above 47 count as their product. ``vp-ortho`` places its band edges by this rule, so
    changing it would change stored coefficients.

    >>> fft_cost([162, 171, 683, 0]).tolist()
    [14, 25, 683, 0]
    """
    rest = np.maximum(lengths, 1, dtype=np.int64)  # every prime would divide 0 for ever
    cost = np.zeros_like(rest)
    for prime in _PRIMES:
        while (divides := rest % prime == 0).any():
            cost += prime * divides
            rest = np.where(divides, rest // prime, rest)
    return cost + np.where(rest > 1, rest, 0)


def transform_bytes(lengths: tuple[int, ...]) -> int:
    """The bytes per sample that a transform takes. In 1-D, a large prime factor needs more."""
    if len(lengths) != 1:
        return 32
    return 170 if fft_cost([lengths[0], -(-lengths[0] // 3)]).max() > 100 else 60
