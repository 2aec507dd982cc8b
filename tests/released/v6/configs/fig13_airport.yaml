# The reconstructions behind one point of Figure 12.
kind: reconstruction
title: "Figure 13: Airport at CR 16"
inputs: [airport]
crop: 729
cr: 16
maps: false
methods:  # the best of the listed thetas and levels is taken
  - {wavelet: vp, thetas: [0.5, 0.6, 0.7, 0.8], levels: [4]}
  - {wavelet: bior3.5, levels: [7]}
quick: {crop: 243}
