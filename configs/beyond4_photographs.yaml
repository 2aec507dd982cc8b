# Adaptive denoising against scikit-image's denoise_wavelet. Both estimate sigma, and the noise is
# not clipped. Its constants were chosen on Boats, Peppers and Baboon, not on these.
kind: denoising
title: "Adaptive denoising of photographs against scikit-image"
inputs: [camera, astronaut, coffee, chelsea, rocket, coins, brick, grass, gravel]
gray: true
sigma: [25]  # gray levels
draws: 1
seed: 0
methods:
  - {label: adaptive, method: adaptive}
  - {label: scikit-image, method: skimage, wavelets: [sym4]}
quick: {crop: 128}
