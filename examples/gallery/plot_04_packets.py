"""
Time and frequency with packets
===============================

VP packets cut the spectrum into bands of equal width. Each coefficient then belongs to one time
and one frequency, as in a spectrogram. But this transform is orthonormal, so it can be inverted.
"""

import matplotlib.pyplot as plt
import numpy as np

import vpcli

signal = vpcli.demo_signal("mishmash", 4096)  # two chirps and a tone

figure, axes = plt.subplots(1, 2, figsize=(8, 3.5), sharey=True, layout="constrained")
for ax, count in zip(axes, (16, 64), strict=True):
    W = vpcli.WaveletOperator(signal.shape, "vp-packets", bands=count)
    c = W @ signal
    plane = np.array([c[band.slice] for band in W.bands])
    ax.imshow(abs(plane), "gray_r", origin="lower", aspect="auto", extent=(0, signal.size, 0, 0.5))
    ax.set(title=f"{count} bands", xlabel="sample")
axes[0].set_ylabel("frequency (cycles per sample)")
plt.show()
