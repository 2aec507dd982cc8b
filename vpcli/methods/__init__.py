"""Denoising, compression, metrics and test signals: arrays in, results out."""
