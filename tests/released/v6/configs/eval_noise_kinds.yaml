# Sixteen families of made-up signals. The networks' simulator has kinds like these.
# The smoothing spline is SciPy's, and chooses its smoothing by generalised cross-validation.
kind: noises
title: "Uneven and filtered noise on made-up signals"
draws: 12
quick: {draws: 1}
