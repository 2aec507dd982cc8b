# What the VP basis adds on photographs. Every entry has the same sigma, shifts, posterior mean and
# Wiener pass, and none has the step with similar patches. The first takes the mean over two bases,
# as the adaptive method does.
kind: denoising
title: "Photographs: VP bases against classical wavelets with the same passes"
plot: gain
inputs: [camera, astronaut, coffee, chelsea, rocket, coins, brick, grass, gravel]
gray: true
sigma: [25]  # gray values
draws: 1
seed: 0
methods:
  - {label: VP wavelets and packets, method: vp-passes, noise: white}
  - {label: vp-ortho, method: shifted, wavelets: [vp-ortho], thetas: [0.99]}
  - {label: db2, method: shifted, wavelets: [db2]}
  - {label: sym4, method: shifted, wavelets: [sym4]}
  - {label: coif2, method: shifted, wavelets: [coif2]}
  - {label: sym7, method: shifted, wavelets: [sym7]}
quick: {crop: 128}
