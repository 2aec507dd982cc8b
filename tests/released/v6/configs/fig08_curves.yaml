# Quality against the compression ratio. The two depths leave approximations of like size.
kind: compression
title: "Figure 8: VP against bior3.5"
inputs: [lena, baboon, boat, peppers]  # names, or your own files
gray: true
cr: [2, 4, 8, 16, 32, 64, 128]
methods:  # the best of the listed thetas and levels is taken
  - {wavelet: vp, thetas: [0.5, 0.6, 0.7, 0.8], levels: [4]}
  # The tables show periodic borders, the default here. For this figure the paper does not say.
  - {wavelet: bior3.5, levels: [7]}
  - {wavelet: bior3.5, levels: [7], padding: symmetric, label: "bior3.5, symmetric borders"}
quick: {crop: 128}
