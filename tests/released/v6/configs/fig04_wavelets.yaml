# VP against the paper's 33 wavelets, all with empirical Bayes, the soft rule and the same noise.
kind: denoising
title: "Figure 4: VP against 33 wavelets"
plot: field  # the first method against the rest
inputs: [blocks, bumps, heavisine, doppler, quadchirp, mishmash]  # names, or your own files
length: 131072  # 2^17
snr: [0, 10, 20, 30, 40, 50, 60, 70, 80]  # dB; the paper's text does not list its own
draws: 10
seed: 0
named: [bior1.1, bior1.3, bior1.5, bior2.2, bior2.4, bior2.6]  # in the paper's text
methods:
  - {label: VP, wavelets: [vp], thetas: [0.1], levels: [8]}
  - label: classical
    # The paper does not give their depth. wdenoise's default is 14 at this length.
    levels: [8, wdenoise]
    wavelets: [bior1.1, bior1.3, bior1.5, bior2.2, bior2.4, bior2.6,
               coif1, coif2, coif3, coif4, coif5,
               db2, db3, db4, db5, db6, db7, db8, db9, db10, db11,
               rbio1.3, rbio1.5, rbio2.2, rbio2.4, rbio2.6, rbio2.8,
               sym2, sym3, sym4, sym5, sym6, sym7]
quick: {length: 8192, draws: 1, snr: [0, 10, 40, 80]}  # what --quick replaces
