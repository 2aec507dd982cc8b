"""A U-Net along one axis (Ronneberger, Fischer and Brox 2015), and the weights that we ship."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vpcli.support.blas import product

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")


@dataclass(frozen=True)
class UNet:
    """A U-Net on arrays of shape (signal, position, channel).

    ``weights`` holds each layer's kernel, of shape (output, tap, input), and its bias.
    """

    weights: Mapping[str, Any]
    xp: ClassVar[Any] = np  # the array library

    def __call__(self, x: Any, statistics: Any = None) -> tuple[Any, Any]:
        """Return the outputs at each position, and the features of each signal as a whole.

        The ``statistics`` of each signal, if the network takes any, have a single position.
        """
        levels = sum(name.endswith(".shrink") for name in self.weights)
        count, length, _ = x.shape
        x = self.xp.asarray(np.pad(x, [(0, 0), (0, -length % 2**levels), (0, 0)]))
        x, skipped = self.layer("first", x), []
        for level in range(levels):
            skipped.append(self._residual(f"{level}.down", x))
            x = self.layer(f"{level}.shrink", skipped[-1].reshape(count, x.shape[1] // 2, -1))
        x = self._residual("bottom.down", x)
        whole = self.relu(self.layer("pool", x)).mean(axis=1, keepdims=True)
        if statistics is not None:
            hidden = self.relu(self.layer("statistics.first", self.xp.asarray(statistics)))
            whole = whole + self.layer("statistics.second", hidden)
        whole = self.relu(self.layer("whole", whole))
        x = self._residual("bottom.up", x + self.layer("spread", whole))
        for level in reversed(range(levels)):
            x = self.layer(f"{level}.grow", x).reshape(count, 2 * x.shape[1], -1)
            x = self._residual(f"{level}.up", x + skipped[level])
        return self.layer("last", x)[:, :length], whole

    def layer(self, name: str, x: Any) -> Any:
        """The convolution of ``x`` with a layer's kernel, plus its bias. It pads with zeros."""
        kernel, (count, length, width) = self.weights[name], x.shape
        if (taps := kernel.shape[1]) > 1:
            padded = np.zeros((count, length + taps - 1, width), x.dtype)
            padded[:, taps // 2 :][:, :length] = x
            x = sliding_window_view(padded.reshape(count, -1), taps * width, axis=1)[:, ::width]
        rows = np.ascontiguousarray(x).reshape(count * length, -1)
        result = product(rows, kernel.reshape(len(kernel), -1).T)
        result += self.weights[f"{name}.bias"]
        return result.reshape(count, length, -1)

    def relu(self, x: Any) -> Any:
        return np.maximum(x, 0, out=x)

    def _residual(self, name: str, x: Any) -> Any:
        return x + self.layer(f"{name}.second", self.relu(self.layer(f"{name}.first", x)))


@cache
def trained(network: str, path: Path = WEIGHTS_FILE) -> UNet:
    """Load the U-Net named "noise" or "gains" from a file of plain arrays, without pickle."""
    with np.load(path, allow_pickle=False) as file:
        names = [name for name in file if name.startswith(f"{network}/")]
        return UNet({name.partition("/")[2]: file[name].astype(np.float32) for name in names})
