# The cases of Table 2 with the orthonormal basis. Each method gets its best theta and depth.
kind: compression
title: "vp-ortho against CDF 9/7"
plot: difference
inputs: [lena, peppers, baboon]
gray: true
keep: [50, 25, 10, 5, 2, 1, 0.5]
methods:
  - {wavelet: vp-ortho}
  - {wavelet: bior4.4, label: "bior4.4, periodic borders"}
  - {wavelet: cdf97, label: "CDF 9/7, mirrored borders"}
