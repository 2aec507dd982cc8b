"""``compress``: keeping the largest coefficients, and the search for the best basis to do it in."""

from vpcli.methods.compression.compress import Compressed

__all__ = ["Compressed"]  # pickles of format version 1 look for it here
