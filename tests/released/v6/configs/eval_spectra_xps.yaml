# X-ray photoelectron spectra, whose noise is mildly coloured and grows with the counts. Each scan
# is scored against the mean of the others. Savitzky-Golay gets its best setting for each region.
kind: repeats
title: "Repeated XPS scans"
inputs: [xps]
methods:
  - {label: adaptive, method: adaptive}
  - {label: "adaptive, one sigma", method: adaptive, noise: white}
  - {label: "the paper's"}
  - label: Savitzky-Golay at its best
    method: savgol
    options: {window: [5, 7, 11, 15, 21, 31, 45, 65, 91, 131], order: [2, 4]}
    best: true
