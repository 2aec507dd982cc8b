# The estimated gain against the true one. Each recording counts as clean, its own noise included.
kind: denoising
title: "The estimated gain on recordings, in white noise"
plot: estimate
inputs: [sounds, raman, mitdb, seismogram]
snr: [5, 15, 30]
draws: 1
methods:
  - {label: "the paper's", check: true}
  - {label: adaptive, method: adaptive, check: true}
quick: {inputs: [raman]}
