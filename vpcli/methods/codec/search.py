"""The search for the quantiser step at which a .vpz has the size, quality or error bound asked for.

A step is given as a code: `OCTAVE` times its binary logarithm, in units of a standard deviation.

For a bound on every value, the coefficients are coded at a step near the bound. The encoder then
decodes them, and sends a correction for each sample that is still too far off, as SPERR does: Li,
Lindstrom and Clyne (2023), doi:10.1109/IPDPS54959.2023.00104.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from vpcli.methods.arrangement import by_role
from vpcli.methods.codec import choices, container
from vpcli.methods.codec.amendments import CORRECTION_BITS
from vpcli.methods.codec.decode import assemble, estimates, finished
from vpcli.methods.codec.goal import Goal, Meter, SizeOutOfReach, distances
from vpcli.methods.codec.header import MIXING_UNIT, OCTAVE, Header, Part
from vpcli.methods.codec.original import Original
from vpcli.methods.codec.quantiser import QuantisedPart
from vpcli.support.arrays import Array
from vpcli.support.progress import track
from vpcli.support.threads import thread_map
from vpcli.support.warning import warn

T = TypeVar("T")
# Quantiser steps relative to those of the initial header: one for all planes, or one for each.
Codes = int | Array

_KEPT_SAMPLES = 2**22  # a larger input is transformed anew in each pass, which bounds the memory
_SAMPLED_CHANNELS = 4
_LIKELY_ACROSS = 8  # bands across the pages of a volume
COARSEST_STEP_CODE = 13 * OCTAVE  # no coefficient of a part is as large as this step
FINEST_STEP_CODE = -33 * OCTAVE  # nor has any more than 46 bits at this one
_EXACT_STEP = 1 / 10  # at this step, whole numbers come back as they were
_TARGET_FILL, _ACCEPTED_FILL = 0.988, 0.982  # of the size: at first, and from the third pass on
_TOLERANCE_DB = 0.1
_STRICT_PASSES = 8  # passes after which any quality that is reached will do
_STEP_IN_QUANTA = 0.75  # chosen on the two vorticity fields and the air temperatures
# Another machine's FFT differs by some 2**-50 of the values' range. This leaves a wide margin.
_ROUNDING_MARGIN = 2.0**-42
_FINEST_QUANTUM = 2.0**-34  # of the range; with less, the margin would leave too little


class Trials:
    """Encodes one input at any quantiser step. It reuses the transforms of a small input."""

    def __init__(self, original: Original, header: Header, *, form: bytes, wavelet: str) -> None:
        self.original, self.header, self._form = original, header, form
        self.values = by_role(original.filled, header.roles)
        self.alpha = self.values[:, -1] if header.has_alpha else None
        self.parts = header.parts()
        self.sample = self._sample()
        is_volume = self.sample.ndim == 4
        judged = header.tiling.sides if is_volume else self.sample.shape[1:]
        self.candidates = choices.candidates(wavelet, judged)
        self.transform = replace(self.candidates[0], across=_LIKELY_ACROSS * is_volume)
        self.is_small = self.values.size <= _KEPT_SAMPLES
        self._last_trials: dict[int, QuantisedPart] = {}

    @cached_property
    def attached(self) -> bytes:
        """The .vpz sections that no quantiser step changes: metadata, alpha and missing values."""
        pieces = map(self.header.piece, self.parts if self.header.limits else ())
        amendments = [self.original.amendment(piece) for piece in pieces]
        return container.attachments(self._form, self.alpha, amendments)

    def choose_transform(self, code: int) -> None:
        """Set the transform that best codes an excerpt, at the step ``2 ** (code / OCTAVE)``.

        A colour image is judged by its brightness alone.
        """
        judged = self.sample[:1] if self.header.mixing is not None else self.sample
        self.transform = choices.best_transform(self.candidates, judged, 2 ** (code / OCTAVE))

    def sizes(self, codes: Codes) -> tuple[int, list[bytes] | None]:
        """Return the file's size at these quantiser steps, and a large input's coded tiles."""

        def coded(_: Part, trial: QuantisedPart) -> bytes:
            return bytes(trial.size) if self.is_small else trial.to_bytes()

        parts = list(self.each_part(codes, coded, "Encoding"))
        return len(self.file(codes, parts)), None if self.is_small else parts

    def file(self, codes: Codes, parts: list[bytes] | None = None) -> bytes:
        if parts is None:
            parts = list(self.each_part(codes, lambda _, trial: trial.to_bytes(), "Encoding"))
        return container.write(self.header_at(codes), self.attached, parts)

    def decoded(self, codes: Codes) -> Array:
        """Return the array that a file at these quantiser steps decodes to, without coding it."""
        planes = self.each_part(codes, lambda _, trial: trial.decoded(), "Measuring")
        return np.ma.getdata(assemble(self.header_at(codes), planes, self.alpha))

    def header_at(self, codes: Codes) -> Header:
        return replace(self.header, step_codes=self.header.step_codes + codes)

    def each_part(
        self, codes: Codes, result: Callable[[Part, QuantisedPart], T], label: str
    ) -> Iterator[T]:
        all_steps = np.exp2(np.broadcast_to(codes, self.header.channels) / OCTAVE)

        def work(index: int) -> T:
            part = self.parts[index]
            trial, steps = self._last_trials.get(index), all_steps[part.channels]
            if trial is None:
                transform = choices.fitted(self.transform, part.shape)
                planes = self._as_planes(self.values[part.index], part.channels)
                trial = QuantisedPart(planes, transform, steps)
            elif not np.array_equal(trial.channel_steps, steps):
                trial = QuantisedPart(trial.channels, trial.transform, steps, trial.coefficients)
            if self.is_small:
                self._last_trials[index] = trial
            return result(part, trial)

        return track(thread_map(work, range(len(self.parts))), label, len(self.parts))

    def _as_planes(self, values: Array, channels: slice) -> Array:
        """Return the channels less their means, scaled to about unit size, and decorrelated."""
        each = (slice(None), *[None] * (values.ndim - 1))
        planes = np.subtract(values, self.header.offsets[channels][each], dtype=float, order="C")
        planes *= np.exp2(-self.header.step_codes[channels] / OCTAVE)[each]
        if self.header.mixing is None:
            return planes
        return np.einsum("kc,c...->k...", np.linalg.inv(self.header.mixing / MIXING_UNIT), planes)

    def _sample(self) -> Array:
        """Return an excerpt of a few channels of the middle page, centred and scaled for coding."""
        count = self.header.channels
        channels = slice(0, count, -(-count // _SAMPLED_CHANNELS))
        page = self.values[len(self.values) // 2, channels]
        return self._as_planes(np.array([choices.excerpt(channel) for channel in page]), channels)


class Forecast:
    """A rough model of file size and error against quantiser step, from sampled coefficients."""

    def __init__(self, trials: Trials) -> None:
        transform = choices.fitted(trials.transform, trials.sample.shape[1:])
        planes = transform.to_planes(trials.sample)
        levels = [level[1:] for plane in planes for level in transform.analyse(plane)]
        sizes = np.abs(np.concatenate(levels, axis=None))
        quarters = np.clip(4 * np.log2(sizes + 1e-30) + 160, 0, 240).astype(int)  # of an octave
        shares = np.bincount(quarters, minlength=241) / sizes.size
        self.codes = np.arange(FINEST_STEP_CODE, COARSEST_STEP_CODE + 1, OCTAVE // 8)
        steps = np.exp2(self.codes / OCTAVE)
        squares = np.square(np.exp2((np.arange(241) - 159.5) / 4) / steps[:, None])  # in steps
        header = trials.header
        count = header.pages * header.channels * math.prod(header.tiling.shape)
        # A coefficient that is kept costs some bits for its place and sign, and one an octave.
        odds = squares**2 / 1.6
        bits = 2.9 * odds / (1 + odds) + np.log2(1 + odds) / 4
        self.log_bytes = np.log(count / 8 * (bits @ shares) + 1e-30)
        self.log_errors = np.log(steps * np.sqrt(np.minimum(squares, 0.35) @ shares))

    def code_for_bytes(self, log_bytes: float) -> float:
        return float(np.interp(-log_bytes, -self.log_bytes, self.codes))

    def log_bytes_at(self, code: float) -> float:
        return float(np.interp(code, self.codes, self.log_bytes))

    def codes_for_errors(self, errors: Array) -> Array:
        return np.interp(np.log(errors), self.log_errors, self.codes)


def _finest_code(trials: Trials) -> int:
    """Return the logarithmic code of the finest quantiser step that could still lower the error."""
    if trials.header.dtype.kind == "f":
        return FINEST_STEP_CODE
    exact = OCTAVE * math.log2(_EXACT_STEP) - trials.header.step_codes.max()
    return int(np.clip(exact, FINEST_STEP_CODE, COARSEST_STEP_CODE))


def encode_to_size(trials: Trials, most_bytes: int) -> bytes:
    """Return the bytes of the largest .vpz file that the search finds within ``most_bytes``."""
    overhead = len(trials.file(0, [b""] * len(trials.parts)))
    forecast, finest = Forecast(trials), _finest_code(trials)
    wanted = math.log(max(1, most_bytes * (1 + _TARGET_FILL) / 2 - overhead))
    guess = forecast.code_for_bytes(wanted)
    trials.choose_transform(round(guess))

    too_large, fits = finest - 1, COARSEST_STEP_CODE + 1  # the best code lies between these two
    best: tuple[int, int, list[bytes] | None] | None = None
    tried: list[tuple[float, float]] = []  # forecast and found, as logarithms of bytes
    if most_bytes <= overhead:
        guess = COARSEST_STEP_CODE
    while fits - too_large > 1:
        code = int(np.clip(round(guess), too_large + 1, fits - 1))
        size, parts = trials.sizes(code)
        if size > most_bytes:
            too_large = code
        else:
            fits, best = code, max(best or (0, 0, None), (size, code, parts), key=lambda t: t[0])
            if best[0] >= most_bytes * (_TARGET_FILL if len(tried) < 2 else _ACCEPTED_FILL):
                break
        tried.append((forecast.log_bytes_at(code), math.log(size - overhead)))
        if len(tried) < 5:
            guess = forecast.code_for_bytes(_extrapolate(tried, wanted))
        else:  # the size is not smooth in the step here
            guess = (too_large + fits) / 2
    if best is None:
        exact = len(trials.attached)
        cause = f", {exact} of them for what is stored exactly" if exact > size / 4 else ""
        raise SizeOutOfReach(
            f"that size is {most_bytes} bytes, but this input needs {size} at the least{cause}; "
            "allow more, or ask for a quality with `snr` or `psnr`"
        )
    return trials.file(*best[1:])


def _extrapolate(tried: list[tuple[float, float]], wanted: float) -> float:
    """Take a secant step: return the predicted log size at which the true one is ``wanted``.

    ``tried`` has the predicted and the true log size of each encoding so far.
    """
    forecast, found = tried[-1]
    slope = 1.0
    if len(tried) > 1 and found != tried[-2][1]:
        slope = float(np.clip((forecast - tried[-2][0]) / (found - tried[-2][1]), 0.3, 3))
    return forecast + slope * (wanted - found)


def encode_to_quality(trials: Trials, goal: Goal, meter: Meter) -> bytes:
    """Return a small .vpz file in which the image, or every signal, reaches the PSNR or SNR."""
    header = trials.header
    shares_one_step = header.mixing is not None or len(meter.originals) == 1
    allowed = meter.reference(goal.measure) * 10 ** (-min(goal.value, 400) / 20)
    deviations = meter.reference("snr")
    if goal.measure == "psnr" and ((allowed > deviations / 2) & (deviations > 0)).any():
        warn(
            f"the values vary so little against their peak that a PSNR of {goal.value:g} dB is met "
            "by a result that is nearly flat; ask for a quality with `snr`"
        )
    relative = np.maximum(allowed / np.exp2(header.step_codes[: len(allowed)] / OCTAVE), 1e-30)
    codes = Forecast(trials).codes_for_errors(
        relative.min(keepdims=True) if shares_one_step else relative
    )
    trials.choose_transform(round(float(np.median(codes))))

    finest = max(_finest_code(trials) - OCTAVE, FINEST_STEP_CODE)
    reaches, fails = np.full(codes.shape, -np.inf), np.full(codes.shape, np.inf)
    best: Array | None = None
    for attempt in range(8 * _STRICT_PASSES):
        codes = np.clip(np.rint(codes), finest, COARSEST_STEP_CODE).astype(int)
        scores = meter.decibels(meter.errors(trials.decoded(codes)), goal.measure)
        # The margin covers a writer that keeps only 15 digits.
        spare = (scores.min(keepdims=True) if shares_one_step else scores) - goal.value - 1e-6
        if (spare >= 0).all():
            best = codes if best is None or codes.sum() > best.sum() else best
        is_settled = (spare >= 0) & ((spare < _TOLERANCE_DB) | (codes == COARSEST_STEP_CODE))
        if best is not None and (is_settled.all() or attempt >= _STRICT_PASSES):
            return trials.file(best)
        if ((spare < 0) & (codes <= finest)).any():
            break

        reaches, fails = np.where(spare >= 0, codes, reaches), np.where(spare < 0, codes, fails)
        if attempt < _STRICT_PASSES - 1:
            # An octave of the step is worth 6 dB where all coefficients count, and less elsewhere.
            guesses = codes + OCTAVE * (np.clip(spare, -20, 10) - _TOLERANCE_DB / 2) / 4.5
            is_outside = (guesses <= reaches) | (guesses >= fails)
            middles = np.where(is_outside, reaches, 0) / 2 + np.where(is_outside, fails, 0) / 2
            codes = np.where(is_settled, codes, np.where(is_outside, middles, guesses))
        else:  # go back to what reached the goal, and then ever further below it
            retreat = np.where(reaches < codes, np.maximum(reaches, codes - 4 * OCTAVE), codes)
            codes = np.where(spare < 0, retreat - 2.0 ** (attempt - _STRICT_PASSES + 3), codes)
    raise ValueError(
        f"{goal.value:g} dB is beyond this codec, which reaches {scores.min():.0f} dB here; "
        "ask for less, or keep the original"
    )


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
