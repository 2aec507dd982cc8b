# One level: the approximation at the top left, and the magnitudes of the details around it.
kind: decomposition
title: "Figure 6: one level of VP and of db2"
inputs: [baboon]
methods:
  - {wavelet: vp, thetas: [0.5], levels: [1]}
  - {wavelet: db2, levels: [1]}
quick: {crop: 128}
