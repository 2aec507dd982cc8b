"""
Which theta suits an image
==========================

This keeps the largest 5% of the coefficients, as the paper does, and scores what is left. Middle
values of theta suit photographs. The lines are two classical wavelets at their best depth.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import coins

import vpcli

image, thetas = coins(), np.arange(1, 10) / 10

figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
for wavelet in ("vp", "vp-ortho"):
    scores = [vpcli.compress(image, keep=5, wavelet=wavelet, theta=t).psnr for t in thetas]
    ax.plot(thetas, scores, "o-", label=wavelet)
for wavelet, style in (("cdf97", "--"), ("db2", ":")):
    score = vpcli.compress(image, keep=5, wavelet=wavelet).psnr
    ax.axhline(score, color="black", linestyle=style, label=wavelet)
ax.set(xlabel="theta", ylabel="PSNR (dB)")
ax.legend()
plt.show()
