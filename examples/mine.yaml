# vp reproduce examples/mine.yaml --plugin examples/mine.py --figures pdf --latex -o mine/
kind: denoising
title: VP against a blur and a wavelet of four taps
inputs: [doppler, bumps, ecg]
length: 4096
snr: [5, 15]
draws: 5
noise_estimate: finest-band  # every method that takes a sigma gets the same one
methods:
  - {label: VP}
  - {label: blur, method: blur, options: {width: [2, 8]}}
  - {label: four taps, wavelets: [four_taps]}
