# Single frames of confocal, two-photon and wide-field microscopes, against the mean of 50 frames.
# Every method is blind. For your own pairs, write noisy: ["raw/*.png"] and clean: ["mean/*.png"].
kind: pairs
title: "Real noise: fluorescence micrographs (FMD)"
noisy: [fmd]
methods:
  - {label: adaptive, method: adaptive}
  - {label: VP passes only, method: vp-passes}  # without the step with similar patches
  - {label: "adaptive, one sigma", method: adaptive, noise: white}
  - {label: "the paper's"}
  - {label: scikit-image wavelet, method: skimage, wavelets: [sym4]}
  - {label: scikit-image NL means, method: nl-means}
quick: {crop: 96}
