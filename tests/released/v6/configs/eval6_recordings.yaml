# Speech, music, a Raman spectrum, ECGs and a seismogram. Only the guards against bursts, mild
# colour and a loud record were tried on them. Each counts as clean, its own noise included.
# "low-passed" has a fourth-order cut at a quarter of the highest frequency. "muscle" is a
# recording, whose second half serves as the record of the noise.
kind: denoising
title: "Coloured noise on recordings"
plot: gain
inputs: [sounds, raman, mitdb, seismogram]
added: [low-passed, pink, muscle, white]
snr: [10]
draws: 1
methods:
  - {label: adaptive, method: adaptive}
  - {label: "adaptive, coloured", method: adaptive, noise: coloured}
  - {label: "adaptive, with a record", method: adaptive, noise_from: added}
  - {label: "the paper's"}
  - {label: "the paper's, coloured", noise: coloured}
  - {label: "the paper's, with a record", noise_from: added}
  - {label: scikit-image wavelet, method: skimage, wavelets: [sym4]}
quick: {inputs: [raman]}
