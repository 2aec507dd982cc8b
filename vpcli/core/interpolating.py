"""``vp``: the paper's interpolating basis, in any dimension (its Algorithms 5 and 6).

Cotronei, Themistoclakis and Van Barel (2025), doi:10.48550/arXiv.2503.12403.
"""

import math
from functools import partial

import numpy as np

from vpcli.core.basis import Details
from vpcli.core.matrices import ByDctsOrMatrices
from vpcli.core.matrix_step import LONGEST, MatrixStep, cached_matrix_step
from vpcli.core.step import Step, cached_step
from vpcli.core.window import half_width
from vpcli.support.arrays import Array, Axes, Shape, along
from vpcli.support.checks import check_choice, check_theta
from vpcli.support.threads import for_lines


class Interpolating(ByDctsOrMatrices):
    """Each level pads an axis to 3n samples, and turns them into n coarse ones and 2n details."""

    name = "vp"
    theta: float

    def __init__(self, theta: float, padding: str = "repeat", *, scale: bool = True) -> None:
        self.theta = check_theta(theta)
        self.padding = check_choice(padding, "padding", ("repeat", "zero"))
        self.scales = (math.sqrt(3), math.sqrt(3 / 2)) if scale else (1.0, 1.0)

    def options(self) -> dict[str, object]:
        return {"theta": self.theta, "padding": self.padding, "scale": self.scales[0] != 1}

    def coarse_length(self, length: int) -> int:
        return -(-length // 3)

    def split_length(self, length: int) -> int:
        return 3 * self.coarse_length(length)

    def pad_lines(self, lines: Array) -> Array:
        """Extend the last axis to a multiple of three."""
        if not (length := lines.shape[-1]) % 3:
            return lines
        padded = np.empty_like(lines, shape=(*lines.shape[:-1], self.split_length(length)))
        padded[..., :length] = lines
        padded[..., length:] = lines[..., -1:] if self.padding == "repeat" else 0
        return padded

    def split_by_dcts(self, state: Array, axes: Axes) -> tuple[Array, Details]:
        parts = {"": state}
        for axis in reversed(axes):
            for key in list(parts):
                x = parts.pop(key)
                n = self.coarse_length(x.shape[axis])
                step = self._step(x, axis)
                a, b = parts["a" + key], parts["d" + key] = _like(x, axis, n), _like(x, axis, 2 * n)
                for_lines(partial(self._decompose, step), axis, x, a, b)
        return parts.pop("a" * len(axes)), dict(sorted(parts.items()))

    def _decompose(self, step: Step | MatrixStep, x: Array, a: Array, b: Array) -> None:
        """Lines are padded a block at a time, while they are in the cache."""
        step.decompose(self.pad_lines(x), a, b)

    def merge_by_dcts(self, state: Array, details: Details, axes: Axes, shape: Shape) -> Array:
        parts = {"a" * len(axes): state, **details}
        for axis in axes:
            for key in [key[1:] for key in parts if key[0] == "a"]:
                a, b = parts.pop("a" + key), parts.pop("d" + key)
                x = _like(a, axis, 3 * a.shape[axis])
                for_lines(self._step(x, axis).reconstruct, axis, x, a, b)
                parts[key] = x[along(axis, slice(shape[axis]))]
        return parts[""]

    def _step(self, x: Array, axis: int) -> Step | MatrixStep:
        """Building a `MatrixStep` costs about as much as ``n`` lines do by DCTs."""
        n, lines = self.coarse_length(x.shape[axis]), x.size // x.shape[axis]
        kind = cached_matrix_step if n <= min(LONGEST, lines) else cached_step
        return kind(n, half_width(n, self.theta), self.scales, x.dtype)


def _like(x: Array, axis: int, length: int) -> Array:
    """An empty array like ``x``, with another length along one axis."""
    return np.empty((*x.shape[:axis], length, *x.shape[axis + 1 :]), x.dtype)
