"""
VP against Lagrange interpolation
=================================

Both polynomials pass through the same 60 samples of a function with a kink. The Lagrange
polynomial spreads the kink's error over the whole interval. The VP interpolant keeps it local.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.interpolate import BarycentricInterpolator

import vpcli


def kink(x):
    return abs(x - 0.2)


nodes, x = vpcli.chebyshev_nodes(60), np.linspace(-1, 1, 2000)
interpolants = {
    "Lagrange": BarycentricInterpolator(nodes, kink(nodes))(x),
    "VP, theta 0.5": vpcli.interpolate(kink(nodes), x, theta=0.5),
}

figure, (above, below) = plt.subplots(2, sharex=True, figsize=(8, 5), layout="constrained")
above.plot(x, kink(x), color="0.6")
above.plot(nodes, kink(nodes), "k.")
above.set(ylabel="the function and its samples")
for name, values in interpolants.items():
    below.semilogy(x, abs(values - kink(x)), linewidth=1, label=name)
below.set(xlabel="x", ylabel="error", ylim=(1e-7, 1e-1))
below.legend()
plt.show()
