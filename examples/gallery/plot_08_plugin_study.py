"""
A study of your own method
==========================

A plugin is a Python file with a denoiser or a wavelet in it. A study compares it with VP on the
same draws of noise. The bars are 95% intervals.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt

import vpcli

PLUGIN = """
from scipy.ndimage import median_filter

def running_median(noisy, size):
    return median_filter(noisy, size)
"""
study = {
    "kind": "denoising",
    "inputs": ["blocks", "doppler"],
    "length": 2187,
    "snr": [5, 10, 15, 20],
    "draws": 5,
    "methods": [
        {"label": "VP"},
        {"label": "median of 15", "method": "running_median", "options": {"size": 15}},
    ],
}
with TemporaryDirectory() as folder:
    path = Path(folder, "mine.py")
    path.write_text(PLUGIN)
    table = vpcli.run_study(study, plugin=path)

figure, axes = plt.subplots(1, 2, figsize=(8, 3.5), sharey=True, layout="constrained")
for ax, (name, cases) in zip(axes, table.groupby("input"), strict=True):
    for label, rows in cases.groupby("method"):
        ax.errorbar(rows["snr"], rows["snr_out"], rows["score_margin"], capsize=3, label=label)
    ax.set(title=name, xlabel="input SNR (dB)")
axes[0].set_ylabel("output SNR (dB)")
axes[0].legend()
plt.show()
