"""How coefficients are shrunk: empirical Bayes, thresholds, and transforms at several shifts."""
