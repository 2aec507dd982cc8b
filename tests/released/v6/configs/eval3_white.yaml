# The usual benchmark for white noise. The noise is not clipped, and every method estimates it.
kind: denoising
title: "White noise on Set12"
plot: gain
inputs: [set12]
sigma: [25]  # gray values
draws: 1
methods:
  - {label: adaptive, method: adaptive}
  - {label: VP passes only, method: vp-passes}  # without the step with similar patches
  - {label: "the paper's"}
  - {label: scikit-image wavelet, method: skimage, wavelets: [sym4]}
  - {label: scikit-image NL means, method: nl-means}
quick: {crop: 96}
