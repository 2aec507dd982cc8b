"""The simulator and the trainer of the two networks that denoise signals: ``make train``."""
