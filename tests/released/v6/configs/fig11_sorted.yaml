# The largest detail coefficients, sorted.
kind: sorted-details
title: "Figure 11: the largest details"
inputs: [boat]
count: 30000
cr: 16  # theta is the best at this ratio
methods:  # the best of the listed thetas and levels is taken
  - {wavelet: vp, thetas: [0.5, 0.6, 0.7, 0.8], levels: [4]}
  # The tables show periodic borders, the default here. For this figure the paper does not say.
  - {wavelet: bior3.5, levels: [7]}
  - {wavelet: bior3.5, levels: [7], padding: symmetric, label: "bior3.5, symmetric borders"}
quick: {crop: 128, count: 2000}
