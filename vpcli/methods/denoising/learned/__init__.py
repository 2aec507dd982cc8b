"""Two small networks, trained on simulated signals: one reads the noise, and one sets the gains.

The trainer, in the repository's folder ``training``, runs this same code on PyTorch's tensors.
"""
