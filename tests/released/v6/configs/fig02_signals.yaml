# The six test signals, short enough that the chirps' oscillations can be seen.
kind: signals
title: "Figure 2: the test signals"
inputs: [blocks, bumps, heavisine, doppler, quadchirp, mishmash]
length: 1024
