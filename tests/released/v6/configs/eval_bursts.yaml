# White noise that is five times as loud in the third quarter of each recording.
kind: denoising
title: "A burst of noise on recordings"
plot: gain
inputs: [sounds, raman, mitdb, seismogram]
added: [burst]
snr: [10]
draws: 1
methods:
  - {label: adaptive, method: adaptive}
  - {label: "adaptive, one sigma", method: adaptive, noise: white}
  - {label: "the paper's"}
  - label: Savitzky-Golay at its best
    method: savgol
    options: {window: [5, 7, 11, 15, 21, 31, 45, 65, 91, 131], order: [2, 4]}
    best: true
quick: {inputs: [raman]}
