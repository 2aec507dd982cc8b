"""A deringing filter that the decoder runs over an image, with weights fitted by the encoder.

Quantising leaves ripples beside edges. Each pixel moves toward those of its 5 x 5 neighbours that
are close to it in value, which smooths the ripples and spares the edge. Values are in units of
the quantiser step.
"""

import numpy as np

from vpcli.methods.compiled import kernel
from vpcli.support.arrays import Array
from vpcli.support.threads import thread_map

_FILTER_RADIUS = 2
# Neighbours at the same distance form a ring, and share their weights.
_RING = np.array(
    [[4, 3, 2, 3, 4], [3, 1, 0, 1, 3], [2, 0, -1, 0, 2], [3, 1, 0, 1, 3], [4, 3, 2, 3, 4]]
)
_RINGS = 5
_WEIGHT_UNIT = 256  # a weight is a signed byte over this
_PIXELS_AT_ONCE, _FITTED_PIXELS = 2**13, 2**17


def weight_count(index: int) -> int:
    """Return the number of weights in the deringing filter of the colour plane at ``index``.

    Each ring of neighbours has two. In planes after the first it has a third, for the neighbours
    whose values in the first plane are close to the pixel's.
    """
    return _RINGS * (3 if index else 2)


def fit(planes: list[Array], index: int, original: Array) -> Array:
    """Return least-squares filter weights from ``planes[index]`` to ``original``, as int8."""
    decoded = planes[index]
    rows = np.arange(0, len(decoded), decoded.size // _FITTED_PIXELS + 1)
    terms = _terms(*_padded(planes, index), rows, weight_count(index))
    terms = terms.reshape(len(terms), -1)
    gram = np.einsum("in,jn->ij", terms, terms)
    pull = np.einsum("in,n->i", terms, (original[rows] - decoded[rows]).ravel())
    ridge = (1e-5 * gram.diagonal().mean() + 1e-9) * np.eye(len(gram))
    weights = np.clip(np.rint(_WEIGHT_UNIT * np.linalg.solve(gram + ridge, pull)), -128, 127)
    helps = weights @ gram @ weights < 2 * _WEIGHT_UNIT * weights @ pull
    return (weights * helps).astype(np.int8)


def apply(planes: list[Array], filters: list[Array]) -> Array:
    """Return the decoded planes as one array, each filtered with its weights if there are any."""
    result = np.array(planes)

    def filter_plane(index: int) -> None:
        weights, padded = filters[index] / _WEIGHT_UNIT, _padded(planes, index)
        height, width = planes[index].shape
        count = _PIXELS_AT_ONCE // width + 1
        for start in range(0, height, count):
            terms = _terms(*padded, np.arange(start, min(start + count, height)), len(weights))
            result[index, start : start + count] += np.einsum("i,iyx->yx", weights, terms)

    list(thread_map(filter_plane, [i for i, weights in enumerate(filters) if weights.any()]))
    return result


def _padded(planes: list[Array], index: int) -> tuple[Array, Array]:
    """Return ``planes[index]`` and the first plane, which guides its filter, with padded edges."""
    plane = np.pad(planes[index], _FILTER_RADIUS, "edge")
    return plane, np.pad(planes[0], _FILTER_RADIUS, "edge") if index else plane


def _terms(plane: Array, first: Array, rows: Array, count: int) -> Array:
    """Return the deringing filter's regressors in these image rows, as (weight, row, column)."""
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
