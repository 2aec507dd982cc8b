# Forty Raman spectra with cosmic-ray spikes. Each is scored against the median of the others.
kind: repeats
title: "Spikes in Raman spectra, as a series"
inputs: [raman-series]
truth: median
methods:
  - {label: "adaptive, despike", method: adaptive, despike: true}
  - {label: adaptive, method: adaptive}
  - {label: "the paper's, despike", despike: true}
  - {label: "the paper's"}
  - label: Savitzky-Golay at its best
    method: savgol
    options: {window: [5, 7, 11, 15, 21, 31, 45, 65, 91, 131], order: [2, 4]}
    best: true
