# Faint noise on textured photographs, where an estimate is most apt to take texture for noise.
kind: denoising
title: "Faint white noise on gray Kodak"
plot: gain
inputs: [kodak]
gray: true
sigma: [3, 10]  # gray values
draws: 1
methods:
  - {label: adaptive, method: adaptive}
  - {label: "adaptive, true sigma", method: adaptive, known_sigma: true}
  - {label: "the paper's"}
  - {label: scikit-image wavelet, method: skimage, wavelets: [sym4]}
  - {label: scikit-image NL means, method: nl-means}
quick: {crop: 96}
