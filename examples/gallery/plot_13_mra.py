"""
A multiresolution analysis
==========================

``mra`` splits a signal into parts that add up to it. With ``vp-stationary``, each part holds one
octave and has no delay, so the heartbeats stand at the same times in all of them.
"""

import matplotlib.pyplot as plt
import pywt

import vpcli

ecg = pywt.data.ecg()[:1001].astype(float)  # any length will do
smooth, *details = vpcli.mra(ecg, "vp-stationary", level=5)

curves = {"signal": ecg, "smooth": smooth}
curves |= {f"level {5 - number}": detail for number, detail in enumerate(details)}
figure, axes = plt.subplots(len(curves), sharex=True, figsize=(8, 7), layout="constrained")
for ax, (name, curve) in zip(axes, curves.items(), strict=True):
    ax.plot(curve, linewidth=0.8)
    ax.set_ylabel(name)
axes[-1].set_xlabel("sample")
plt.show()
