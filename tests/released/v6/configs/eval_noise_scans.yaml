# Each scan is denoised by itself, and scored against the mean of the others. The scans drift, so
# each one's gain, offset and slope against their mean are taken out first.
kind: noises
title: "Repeated EPR and Raman scans"
signals: scans
draws: 40
quick: {draws: 2}
