"""The level that ``vp`` and ``vp-ow`` share: pad to 3n samples, and keep n coarse values."""

from abc import abstractmethod
from functools import partial
from typing import Protocol

import numpy as np

from vpcli.core.basis import Details
from vpcli.core.decimated import cut_padding
from vpcli.core.matrices import ByDctsOrMatrices
from vpcli.support.arrays import Array, Axes, Shape
from vpcli.support.checks import check_choice, check_theta
from vpcli.support.threads import for_lines


class LineStep(Protocol):
    """One level along the last axis, between 3n samples ``x``, n values ``a`` and 2n details ``b``.

    Each method writes its result into its arguments: into ``a`` and ``b``, or else into ``x``.
    """

    def decompose(self, x: Array, a: Array, b: Array) -> None: ...

    def reconstruct(self, x: Array, a: Array, b: Array) -> None: ...

    def decompose_adjoint(self, x: Array, a: Array, b: Array) -> None: ...

    def reconstruct_adjoint(self, x: Array, a: Array, b: Array) -> None: ...


class Ternary(ByDctsOrMatrices):
    """A basis that pads an axis to 3n samples, and splits it into n coarse ones and 2n details."""

    theta: float
    radix = 3

    def __init__(self, theta: float, padding: str = "repeat") -> None:
        self.theta = check_theta(theta)
        self.padding = check_choice(padding, "padding", ("repeat", "zero"))

    @abstractmethod
    def line_step(self, x: Array, axis: int) -> LineStep:
        """The one-level transform to apply to the 1-D lines of ``x`` along this axis."""

    @abstractmethod
    def split_noise(self, variances: Array) -> tuple[Array, float]:
        """The variances after one level, for noise whose 3n DCT coefficients are uncorrelated.

        From their ``variances``, it returns those of the approximation's DCT, and the expected
        sum of the details' squares.
        """

    def options(self) -> dict[str, object]:
        return {"theta": self.theta, "padding": self.padding}

    def coarse_length(self, length: int) -> int:
        return -(-length // 3)

    def split_length(self, length: int) -> int:
        return 3 * self.coarse_length(length)

    def pad_lines(self, lines: Array, padding: str | None = None) -> Array:
        """Extend the last axis to a multiple of three, by default with this basis's padding."""
        if not (length := lines.shape[-1]) % 3:
            return lines
        padded = np.empty_like(lines, shape=(*lines.shape[:-1], self.split_length(length)))
        padded[..., :length] = lines
        padded[..., length:] = lines[..., -1:] if (padding or self.padding) == "repeat" else 0
        return padded

    def split_adjoint(self, state: Array, details: Details, axes: Axes, shape: Shape) -> Array:
        merge = self.merge_by_matrices if self.uses_matrices(shape, axes) else self.merge_by_dcts
        return merge(state, details, axes, shape, adjoint=True)

    def merge_adjoint(self, state: Array, axes: Axes) -> tuple[Array, Details]:
        uses_matrices = self.uses_matrices(state.shape, axes)
        split = self.split_by_matrices if uses_matrices else self.split_by_dcts
        return split(state, axes, adjoint=True)

    def split_by_dcts(
        self, state: Array, axes: Axes, *, adjoint: bool = False
    ) -> tuple[Array, Details]:
        """Decompose one level, axis after axis, or else apply the reconstruction's adjoint."""
        parts = {"": state}
        for axis in reversed(axes):
            for key in list(parts):
                x = parts.pop(key)
                n = self.coarse_length(x.shape[axis])
                kernel = partial(self._split_block, self.line_step(x, axis), adjoint)
                a, b = parts["a" + key], parts["d" + key] = _like(x, axis, n), _like(x, axis, 2 * n)
                for_lines(kernel, axis, x, a, b)
        return parts.pop("a" * len(axes)), dict(sorted(parts.items()))

    def _split_block(self, step: LineStep, adjoint: bool, x: Array, a: Array, b: Array) -> None:
        """Pad the lines ``x``, and write their approximation to ``a`` and details to ``b``."""
        if adjoint:  # `merge` drops the padding, and the transpose of that pads with zeros
            step.reconstruct_adjoint(self.pad_lines(x, "zero"), a, b)
        else:
            step.decompose(self.pad_lines(x), a, b)

    def merge_by_dcts(
        self, state: Array, details: Details, axes: Axes, shape: Shape, *, adjoint: bool = False
    ) -> Array:
        """Reconstruct one level, axis after axis, or else apply the decomposition's adjoint."""
        parts = {"a" * len(axes): state, **details}
        add_to_last = adjoint and self.padding == "repeat"
        for axis in axes:
            for key in [key[1:] for key in parts if key[0] == "a"]:
                a, b = parts.pop("a" + key), parts.pop("d" + key)
                x = _like(a, axis, 3 * a.shape[axis])
                step = self.line_step(x, axis)
                for_lines(step.decompose_adjoint if adjoint else step.reconstruct, axis, x, a, b)
                parts[key] = cut_padding(x, axis, shape[axis], add_to_last=add_to_last)
        return parts[""]


def _like(x: Array, axis: int, length: int) -> Array:
    """An empty array like ``x``, with another length along one axis."""
    return np.empty((*x.shape[:axis], length, *x.shape[axis + 1 :]), x.dtype)
