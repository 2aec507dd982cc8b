# How much of the passes' gain is their bases. "shifted" gives a classical wavelet the same
# sigma, shifts, posterior mean and Wiener pass. Those assume an orthogonal wavelet; these seven
# run from the shortest of the paper's 33 to the longest.
kind: denoising
title: "The VP passes against classical wavelets with the same passes"
inputs: [blocks, bumps, heavisine, doppler, quadchirp, mishmash]
length: 131072
snr: [0, 10, 20, 30]
draws: 1
seed: 0
methods:
  - {label: VP passes, method: vp-passes}
  - {label: classical, method: shifted, wavelets: [bior1.1, db2, sym4, coif2, sym7, db11, coif5]}
quick: {length: 4096, snr: [10]}
