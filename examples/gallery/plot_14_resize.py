"""
Resizing an image
=================

``resize`` samples the VP interpolant at another size. Here a photograph is halved and then doubled
again. A small theta keeps the most detail, and a large one rings less beside the edges.
"""

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image
from skimage.data import camera

import vpcli

image = camera().astype(np.float32)
small = Image.fromarray(image).resize((256, 256), Image.Resampling.BICUBIC)
doubled = {"Lanczos": np.asarray(small.resize(image.shape, Image.Resampling.LANCZOS))}
for theta in (0.1, 0.9):
    doubled[f"VP, theta {theta}"] = vpcli.resize(np.asarray(small), image.shape, theta=theta)

figure, axes = plt.subplots(1, 3, figsize=(8, 3), layout="constrained")
for ax, (name, result) in zip(axes, doubled.items(), strict=True):
    ax.imshow(result[110:210, 230:330], "gray", vmin=0, vmax=255)
    ax.set_title(f"{name}: {vpcli.psnr(image, result, data_range=255):.2f} dB", size=10)
    ax.set_axis_off()
plt.show()
