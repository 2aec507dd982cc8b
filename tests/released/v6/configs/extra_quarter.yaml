# The paper remarks that one step with 25% kept is possible for VP, but not for db2 and bior3.5.
kind: compression
title: "One step, with 25% of the coefficients kept or a little more"
plot: difference
inputs: [lena, peppers, baboon]
gray: true
keep: [30, 28, 26, 25]
methods:
  - {wavelet: vp, levels: [1]}
  - {wavelet: db2, levels: [1]}
  - {wavelet: bior3.5, levels: [1]}
quick: {crop: 128}
