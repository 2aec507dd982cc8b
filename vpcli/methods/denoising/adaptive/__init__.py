"""The adaptive denoiser: shrinkage in VP bases, and for images a regression on similar patches."""
