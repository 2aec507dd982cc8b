"""
Time and frequency with packets
===============================

VP packets cut the spectrum into bands of equal width. Each coefficient then belongs to one time
and one frequency, as in a spectrogram. But this transform is orthonormal, so it can be inverted.

Where the number of bands does not divide the length, the lowest band takes the remainder. So each
band is drawn by itself, as high as its share of the coefficients.
"""

import matplotlib.pyplot as plt

import vpcli

signal = vpcli.demo_signal("mishmash", 4000)  # two chirps and a tone

figure, axes = plt.subplots(1, 2, figsize=(8, 3.5), sharey=True, layout="constrained")
for ax, count in zip(axes, (15, 60), strict=True):
    W = vpcli.WaveletOperator(signal.shape, "vp-packets", bands=count)
    magnitudes = abs(W @ signal)
    for band in W.bands:
        low, high = band.slice.start / (2 * signal.size), band.slice.stop / (2 * signal.size)
        row = [magnitudes[band.slice]]
        ax.imshow(row, "gray_r", vmin=0, vmax=magnitudes.max(), extent=(0, signal.size, low, high))
    ax.set(title=f"{count} bands", xlabel="sample", ylim=(0, 0.5), aspect="auto")
axes[0].set_ylabel("frequency (cycles per sample)")
plt.show()
