"""``denoise``: the paper's method, the adaptive one, and their models of the noise.

A *unit* is what a method denoises at once: one signal, one page of a stack, or one volume. A
*plane* is one of a unit's decorrelated channels. The first plane of an image is its brightness.
"""

from vpcli.methods.denoising.result import Channel, Denoised

__all__ = ["Channel", "Denoised"]  # pickles of format version 1 look for them here
