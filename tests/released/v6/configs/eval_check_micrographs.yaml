# The estimated gain against the true one, where the noise is real.
kind: pairs
title: "The estimated gain on micrographs (FMD)"
plot: estimate
noisy: [fmd]
methods:
  - {label: "the paper's", check: true}
  - {label: adaptive, method: adaptive, check: true}
quick: {crop: 64}
