"""
A series of spectra, together
=============================

In these 80 spectra one substance fades while another grows. ``together`` uses what the spectra have
in common, and so recovers each better than it could by itself.
"""

import matplotlib.pyplot as plt
import numpy as np

import vpcli

rng = np.random.default_rng(0)
wavelength, time = np.linspace(400, 700, 600), np.linspace(0, 3, 80)[:, None]
first, second = (
    sum(np.exp(-(((wavelength - at) / 2) ** 2)) for at in rng.uniform(410, 690, 8))
    for _ in range(2)
)
clean = np.exp(-time) * first + (1 - np.exp(-time)) * second
noisy = rng.normal(clean, 0.25)

options = {"axis": 1, "method": "adaptive", "check": False}  # the check takes much longer
shown = {
    "measured": noisy,
    "one by one": vpcli.denoise(noisy, **options).data,
    "together": vpcli.denoise(noisy, **options, together=True).data,
}
figure, axes = plt.subplots(1, 3, figsize=(8, 3.2), sharey=True, layout="constrained")
for ax, (title, spectra) in zip(axes, shown.items(), strict=True):
    ax.pcolormesh(wavelength, time.ravel(), spectra, vmin=-0.2, vmax=1)
    ax.set(title=f"{title}: {vpcli.snr(clean, spectra):.0f} dB SNR", xlabel="wavelength (nm)")
axes[0].set_ylabel("time (s)")
plt.show()
