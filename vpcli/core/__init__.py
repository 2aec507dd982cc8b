"""VP bases, transforms and norms, on NumPy and SciPy alone."""
