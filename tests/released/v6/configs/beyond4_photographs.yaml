# Adaptive denoising against scikit-image's denoise_wavelet. Both estimate sigma, and the noise is
# not clipped. Camera, coins, brick, grass and gravel helped to tell texture from noise.
kind: denoising
title: "Adaptive denoising of photographs against scikit-image"
inputs: [camera, astronaut, coffee, chelsea, rocket, coins, brick, grass, gravel]
gray: true
sigma: [25]  # gray values
draws: 1
seed: 0
methods:
  - {label: adaptive, method: adaptive}
  - {label: scikit-image, method: skimage, wavelets: [sym4]}
quick: {crop: 128}
