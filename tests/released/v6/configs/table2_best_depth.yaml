# Every depth is tried, and "steps" is the smallest that reaches the best PSNR to three decimals.
kind: compression
title: "Table 2: the best depth"
plot: difference  # the first method's lead over each
inputs: [lena, peppers, baboon]
gray: true
keep: [50, 25, 10, 5, 2, 1, 0.5]  # percent of the coefficients
methods:
  - {wavelet: vp}
  - {wavelet: db2}
  - {wavelet: bior3.5}
# There is no quick form: only whole images can be checked against the paper.
