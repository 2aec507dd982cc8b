"""The eight states of trellis-coded quantisation, which the quantiser and the coder both follow.

In an even state a coefficient is an even multiple of the step. In an odd state it is zero or an
odd multiple. The parity of its index among those choices picks the next state. A search along this
trellis gets nearly the error of the full step for the bits of twice the step.
"""

import numpy as np

STATES = 8
# By state, and by the parity of the index.
NEXT_STATE = np.array([[0, 2], [5, 7], [1, 3], [6, 4], [2, 0], [4, 6], [3, 1], [7, 5]], np.int64)
INDEX_BITS = 46
LARGEST_INDEX = 2**INDEX_BITS - 1
