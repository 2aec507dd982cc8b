# Theta chosen from the noisy signal alone, against the best theta by the clean one.
kind: denoising
title: "Theta by the least estimated risk"
plot: lead
inputs: [blocks, bumps, heavisine, doppler, quadchirp, mishmash, sounds, raman, mitdb, seismogram]
length: 6561
snr: [5, 15, 30]
draws: 3
methods:
  - {label: theta auto, thetas: [auto]}
  - {label: fixed theta, thetas: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]}
quick: {inputs: [doppler], draws: 1}
