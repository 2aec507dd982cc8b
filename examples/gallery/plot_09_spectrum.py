"""
A spectrum with photon noise and spikes
=======================================

The noise of counts grows with the signal. The adaptive method finds that out by itself, and
``despike`` removes the two cosmic-ray spikes.
"""

import matplotlib.pyplot as plt
import numpy as np

import vpcli

shift = np.linspace(200, 1800, 2000)
peaks = [(520, 8, 500), (1340, 40, 200), (1590, 25, 300)]
clean = 50 + sum(top / (1 + ((shift - at) / width) ** 2) for at, width, top in peaks)
counts = np.random.default_rng(0).poisson(clean)
counts[[700, 1100]] += 400

result = vpcli.denoise(counts, method="adaptive", despike=True)
print(f"{result.spikes} spikes; the noise depends on the signal: {result.noise.signal_dependent}")

figure, ax = plt.subplots(figsize=(8, 3.5), layout="constrained")
ax.plot(shift, counts, color="0.75", linewidth=0.6, label="measured")
ax.plot(shift, result.data, linewidth=1, label="denoised")
ax.set(xlabel="Raman shift (1/cm)", ylabel="counts")
ax.legend()
plt.show()
