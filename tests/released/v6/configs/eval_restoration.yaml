# Half of the pixels missing; a Gaussian blur of 1.6 pixels; and a quarter of the Fourier samples.
# Each has noise of sigma 2. Each basis gets 60 iterations of FISTA, and the best of 6 weights.
# Theta and the depths gave the best mean over the three problems on Set12's images 01 to 04. Each
# classical wavelet was tried at the depths 1 to 4, and each VP basis at 9 pairs of theta and depth.
# Both stationary transforms were tried at the depths 1 to 4, and vp-stationary at theta 0.9 too.
# bior4.4 has the filters of cdf97, so the two differ in their borders alone.
kind: restoration
title: "Inpainting, deblurring and Fourier sampling by FISTA, on Set12 and slices of a brain MRI"
inputs: [set12, mri]
pages: [16, 36, 56, 76]
methods:
  - {wavelet: vp-ortho, theta: 0.3, level: 1}
  - {wavelet: vp, theta: 0.3, level: 1}
  - {wavelet: db4, level: 2}
  - {wavelet: sym8, level: 2}
  - {wavelet: haar, level: 2}
  - {wavelet: cdf97, level: 2, label: "CDF 9/7, mirrored"}
  - {wavelet: bior4.4, level: 2, label: "CDF 9/7, periodic"}
  - {wavelet: vp-stationary, theta: 0.5, level: 2}
  - {wavelet: sym4, stationary: true, level: 2}
quick: {crop: 32, pages: [56], iterations: 10, trials: 2}
