# Figure 9 from close by. The paper does not say which rope it shows.
kind: reconstruction
title: "Figure 10: Boats at CR 16, zoomed on a rope"
inputs: [boat]
cr: 16
zoom: [40, 280, 128]  # top, left, side
methods:  # the best of the listed thetas and levels is taken
  - {wavelet: bior3.5, levels: [7]}
  - {wavelet: vp, thetas: [0.5, 0.6, 0.7, 0.8], levels: [4]}
