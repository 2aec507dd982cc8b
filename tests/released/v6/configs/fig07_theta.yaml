# PSNR against theta. The paper does not give the depth; this is that of its Figure 8.
kind: sweep
title: "Figure 7: compression, by theta"
task: compress
inputs: [lena, baboon, boat, peppers]  # names, or your own files
gray: true
thetas: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
level: 4
cr: [2, 4, 8, 16, 32, 64, 128]
quick: {crop: 128}
