"""``vp``: the paper's interpolating basis, in any dimension (its Algorithms 5 and 6)."""

import math

import numpy as np

from vpcli.core.basis import Axes, Basis, Details, Shape, along, quadrants
from vpcli.core.checks import Array, check_choice, check_theta
from vpcli.core.step import Step, cached_step
from vpcli.core.threads import map_lines
from vpcli.core.window import half_width


class Interpolating(Basis):
    """Each level pads an axis to 3n samples, and turns them into n coarse ones and 2n details."""

    name = "vp"
    theta: float

    def __init__(self, theta: float, padding: str = "repeat", scale: bool = True) -> None:
        self.theta = check_theta(theta)
        self.padding = check_choice(padding, "padding", ("repeat", "zero"))
        self.scales = (math.sqrt(3), math.sqrt(3 / 2)) if scale else (1.0, 1.0)

    def coarse_length(self, length: int) -> int:
        return -(-length // 3)

    def split_length(self, length: int) -> int:
        return 3 * self.coarse_length(length)

    def pad(self, x: Array, axes: Axes) -> Array:
        widths = [(0, -length % 3 * (axis in axes)) for axis, length in enumerate(x.shape)]
        if not any(after for _, after in widths):
            return x
        return np.pad(x, widths, "edge") if self.padding == "repeat" else np.pad(x, widths)

    def split(self, state: Array, axes: Axes) -> tuple[Array, Details]:
        state = self.pad(state, axes)
        for axis in axes:
            state = map_lines(self._step(state, axis).decompose, state, axis, state.shape[axis])
        details = quadrants(state, axes, [state.shape[axis] // 3 for axis in axes])
        return details.pop("a" * len(axes)), details

    def merge(self, state: Array, details: Details, axes: Axes, shape: Shape) -> Array:
        padded = [length * (3 if axis in axes else 1) for axis, length in enumerate(state.shape)]
        fine = np.empty(padded, state.dtype)
        for key, view in quadrants(fine, axes, [state.shape[axis] for axis in axes]).items():
            view[...] = details.get(key, state)
        del view  # so that the packed copy is freed after the first axis
        for axis in axes:
            fine = map_lines(self._step(fine, axis).reconstruct, fine, axis, fine.shape[axis])
            fine = fine[along(axis, slice(shape[axis]))]
        return fine

    def _step(self, x: Array, axis: int) -> Step:
        n = x.shape[axis] // 3
        return cached_step(n, half_width(n, self.theta), self.scales, x.dtype)
