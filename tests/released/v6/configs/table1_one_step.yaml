# One step of each wavelet. VP takes the best theta of 0.1, 0.2, ..., 0.9.
kind: compression
title: "Table 1: one step"
plot: difference  # the first method's lead over each
inputs: [lena, peppers, baboon]
gray: true
keep: [50, 40, 30]  # percent of the coefficients
methods:
  - {wavelet: vp, levels: [1]}
  - {wavelet: db2, levels: [1]}
  - {wavelet: bior3.5, levels: [1]}
# There is no quick form: only whole images can be checked against the paper.
