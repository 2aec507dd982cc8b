# How much the output SNR varies between draws of the noise.
kind: denoising
title: "Figure 5: spread of the output SNR at theta 0.1"
plot: spread
inputs: [blocks, bumps, heavisine, doppler, quadchirp, mishmash]
length: 131072  # 2^17
snr: [0, 10, 20, 30, 40, 50, 60, 70, 80]  # dB; the paper's text does not list its own
draws: 10
seed: 0
methods:
  - {label: VP, wavelets: [vp], thetas: [0.1], levels: [8]}
quick: {length: 8192, draws: 3}
