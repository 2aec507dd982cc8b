# Denoising with each theta. Inputs count as clean, and seeded noise is added to them.
kind: sweep
title: "Figure 3: denoising, by theta"
plot: snr  # output against input SNR; "theta" puts theta on the x axis
task: denoise
inputs: [blocks, bumps, heavisine, doppler, quadchirp, mishmash]  # names, or your own files
length: 131072  # 2^17
thetas: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
level: 8
snr: [0, 10, 20, 30, 40, 50, 60, 70, 80]  # dB; the paper's text does not list its own
draws: 10
seed: 0
quick: {length: 8192, draws: 1}  # what --quick replaces
