# White noise of one sigma on all channels. The SNR is taken about each channel's own mean, and the
# recordings are cut to their first 8192 samples. PCA gets its best rank for each input.
kind: denoising
title: "Channels together"
plot: gain
inputs: [ecg-leads, eeg, samson]
snr: [10]
draws: 1
methods:
  - {label: "adaptive, together", method: adaptive, together: true}
  - {label: adaptive, method: adaptive}
  - {label: "the paper's, together", together: true}
  - {label: "the paper's"}
  - label: PCA at its best
    method: pca
    known_sigma: true
    options: {rank: [2, 3, 4, 5, 6, 8, 10, 12, 16]}
    best: true
quick: {inputs: [ecg-leads]}
