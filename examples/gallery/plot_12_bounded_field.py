"""
A field with a bound on its error
=================================

``max_error`` guarantees that no value changes by more than you allow. Gaps, such as the land in
this made-up map of sea temperatures, come back exactly.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage

import vpcli

rng = np.random.default_rng(0)
eddies, height = (ndimage.gaussian_filter(rng.normal(size=(200, 300)), s) for s in (4, 15))
field = (np.linspace(5, 25, 200)[:, None] + 20 * eddies).astype(np.float32)
field[height > 0.015] = np.nan

stored = vpcli.encode(field, max_error=0.01)
error = vpcli.decode(stored) - field

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 2.6), layout="constrained")
figure.colorbar(left.imshow(field, "inferno"), label="°C", shrink=0.8)
figure.colorbar(right.imshow(error, "coolwarm", vmin=-0.01, vmax=0.01), label="°C", shrink=0.8)
left.set(title=f"stored in 1/{field.nbytes / len(stored):.0f} of its size", xticks=[], yticks=[])
right.set(title=f"error: at most {np.nanmax(abs(error)):.4f}", xticks=[], yticks=[])
plt.show()
