# The energy of the coefficients after each step, with and without the scale factors.
# The paper does not say how its signals are drawn, so both Gaussian and uniform ones are shown.
kind: energy
title: "Figure 1: energy by step"
length: 2187  # 3^7, so no step pads
theta: 0.5
level: 7
draws: 100
seed: 0
