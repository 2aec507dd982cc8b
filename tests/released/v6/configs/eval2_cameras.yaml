# Photographs at ISO 1600 to 6400, against the mean of many frames. Every method is blind.
kind: pairs
title: "Real noise: high-ISO photographs (CC15)"
noisy: [cc15]
methods:
  - {label: adaptive, method: adaptive}
  - {label: VP passes only, method: vp-passes}  # without the step with similar patches
  - {label: "adaptive, one sigma", method: adaptive, noise: white}
  - {label: "the paper's"}
  - {label: scikit-image wavelet, method: skimage, wavelets: [sym4]}
  - {label: scikit-image NL means, method: nl-means}
quick: {crop: 96}
