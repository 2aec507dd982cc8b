"""
Inpainting with the operator
============================

Half of the pixels are missing. Each step puts the measured pixels back, and shrinks the wavelet
details. That is ISTA with a falling threshold. Its step size is 1, since ``vp-ortho`` is
orthonormal, even at this odd shape.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import camera

import vpcli

image = camera()[60:277, 170:351].astype(float)
seen = np.random.default_rng(0).random(image.shape) < 0.5

W = vpcli.WaveletOperator(image.shape, "vp-ortho", theta=0.3, level=1)
details = slice(W.bands[0].slice.stop, None)
result = np.full(image.shape, image[seen].mean())
for threshold in np.geomspace(50, 1, 100):
    c = W @ np.where(seen, image, result).ravel()
    c[details] -= c[details].clip(-threshold, threshold)
    result = (W.H @ c).reshape(image.shape)

shown = {
    "original": image,
    "measured": image * seen,
    f"inpainted: PSNR {vpcli.psnr(image, result):.1f} dB": result,
}
figure, axes = plt.subplots(1, 3, figsize=(8, 3.5), layout="constrained")
for ax, (title, pixels) in zip(axes, shown.items(), strict=True):
    ax.imshow(pixels, "gray", vmin=0, vmax=255)
    ax.set(title=title, xticks=[], yticks=[])
plt.show()
