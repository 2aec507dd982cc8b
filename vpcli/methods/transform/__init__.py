"""``wavedec`` and ``waverec``, and every wavelet by name."""

import sys

from vpcli.methods.transform import cdf97, classical
from vpcli.methods.transform.coefficients import Coefficients

# Pickles of format version 1 look for Coefficients in this package, and then for the class of
# their basis under one of these names.
__all__ = ["Coefficients"]
sys.modules["vpcli.methods.cdf97"] = cdf97
sys.modules["vpcli.methods.classical"] = classical
