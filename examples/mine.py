"""A plugin: a denoiser and a wavelet of your own, to compare with VP."""

import numpy as np
import pywt
from scipy import ndimage


def blur(noisy, width=2):
    return ndimage.gaussian_filter(noisy, width)


low = np.array([1 + 3**0.5, 3 + 3**0.5, 3 - 3**0.5, 1 - 3**0.5]) / 32**0.5
four_taps = pywt.Wavelet("four_taps", pywt.orthogonal_filter_bank(low))
