# The estimated gain against the true one, where the noise is real.
kind: pairs
title: "The estimated gain on high-ISO photographs (CC15)"
plot: estimate
noisy: [cc15]
methods:
  - {label: "the paper's", check: true}
  - {label: adaptive, method: adaptive, check: true}
quick: {crop: 64}
