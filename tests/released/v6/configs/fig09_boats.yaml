# Reconstructions, and maps of their local SSIM.
kind: reconstruction
title: "Figure 9: Boats at CR 16"
inputs: [boat]
cr: 16
methods:  # the best of the listed thetas and levels is taken
  - {wavelet: bior3.5, levels: [7]}
  - {wavelet: vp, thetas: [0.5, 0.6, 0.7, 0.8], levels: [4]}
quick: {crop: 128}
