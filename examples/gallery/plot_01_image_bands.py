"""
The bands of an image
=====================

One level keeps a third of the rows and a third of the columns as a coarse image. The other eight
ninths of the coefficients are details. They are near zero except at edges.
"""

import matplotlib.pyplot as plt
from skimage.data import camera

import vpcli

coarse, (horizontal, vertical, diagonal) = vpcli.wavedec2(camera(), "vp", theta=0.5, level=1)

ratios = {"width_ratios": [1, 2], "height_ratios": [1, 2]}
figure, axes = plt.subplots(2, 2, figsize=(7, 7), layout="constrained", **ratios)
axes[0, 0].imshow(coarse, "gray")
for ax, band in zip(axes.flat[1:], (vertical, horizontal, diagonal), strict=True):
    ax.imshow(abs(band), "gray_r", vmax=40)
titles = "approximation", "vertical edges", "horizontal edges", "diagonal edges"
for ax, title in zip(axes.flat, titles, strict=True):
    ax.set(title=title, xticks=[], yticks=[])
plt.show()
