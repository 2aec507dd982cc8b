# Figure 12 as the paper lays it out, with the two images. Git ignores what this writes.
kind: compression
title: "Figure 12: Airport and Man, with the images"
plot: illustrated
inputs: [airport, man]
gray: true
crop: 729
cr: [2, 4, 8, 16, 32, 64, 128]
methods:  # the best of the listed thetas and levels is taken
  - {wavelet: vp, thetas: [0.5, 0.6, 0.7, 0.8], levels: [4]}
  - {wavelet: bior3.5, levels: [7]}
  - {wavelet: bior3.5, levels: [7], padding: symmetric, label: "bior3.5, symmetric borders"}
quick: {crop: 243}
