# The paper says that padding with zeros changes next to nothing. These are cases of Figure 4.
kind: denoising
title: "Denoising with the last sample repeated, against padding with zeros"
inputs: [blocks, bumps, heavisine, doppler, quadchirp, mishmash]
length: 131072
snr: [0, 20, 40, 60]
draws: 3
seed: 0
methods:
  - {label: repeating, levels: [8]}
  - {label: zero padding, levels: [8], padding: zero}
quick: {length: 8192, draws: 1}
