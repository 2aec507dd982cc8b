# Two larger images, cropped to a power of three so that no step pads.
# The paper gives neither the place of the crop nor the depths: this takes the top left, and the
# depths of Figure 8.
kind: compression
title: "Figure 12: Airport and Man, 729 x 729"
inputs: [airport, man]
gray: true
crop: 729
cr: [2, 4, 8, 16, 32, 64, 128]
methods:  # the best of the listed thetas and levels is taken
  - {wavelet: vp, thetas: [0.5, 0.6, 0.7, 0.8], levels: [4]}
  # The tables show periodic borders, the default here. For this figure the paper does not say.
  - {wavelet: bior3.5, levels: [7]}
  - {wavelet: bior3.5, levels: [7], padding: symmetric, label: "bior3.5, symmetric borders"}
quick: {crop: 243}
