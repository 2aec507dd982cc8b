kind: denoising
title: A stored study
inputs: [doppler, ecg]
length: 512
snr: [5, 15]
draws: 2
methods:
  - {label: VP, wavelets: [vp, vp-ortho], thetas: [0.1], rule: median}
  - {label: classical, wavelets: [sym4], levels: [3, wdenoise]}
