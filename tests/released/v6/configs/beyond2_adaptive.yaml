# Adaptive denoising against the best of the paper's 33 wavelets and two depths, picked for each
# case after the fact. The method was developed on these six signals.
kind: denoising
title: "Adaptive denoising against the best of 33 wavelets"
inputs: [blocks, bumps, heavisine, doppler, quadchirp, mishmash]
length: 131072
snr: [0, 10, 20, 30]
draws: 3
seed: 0
methods:
  - {label: adaptive, method: adaptive}
  - label: classical
    levels: [8, wdenoise]
    wavelets: [bior1.1, bior1.3, bior1.5, bior2.2, bior2.4, bior2.6,
               coif1, coif2, coif3, coif4, coif5,
               db2, db3, db4, db5, db6, db7, db8, db9, db10, db11,
               rbio1.3, rbio1.5, rbio2.2, rbio2.4, rbio2.6, rbio2.8,
               sym2, sym3, sym4, sym5, sym6, sym7]
quick: {length: 4096, draws: 1, snr: [0, 20]}
