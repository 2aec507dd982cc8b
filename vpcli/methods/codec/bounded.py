"""Encoding with a bound on the error of every value.

The coefficients are coded at a step near the bound. The encoder then decodes them, and sends a
correction for each sample that is still too far off, as SPERR does: Li, Lindstrom and Clyne (2023),
doi:10.1109/IPDPS54959.2023.00104.
"""

import numpy as np

from vpcli.methods.codec import container
from vpcli.methods.codec.amendments import CORRECTION_BITS
from vpcli.methods.codec.decode import estimates, finished
from vpcli.methods.codec.goal import distances
from vpcli.methods.codec.header import OCTAVE, Header, Part
from vpcli.methods.codec.original import Original
from vpcli.methods.codec.quantiser import QuantisedPart
from vpcli.methods.codec.search import COARSEST_STEP_CODE, FINEST_STEP_CODE, Trials
from vpcli.support.arrays import Array

_STEP_IN_QUANTA = 0.75  # chosen on the two vorticity fields and the air temperatures
# Another machine's FFT differs by some 2**-50 of the values' range. This leaves a wide margin.
_ROUNDING_MARGIN = 2.0**-42
_FINEST_QUANTUM = 2.0**-34  # of the range; with less, the margin would leave too little


def encode_to_bound(
    original: Original, header: Header, bounds: Array, *, form: bytes, wavelet: str
) -> bytes:
    """Return the bytes of a .vpz file in which no value errs by more than its channel's bound."""
    quanta = _quanta(original.ranges, bounds)
    header = original.limited(header, quanta)
    with np.errstate(divide="ignore"):
        codes = OCTAVE * np.log2(_STEP_IN_QUANTA * quanta) - header.step_codes
    codes = np.clip(np.rint(codes), FINEST_STEP_CODE, COARSEST_STEP_CODE).astype(int)
    codes[quanta == 0] = COARSEST_STEP_CODE  # such values are stored exactly, without coefficients
    if header.mixing is not None:
        codes[:] = codes.min()
    trials = Trials(original, header, form=form, wavelet=wavelet)
    trials.choose_transform(int(np.median(codes)))
    header = trials.header_at(codes)

    def code_part(part: Part, trial: QuantisedPart) -> tuple[bytes, bytes]:
        found = estimates(header, trial.decoded(), part.channels)
        return trial.to_bytes(), _amendment(original, header, part, found, bounds)

    parts, amendments = zip(*trials.each_part(codes, code_part, "Encoding"), strict=True)
    return container.write(header, container.attachments(form, trials.alpha, amendments), [*parts])


def _quanta(ranges: Array, bounds: Array) -> Array:
    """Return each channel's quantiser step for corrections: the largest that keeps its bound.

    It is 0 where the bound is too tight for any step, so that the values must be stored exactly.
    """
    spans = np.ptp(ranges.astype(float), axis=1)
    bounds = np.minimum(bounds, spans)  # no value can be further off than that
    if ranges.dtype.kind != "f":
        quanta = 2 * np.floor(bounds) + 1
        last_place = np.spacing(np.abs(ranges.astype(float)).max(axis=1))
        return np.where((quanta >= _FINEST_QUANTUM * spans) & (quanta > 8 * last_place), quanta, 0)
    with np.errstate(over="ignore"):
        last_place = np.spacing(np.abs(ranges).max(axis=1)).astype(float)
    quanta = np.maximum(1.999 * bounds - last_place, bounds)
    least = last_place * (8 if ranges.itemsize == 8 else 1 / 16)
    return np.where(quanta >= np.maximum(least, _FINEST_QUANTUM * spans), quanta, 0)


def _amendment(
    original: Original, header: Header, part: Part, found: Array, bounds: Array
) -> bytes:
    """Return the coded corrections that bring a decoded tile, ``found``, within its error bounds.

    They leave a margin, since another machine may decode slightly different values.
    """
    assert header.limits is not None
    each = (part.channels, *[None] * (found.ndim - 1))
    values, quanta = original.values[part.index], header.limits.quanta[each]
    with np.errstate(all="ignore"):
        wanted = np.rint((values - found) / quanta)
    corrections = np.where(np.abs(wanted) < 2**CORRECTION_BITS, wanted, 0).astype(np.int64)

    spans = np.ptp(header.limits.ranges, axis=1)
    spans = np.full_like(spans, spans.max()) if header.mixing is not None else spans
    last_place = np.spacing(np.abs(header.limits.ranges).max(axis=1))
    slack = (_ROUNDING_MARGIN * spans + 2 * last_place)[each]
    misses = np.zeros(values.shape, bool)
    for side in (-1, 1):
        result = finished(header, found + side * slack, part.channels, corrections)
        misses |= ~_is_within(result, values, bounds[each])
        misses |= (result < original.ranges[:, 0][each]) | (result > original.ranges[:, 1][each])
    return original.amendment(part, corrections, misses)


def _is_within(result: Array, values: Array, bounds: Array) -> Array:
    if values.dtype.kind != "f":
        return distances(result, values) <= np.minimum(bounds, 2.0**63).astype(np.uint64)
    # A difference that is rounded can equal the bound although it is greater.
    is_same = (result == values) & (np.signbit(result) == np.signbit(values))
    return is_same | (distances(result, values) < bounds)


def has_bound(header: Header) -> bool:
    """Whether a file was encoded with a bound on the error, which may be 0."""
    if header.limits is None:
        return False
    return bool(header.limits.quanta.any() or (header.step_codes == COARSEST_STEP_CODE).all())
