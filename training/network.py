"""The package's U-Net on PyTorch's tensors, and the sizes of the two networks."""

from collections.abc import Sequence
from typing import Any, ClassVar

import torch
from torch.nn import functional

from vpcli.methods.denoising.learned.bands import EDGES
from vpcli.methods.denoising.learned.gain_network import SPECTRUM_BANDS
from vpcli.methods.denoising.learned.noise_network import STRIDE
from vpcli.methods.denoising.learned.unet import UNet

Weights = dict[str, torch.Tensor]
_WHOLE_WIDTH = 96  # the features of a signal as a whole


class TorchUNet(UNet):
    """The same network, with PyTorch's convolution, so that it has gradients."""

    xp: ClassVar[Any] = torch

    def layer(self, name: str, x: Any) -> Any:
        kernel, bias = self.weights[name], self.weights[f"{name}.bias"]
        # Both become images of one row, with their channels last in memory, which is fastest.
        image, kernel = (each[:, None].permute(0, 3, 1, 2) for each in (x, kernel))
        result = functional.conv2d(image, kernel, bias, padding=(0, kernel.shape[3] // 2))
        return result.permute(0, 2, 3, 1)[:, 0]

    def relu(self, x: Any) -> Any:
        return torch.relu(x)


def initial_weights(network: str) -> Weights:
    """Random weights for the network "noise" or "gains"."""
    if network == "noise":
        shapes = _shapes(21 * STRIDE + 65, (32, 48, 48, 64, 64, 64), 6 * STRIDE, taps=3)
        shapes["statistics.first"] = (_WHOLE_WIDTH, 1, 80)
        shapes["statistics.second"] = (_WHOLE_WIDTH, 1, _WHOLE_WIDTH)
        shapes["summary"] = (3 + SPECTRUM_BANDS, 1, _WHOLE_WIDTH)
    else:
        shapes = _shapes(4 * len(EDGES) + 8, (32, 48, 64, 64, 64, 64), 2 * len(EDGES) + 3, taps=5)
    generator, weights = torch.Generator().manual_seed(0), {}
    for name, (outputs, taps, inputs) in shapes.items():
        # Each residual block starts near the identity, and each output near zero.
        size = 0.15 if name.endswith(("second", "last", "summary", "spread")) else 0.7
        draws = torch.randn(outputs, taps, inputs, generator=generator)
        weights[name] = draws * size / (taps * inputs) ** 0.5
        weights[f"{name}.bias"] = torch.zeros(outputs)
    return weights


def _shapes(
    inputs: int, widths: Sequence[int], outputs: int, taps: int
) -> dict[str, tuple[int, int, int]]:
    """The shape of each kernel of a U-Net, as (output, tap, input)."""
    shapes = {"first": (widths[0], 1, inputs), "last": (outputs, 1, widths[0])}
    for level, width in enumerate(widths):
        is_bottom = level == len(widths) - 1
        for way in ("down", "up"):
            block = f"{'bottom' if is_bottom else level}.{way}"
            shapes[f"{block}.first"] = (width, taps, width)
            shapes[f"{block}.second"] = (width, 3, width)
        if not is_bottom:
            shapes[f"{level}.shrink"] = (widths[level + 1], 1, 2 * width)
            shapes[f"{level}.grow"] = (2 * width, 1, widths[level + 1])
    shapes["pool"] = (_WHOLE_WIDTH, 1, widths[-1])
    shapes["whole"] = (_WHOLE_WIDTH, 1, _WHOLE_WIDTH)
    shapes["spread"] = (widths[-1], 1, _WHOLE_WIDTH)
    return shapes
