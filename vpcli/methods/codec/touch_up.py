"""A small filter that the decoder runs over an image, with weights that the encoder has fitted.

Quantising leaves ripples beside edges. Each pixel moves toward those of its 5 x 5 neighbours that
are close to it in value, which smooths the ripples and spares the edge. Planes are in steps.
"""

import numpy as np

from vpcli.methods.compiled import kernel
from vpcli.support.arrays import Array

_FILTER_RADIUS = 2
# Neighbours at the same distance form a ring, and share their weights.
_RING = np.array(
    [[4, 3, 2, 3, 4], [3, 1, 0, 1, 3], [2, 0, -1, 0, 2], [3, 1, 0, 1, 3], [4, 3, 2, 3, 4]]
)
_RINGS = 5
_WEIGHT_UNIT = 256  # a weight is a signed byte over this
_PIXELS_AT_ONCE, _FITTED_PIXELS = 2**13, 2**17


def weight_count(*, is_first: bool) -> int:
    """The number of weights in one plane's touch-up filter.

    Each ring of neighbours has two. In planes after the first it has a third, for the neighbours
    whose values in the first plane are close to the pixel's.
    """
    return _RINGS * (2 if is_first else 3)


def fit(decoded: Array, first: Array | None, original: Array) -> Array:
    """The least-squares weights of the filter from ``decoded`` to ``original``, as signed bytes."""
    rows = np.arange(0, len(decoded), decoded.size // _FITTED_PIXELS + 1)
    terms = _terms(*_padded(decoded, first), rows, weight_count(is_first=first is None))
    terms = terms.reshape(len(terms), -1)
    gram = np.einsum("in,jn->ij", terms, terms)
    pull = np.einsum("in,n->i", terms, (original[rows] - decoded[rows]).ravel())
    ridge = (1e-5 * gram.diagonal().mean() + 1e-9) * np.eye(len(gram))
    weights = np.clip(np.rint(_WEIGHT_UNIT * np.linalg.solve(gram + ridge, pull)), -128, 127)
    helps = weights @ gram @ weights < 2 * _WEIGHT_UNIT * weights @ pull
    return (weights * helps).astype(np.int8)


def apply(decoded: Array, first: Array | None, weights: Array) -> Array:
    """A decoded plane after its touch-up filter.

    ``first`` is the part's first plane, which guides the filter. It is None for that plane itself.
    """
    if not weights.any():
        return decoded
    result, padded = decoded.copy(), _padded(decoded, first)
    height, width = decoded.shape
    count = _PIXELS_AT_ONCE // width + 1
    for start in range(0, height, count):
        terms = _terms(*padded, np.arange(start, min(start + count, height)), len(weights))
        result[start : start + count] += np.einsum("i,iyx->yx", weights / _WEIGHT_UNIT, terms)
    return result


def _padded(decoded: Array, first: Array | None) -> tuple[Array, Array]:
    plane = np.pad(decoded, _FILTER_RADIUS, "edge")
    return plane, plane if first is None else np.pad(first, _FILTER_RADIUS, "edge")


def _terms(plane: Array, first: Array, rows: Array, count: int) -> Array:
    """The touch-up filter's regressors at the pixels of these rows, by (weight, row, column)."""
    terms = np.zeros((count, len(rows), plane.shape[1] - 2 * _FILTER_RADIUS))
    _add_terms(plane, first, rows, terms)
    return terms


@kernel
def _add_terms(plane: Array, first: Array, rows: Array, terms: Array) -> None:
    count, _, width = terms.shape
    for n in range(len(rows)):
        y = rows[n]
        here = plane[y + _FILTER_RADIUS, _FILTER_RADIUS:]
        here_first = first[y + _FILTER_RADIUS, _FILTER_RADIUS:]
        for down in range(2 * _FILTER_RADIUS + 1):
            for right in range(2 * _FILTER_RADIUS + 1):
                ring = _RING[down, right]
                if ring < 0:
                    continue
                there, there_first = plane[y + down, right:], first[y + down, right:]
                narrow, wide = terms[ring, n], terms[_RINGS + ring, n]
                for x in range(width):
                    gap = there[x] - here[x]
                    narrow[x] += gap / (1 + gap * gap)
                    wide[x] += 9 * gap / (9 + gap * gap)
                if count > 2 * _RINGS:
                    guided = terms[2 * _RINGS + ring, n]
                    for x in range(width):
                        gap = there_first[x] - here_first[x]
                        guided[x] += 4 * (there[x] - here[x]) / (4 + gap * gap)
