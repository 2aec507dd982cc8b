# The same on every other demo signal of PyWavelets with 1024 samples or more, its ECG, and
# synthesized speech. The shrinkage was not tuned on these, but the noise model was tried on them.
kind: denoising
title: "Adaptive denoising on further test signals"
inputs: ["pywt:Ramp", "pywt:HiSine", "pywt:LoSine", "pywt:LinChirp", "pywt:TwoChirp",
         "pywt:WernerSorrows", "pywt:HypChirps", "pywt:LinChirps", "pywt:Chirps",
         "pywt:sineoneoverx", "pywt:Piece-Regular", "pywt:Piece-Polynomial", "pywt:Riemann",
         ecg, speech]
lengths: [1024, 4096, 16384]  # sineoneoverx, ecg and speech have one length of their own
snr: [0, 10, 20, 30]
draws: 2
seed: 0
methods:
  - {label: adaptive, method: adaptive}
  - {label: "adaptive, true sigma", method: adaptive, known_sigma: true}
  - label: classical
    levels: [default, wdenoise]
    wavelets: [bior1.1, bior1.3, bior1.5, bior2.2, bior2.4, bior2.6,
               coif1, coif2, coif3, coif4, coif5,
               db2, db3, db4, db5, db6, db7, db8, db9, db10, db11,
               rbio1.3, rbio1.5, rbio2.2, rbio2.4, rbio2.6, rbio2.8,
               sym2, sym3, sym4, sym5, sym6, sym7]
quick: {lengths: [1024], draws: 1, snr: [10]}
