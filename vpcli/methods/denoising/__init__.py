"""``denoise``: the paper's method, the adaptive one, and what they know about the noise."""

from vpcli.methods.denoising.result import Channel, Denoised

__all__ = ["Channel", "Denoised"]  # pickles of format version 1 look for them here
