"""
Your own threshold
==================

This applies the non-negative garrote, which shrinks large coefficients less than soft
thresholding does. The basis ``vp`` is not orthonormal, so each band's threshold is multiplied by
that band's noise factor.
"""

import matplotlib.pyplot as plt
import numpy as np
import pywt

import vpcli

clean, sigma = vpcli.demo_signal("doppler", 2187), 0.05
noisy = np.random.default_rng(0).normal(clean, sigma)

W = vpcli.WaveletOperator(noisy.shape, "vp", theta=0.3, level=4)
c = W @ noisy
for band in W.bands[1:]:  # the first band is the approximation
    c[band.slice] = pywt.threshold(c[band.slice], 3 * sigma * band.noise_factor, "garrote")
result = W.inverse @ c

figure, ax = plt.subplots(figsize=(8, 3.5), layout="constrained")
ax.plot(noisy, color="0.75", linewidth=0.6, label=f"noisy: {vpcli.snr(clean, noisy):.1f} dB")
ax.plot(result, linewidth=1, label=f"garrote: {vpcli.snr(clean, result):.1f} dB")
ax.set(xlabel="sample", ylabel="value")
ax.legend(title="SNR")
plt.show()
