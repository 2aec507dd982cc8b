"""
MRI from a quarter of the samples
=================================

An MRI scanner measures the Fourier transform of a complex image. This recovers a phantom from a
quarter of those samples by FISTA. The basis ``cdf97`` is not orthonormal, so the gradient needs
the true adjoint of the reconstruction, and the step size needs its norm.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import fft
from scipy.sparse.linalg import svds
from skimage.data import shepp_logan_phantom

import vpcli

rng = np.random.default_rng(0)
magnitude = shepp_logan_phantom()[::2, ::2]
image = magnitude * np.exp(1j * np.linspace(-1, 1, len(magnitude)))
frequency = np.hypot(*np.meshgrid(*map(fft.fftfreq, image.shape)))
priority = rng.random(image.shape) * (1e-6 + frequency**3)
seen = priority < np.quantile(priority, 0.25)
measured = seen * fft.fft2(image, norm="ortho")
zero_filled = fft.ifft2(measured, norm="ortho")

shown = {"zero-filled": zero_filled}
for wavelet, level in (("vp-ortho", 2), ("cdf97", 3)):
    W = vpcli.WaveletOperator(image.shape, wavelet, level=level, dtype=complex)
    S = W.inverse
    step = 1 / svds(S, 1, tol=0.01, return_singular_vectors=False, random_state=0)[0] ** 2
    c = ahead = W @ zero_filled.ravel()
    for k in range(150):
        misfit = seen * fft.fft2((S @ ahead).reshape(image.shape), norm="ortho") - measured
        moved = ahead - step * (S.H @ fft.ifft2(misfit, norm="ortho").ravel())
        shrunk = moved * np.maximum(1 - 0.005 * step / np.maximum(abs(moved), 1e-12), 0)
        c, ahead = shrunk, shrunk + k / (k + 3) * (shrunk - c)
    shown[wavelet] = (S @ c).reshape(image.shape)

figure, axes = plt.subplots(1, 3, figsize=(8, 3.1), layout="constrained")
for ax, (name, result) in zip(axes, shown.items(), strict=True):
    ax.imshow(abs(result), "gray", vmin=0, vmax=0.5)
    ax.set(title=f"{name}: {vpcli.psnr(magnitude, abs(result)):.1f} dB", xticks=[], yticks=[])
plt.show()
