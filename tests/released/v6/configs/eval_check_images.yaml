# The gain that vp denoise estimates without a reference, against the true one.
kind: denoising
title: "The estimated gain on gray Kodak, in white noise"
plot: estimate
inputs: [kodak]
gray: true
sigma: [3, 10, 25]  # gray values
draws: 1
methods:
  - {label: "the paper's", check: true}
  - {label: adaptive, method: adaptive, check: true}
quick: {crop: 64, sigma: [10]}
