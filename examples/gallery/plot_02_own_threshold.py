"""
Your own threshold
==================

This puts the non-negative garrote, which shrinks large coefficients less than soft thresholding
does, into the paper's method. The rule gets each band divided by the standard deviation of its
noise, so the threshold is a number of sigmas.
"""

import matplotlib.pyplot as plt
import numpy as np
import pywt

import vpcli

clean, sigma = vpcli.demo_signal("doppler", 2187), 0.05
noisy = np.random.default_rng(0).normal(clean, sigma)


def garrote(z, threshold):
    return pywt.threshold(z, threshold, "garrote")


result = vpcli.denoise(noisy, theta=0.3, level=4, rule=garrote, threshold=3).data

figure, ax = plt.subplots(figsize=(8, 3.5), layout="constrained")
ax.plot(noisy, color="0.75", linewidth=0.6, label=f"noisy: {vpcli.snr(clean, noisy):.1f} dB")
ax.plot(result, linewidth=1, label=f"garrote: {vpcli.snr(clean, result):.1f} dB")
ax.set(xlabel="sample", ylabel="value")
ax.legend(title="SNR")
plt.show()
