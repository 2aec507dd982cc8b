# The paper says that padding with zeros changes next to nothing. These are the cases of Figure 8.
kind: compression
title: "Compression with the last sample repeated, against padding with zeros"
plot: difference
inputs: [lena, baboon, boat, peppers]
gray: true
cr: [2, 4, 8, 16, 32, 64, 128]
methods:
  - {wavelet: vp, thetas: [0.5, 0.6, 0.7, 0.8], levels: [4]}
  - {wavelet: vp, thetas: [0.5, 0.6, 0.7, 0.8], levels: [4], padding: zero, label: zero padding}
quick: {crop: 128}
