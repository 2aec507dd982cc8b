# Not in the paper: what theta does to the basis. A larger theta makes the tails die faster.
kind: functions
title: "A VP scaling function and wavelet at n = 27"
n: 27
thetas: [0.1, 0.5, 0.9]
points: 1001
