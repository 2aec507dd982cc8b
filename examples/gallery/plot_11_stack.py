"""
A microscope stack as a volume
==============================

Neighbouring slices of a specimen are alike. With ``volume=True`` the denoiser uses that, which
helps most where there are few photons.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage

import vpcli

rng = np.random.default_rng(0)
cells = ndimage.distance_transform_edt(rng.random((16, 96, 96)) > 0.00015) < 6
light = 3 + 8 * ndimage.gaussian_filter(cells.astype(float), 1)
photons = rng.poisson(light)

shown = {
    "measured": photons,
    "page by page": vpcli.denoise(photons, method="adaptive").data,
    "as a volume": vpcli.denoise(photons, method="adaptive", volume=True).data,
}
figure, axes = plt.subplots(1, 3, figsize=(8, 3.1), layout="constrained")
for ax, (title, stack) in zip(axes, shown.items(), strict=True):
    ax.imshow(stack[8], "magma", vmin=0, vmax=14)
    ax.set(title=f"{title}: {vpcli.snr(light, stack):.0f} dB SNR", xticks=[], yticks=[])
plt.show()
