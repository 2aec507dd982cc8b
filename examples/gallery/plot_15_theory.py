"""
The theory in numbers
=====================

The Lebesgue constant is the factor by which interpolation can amplify an error in the samples. For
Lagrange interpolation, which is theta 0, it grows like the logarithm of the number of nodes. For
any other theta it is bounded. So the VP interpolant converges for every continuous function, at the
rate of the best polynomial. For ``|x|`` and ``|x|^3``, that error falls like 1/n and 1/n^3.
"""

import matplotlib.pyplot as plt
import numpy as np

import vpcli

x = np.cos(np.linspace(0, np.pi, 2001))
counts = [10, 20, 40, 80, 160, 320]


def lebesgue_constant(n, theta):
    return sum(abs(vpcli.interpolate(unit, x, theta=theta)) for unit in np.eye(n)).max()


def largest_error(n, theta, power):
    polynomial = vpcli.interpolant(abs(vpcli.chebyshev_nodes(n)) ** power, theta=theta)
    return abs(polynomial(x) - abs(x) ** power).max()


figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.5), layout="constrained")
for colour, theta in zip(("k", "C0", "C1", "C2"), (0, 0.1, 0.5, 0.9), strict=True):
    constants = [lebesgue_constant(n, theta) for n in counts]
    left.semilogx(counts, constants, "o-", color=colour, label=f"theta {theta}")
    for power in (1, 3):
        errors = [largest_error(n, theta, power) for n in counts]
        right.loglog(counts, errors, "o-", color=colour, markersize=3)
        rate = np.log2(errors[-2] / errors[-1])
        print(f"theta {theta}, |x|^{power}: the error falls like n^-{rate:.2f}")
left.set(xlabel="nodes", ylabel="Lebesgue constant")
left.legend()
right.set(xlabel="nodes", ylabel="largest error for $|x|$ and $|x|^3$")
plt.show()
