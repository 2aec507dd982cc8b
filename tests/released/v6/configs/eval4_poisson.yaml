# Photon noise, whose variance is proportional to the brightness. The true sigma is its root mean
# square over the image.
kind: denoising
title: "Poisson noise on gray Kodak"
plot: gain
inputs: [kodak]
gray: true
photon: [5]  # gray values
draws: 1
methods:
  - {label: adaptive, method: adaptive}
  - {label: "adaptive, true sigma", method: adaptive, known_sigma: true}
  - {label: "the paper's"}
  - {label: scikit-image wavelet, method: skimage, wavelets: [sym4]}
  - {label: scikit-image NL means, method: nl-means}
quick: {crop: 96}
