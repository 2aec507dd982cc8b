"""Validate a noisy array, and split it into the signals, pages or volumes to denoise."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from itertools import chain
from typing import Any, Literal

import numpy as np

from vpcli.methods.arrangement import CHANNEL, SAMPLE, Arrangement
from vpcli.methods.denoising.constant_regions import constant_regions
from vpcli.methods.denoising.gaps import (
    NEARLY_EMPTY,
    Unit,
    excerpt_of,
    is_empty,
    void_samples,
    with_guesses,
)
from vpcli.methods.denoising.method import Method, Noisy
from vpcli.methods.denoising.noise.estimate import estimate_shared_noise
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.noise.record import NoiseRecord, record_planes
from vpcli.methods.denoising.options import Options
from vpcli.methods.denoising.risk import ENOUGH_UNITS
from vpcli.methods.denoising.spikes import Spike, count_clear, spikes_in
from vpcli.methods.layout import Layout, find_gaps
from vpcli.methods.measured import leaps_to, markers_in
from vpcli.methods.metrics import root_mean_square, snr
from vpcli.methods.missing import bridged, warn_of_markers
from vpcli.methods.parts import evenly_spaced_subset
from vpcli.support.arrays import Array
from vpcli.support.checks import stored_array

OnMarkers = Literal["warn", "gaps", "ignore"]
UnitAt = Callable[[int], Unit]  # a signal, page or volume with its gaps, by its zero-based index
_MOST_SIGNALS_CHECKED = 256
_MOST_UNITS_POOLED = 16  # so many pages or signals set a shared noise model
# The side of a piece and the samples that each of them gives, by the number of dimensions.
_POOLED_EXCERPT = {1: (2**9, 2**12), 2: (64, 2**15)}
_LARGE_OVER_MEDIAN_ERROR = 4  # a sample with such an error can pass for a spike by chance
_MIN_RELATIVE_ERROR = 1e-5  # of their root mean square, since the method divides by them


@dataclass(frozen=True)
class StackPart:
    """Which pages of a larger stack an input holds."""

    numbers: Sequence[int]  # the zero-based index of each page in the full stack
    total: int


@dataclass(frozen=True)
class Survey:
    """Decisions for a whole stack or table: what to check, the shared noise, and spike counts.

    It needs one unit at a time, so a streamed stack gets the survey that it would get in memory.
    """

    checked: frozenset[int]  # the units whose gain is estimated
    shared_noise: Sequence[NoiseModel]  # of each plane; it is empty if the units share none
    clear_spikes: int

    @classmethod
    def of(
        cls, unit_at: UnitAt, total: int, options: Options, *, is_image: bool, seeks_spikes: bool
    ) -> "Survey":
        most = ENOUGH_UNITS if is_image else _MOST_SIGNALS_CHECKED
        checked = frozenset(index for index, _ in _sample(unit_at, total, most))
        if not checked:
            raise ValueError(f"in every page, {NEARLY_EMPTY}")
        seeks_spikes &= options.check and not options.despike
        spikes = count_clear(unit_at, total) if seeks_spikes else 0
        return cls(checked, _shared_noise(unit_at, total, options), spikes)


@dataclass(frozen=True)
class Input:
    """A validated noisy array, with its gaps, spikes, per-sample errors and noise record."""

    layout: Layout
    gaps: Array | None = None
    record: Array | None = None  # planes of noise alone
    spikes: Array | None = None  # they are gaps too, but always get the estimate
    spikes_by_unit: Sequence[list[Spike]] | None = None  # None until they have been sought
    part: StackPart | None = None
    survey: Survey | None = None  # None until it has been made
    kept: frozenset[int] = frozenset()  # the units that are no measurements, and stay as they are
    sigmas: list[float] | None = None  # of its units, in place of those that the options give
    errors: Array | None = None  # of each sample, given or stated; NaN in a unit that has none
    positions: Array | None = None  # of the samples of its signals, on the axis of their file

    def given_sigmas(self, options: Options) -> Sequence[float | None]:
        """The user's sigma for each signal or page of the whole stack, or None for each."""
        return self.sigmas or options.sigmas(self.total, is_image=self.layout.is_image)

    def snr(self, clean: Array, other: Array) -> float:
        """The SNR in dB of ``other`` against ``clean``, outside the input's gaps."""
        measured = self.layout.measured
        known = ... if self.gaps is None else ~measured(self.gaps)
        return snr(measured(clean)[known], measured(other)[known])

    def place(self, index: int) -> str:
        """The words that start a message about one signal or page, such as "in page 2, "."""
        noun = "page" if self.layout.is_image else "signal"
        return f"in {noun} {self.numbers[index] + 1}, " if self.total > 1 else ""

    def with_spikes(self, by_unit: Sequence[list[Spike]]) -> "Input":
        marked = np.zeros(self.layout.array.shape, bool)
        for marks, spikes in zip(self.layout.units(marked), by_unit, strict=True):
            for spike in spikes:
                marks[spike.channel][spike.window] |= spike.mask
        return replace(self, spikes=marked if any(by_unit) else None, spikes_by_unit=by_unit)

    def doubtful_spikes(self) -> Iterator[str]:
        """Yield the position, in words, of each removed spike that may be a narrow peak."""
        for index, spikes in enumerate(self.spikes_by_unit or ()):
            for top in (spike.doubtful_top for spike in spikes if spike.doubtful_top is not None):
                where = f"sample {top}" if self.positions is None else f"{self.positions[top]:g}"
                yield where + (f" in signal {index + 1}" if self.total > 1 else "")

    @cached_property
    def numbers(self) -> Sequence[int]:
        """The zero-based index in the full stack of each signal or page of this input."""
        return self.part.numbers if self.part else range(len(self.layout.units(self.layout.array)))

    @property
    def total(self) -> int:
        return self.part.total if self.part else len(self.numbers)


def prepare(
    layout: Layout,
    options: Options | None = None,
    *,
    markers: Sequence[float] = (),
    declared: Array | None = None,
    noise_from: NoiseRecord | None = None,
    errors: Array | None = None,
    part: StackPart | None = None,
    on_markers: OnMarkers = "warn",
    kept: frozenset[int] = frozenset(),
) -> Input:
    """Validate a noisy array, and find its missing samples and its recording of noise alone.

    The gaps are the ``declared`` samples, the values in ``markers``, whatever is not finite, and
    samples whose ``errors`` are infinite or huge. Other values that look like markers of missing
    data draw a warning, or with ``on_markers="gaps"`` are gaps. ``kept`` lists the signals that
    are not to be denoised.
    """
    options = options or Options.of()
    if errors is not None and (is_void := void_samples(layout, errors)).any():
        declared = is_void if declared is None else declared | is_void
    may_have_gaps = options.gaps or markers or kept or declared is not None
    mask = find_gaps(layout.array, markers, declared) if may_have_gaps else None
    if layout.array.dtype.name == "float16":  # SciPy's filters take no half precision
        layout = replace(layout, array=layout.array.astype(np.float32))
    if on_markers != "ignore":
        found, are_gaps = Input(layout, mask, part=part, kept=kept), on_markers == "gaps"
        mask = _with_undeclared_markers(found, options.method, are_gaps=are_gaps)
    record = None if noise_from is None else record_planes(noise_from, layout, mask)
    if errors is not None and options.has_errors:
        _check_errors(layout, errors, mask)
    found = Input(layout, mask, record, part=part, kept=kept, errors=errors)
    units = units_with_gaps(found)
    # A page of nodata cannot be left out, nor can a place on a grid, so these stay as they are.
    has_data = part is not None or not all(is_empty(missing) for _, missing in units)
    is_fixed = declared is not None and not layout.arrangement.signal_lengths
    skips_empty = has_data and is_fixed and options.gaps != "fill"
    for index, (values, missing) in enumerate(units):
        if is_empty(missing):
            if skips_empty or index in kept:
                continue
            raise ValueError(found.place(index) + NEARLY_EMPTY)
        stored_array(values if missing is None else values[~missing])
    return found


def _check_errors(layout: Layout, errors: Array, gaps: Array | None) -> None:
    is_wrong = ~(errors >= 0) if gaps is None else ~((errors >= 0) | gaps)
    if count := layout.count(is_wrong):
        raise ValueError(
            f"{count} of the given errors are negative or missing; give a standard deviation for "
            "each sample, or infinity to make it a gap"
        )


def _with_undeclared_markers(noisy: Input, method: Method, *, are_gaps: bool) -> Array | None:
    """Warn of values like -999 that seem to mark missing data. Return the mask of gaps.

    With ``are_gaps`` the mask includes those values.
    A constant region is a mask and no marker if it holds zeros, or if the method keeps it.
    """
    layout, found = noisy.layout, dict[int, list[np.generic]]()
    for index, (values, missing) in enumerate(units_with_gaps(noisy)):
        if not is_empty(missing):
            markers = markers_in(values if missing is None else values[~missing])
            may_be_masks = markers if method.keeps_constant_regions else {0} & set(markers)
            masks = {each for each in may_be_masks if _is_mask(each, values)}
            if markers := [each for each in markers if each not in masks]:
                found[index] = markers
    if found and not layout.is_image:  # a marker of one signal may lie nearer to another's values
        every = set(chain(*found.values()))
        for index, (values, _) in enumerate(units_with_gaps(noisy)):
            if index not in noisy.kept and (more := [m for m in every if leaps_to(m, values[0])]):
                found[index] = [*found.get(index, ()), *more]
    place = noisy.place(*found) if len(found) == 1 and not noisy.part else ""
    warn_of_markers(list(chain(*found.values())), place, are_gaps=are_gaps)
    if not (found and are_gaps):
        return noisy.gaps
    gaps = np.zeros(layout.array.shape, bool) if noisy.gaps is None else noisy.gaps.copy()
    units, marks = layout.units(layout.array), layout.units(gaps)
    for index, markers in found.items():
        marks[index] |= np.isin(units[index], markers)
    return gaps


def _is_mask(value: Any, channels: Array) -> bool:
    regions = constant_regions(channels)
    return regions is not None and value not in channels[:, ~regions]


def joined(inputs: Sequence[Input]) -> Input:
    """Stack the equally long signals of several inputs as the rows of one input."""
    units = [unit for each in inputs for unit in units_with_gaps(each)]
    gaps = np.vstack([np.zeros(x.shape, bool) if mask is None else mask for x, mask in units])
    records = [each.record for each in inputs if each.record is not None]
    shortest = min((record.shape[-1] for record in records), default=0)
    errors = None
    if any(each.errors is not None for each in inputs):
        errors = np.vstack([row for each in inputs for row in _errors_by_unit(each)])
    return Input(
        Layout(np.vstack([x for x, _ in units]), Arrangement(CHANNEL + SAMPLE)),
        gaps if gaps.any() else None,
        np.vstack([record[:, :shortest] for record in records]) if records else None,
        errors=errors,
    )


def _errors_by_unit(noisy: Input) -> list[Array]:
    nothing = np.broadcast_to(np.nan, noisy.layout.array.shape)
    return noisy.layout.units(nothing if noisy.errors is None else noisy.errors)


def units_with_gaps(noisy: Input) -> list[Unit]:
    """List each signal or page as its channels and its mask of gaps, or None without gaps."""
    units = noisy.layout.units(noisy.layout.array)
    marked = [mask for mask in (noisy.gaps, noisy.spikes) if mask is not None]
    masks: list[Any] = [None] * len(units)
    if marked:
        masks = noisy.layout.units(reduce(np.logical_or, marked))
    for index in noisy.kept:  # a unit that is all gaps passes through every step unchanged
        masks[index] = np.ones(units[index].shape, bool)
    return [
        (x, mask if mask is not None and mask.any() else None)
        for x, mask in zip(units, masks, strict=True)
    ]


def check_together(layout: Layout) -> None:
    shapes = [channel.shape for unit in layout.units(layout.array) for channel in unit]
    if len(shapes) < 2:
        remedy = "save the images as one stack" if layout.is_image else "give several files"
        raise ValueError(
            f"`together` needs several signals or pages, and there is one; {remedy}, "
            "or leave it out"
        )
    if len(set(shapes)) > 1:
        raise ValueError(
            "`together` needs signals of one length, and these differ; leave it out, or pick "
            "those of one length with `rows`"
        )


def despiked(noisy: Input, options: Options) -> Input:
    if not options.despike or noisy.spikes_by_unit is not None:
        return noisy
    units = units_with_gaps(noisy)
    return noisy.with_spikes([list(spikes_in(units, index)) for index in range(len(units))])


def noisy_units(noisy: Input, options: Options) -> list[tuple[Noisy, Array | None]]:
    """List each signal or page as a `Noisy` with its noise settings, beside its mask of gaps.

    Each signal has its own plane of the record, and all pages share theirs.
    """
    units, record, is_image = units_with_gaps(noisy), noisy.record, noisy.layout.is_image
    records = [record] * len(units) if record is None or is_image else record[:, None]
    of_all = noisy.given_sigmas(options)
    shared = noisy.survey.shared_noise if noisy.survey else ()
    sigmas = [of_all[number] for number in noisy.numbers]
    unit_of = partial(Noisy, shared=shared, needs_standard_error=options.error_bars)
    found = [
        (unit_of(channels, sigma, options.noise, recorded), gaps)
        for (channels, gaps), sigma, recorded in zip(units, sigmas, records, strict=True)
    ]
    if noisy.errors is None:
        return found
    return [
        (_with_errors(unit, errors, gaps, are_given=options.has_errors), gaps)
        for (unit, gaps), errors in zip(found, _errors_by_unit(noisy), strict=True)
    ]


def _with_errors(unit: Noisy, errors: Array, gaps: Array | None, *, are_given: bool) -> Noisy:
    """Attach a positive standard deviation for each sample. Unknown ones are interpolated."""
    # A file's error of zero is the root of a count of zero, or a placeholder.
    is_known = np.isfinite(errors) & (errors >= 0 if are_given else errors > 0)
    if gaps is not None:
        is_known &= ~gaps
    if not all(channel.any() for channel in is_known):
        return unit
    sigma = root_mean_square(errors[is_known])
    if not sigma:
        return replace(unit, sigma=0.0)
    if not is_known.all():
        pairs = zip(np.where(is_known, errors, 0), ~is_known, strict=True)
        errors = np.array([bridged(x, unknown) if unknown.any() else x for x, unknown in pairs])
    errors = np.maximum(errors, _MIN_RELATIVE_ERROR * sigma)
    return replace(unit, errors=errors, sigma=sigma if are_given else None)


def surveyed(
    noisy: Input, options: Options, *, seeks_spikes: bool = False, whole: Survey | None = None
) -> Input:
    """Attach a `Survey` to the input, unless it has one. ``whole`` supplies the shared noise."""
    if noisy.survey:
        return noisy
    units, is_image = units_with_gaps(noisy), noisy.layout.is_image
    found = Survey.of(
        units.__getitem__, len(units), options, is_image=is_image, seeks_spikes=seeks_spikes
    )
    if found.clear_spikes and noisy.errors is not None:
        found = replace(found, clear_spikes=_spikes_beyond_errors(noisy, noisy.errors))
    return replace(noisy, survey=replace(found, shared_noise=(whole or found).shared_noise))


def _sample(unit_at: UnitAt, total: int, most: int) -> Iterator[tuple[int, Unit]]:
    """Yield up to ``most`` evenly spaced signals or pages by index, skipping empty ones."""
    starts = evenly_spaced_subset(range(total), most)
    for start, stop in zip(starts, [*starts[1:], total + starts[0]], strict=True):
        for index in (place % total for place in range(start, stop)):
            if not is_empty((unit := unit_at(index))[1]):
                yield index, unit
                break


def _shared_noise(unit_at: UnitAt, total: int, options: Options) -> Sequence[NoiseModel]:
    needs_model = options.method.models_noise or options.check or options.chooses_theta
    if total < 2 or not (options.is_blind and needs_model) or options.together:
        return ()
    excerpts = []
    for _, (channels, gaps) in _sample(unit_at, total, _MOST_UNITS_POOLED):
        if channels.ndim == 4:  # a volume has pages enough of its own
            return ()
        part, missing = excerpt_of((channels, gaps), *_POOLED_EXCERPT[channels.ndim - 1])
        if not is_empty(missing):
            excerpts.append(with_guesses(Noisy(part), missing))
    return estimate_shared_noise(excerpts)


def _spikes_beyond_errors(noisy: Input, errors: Array) -> int:
    """Count the single-sample spikes, leaving out samples with unusually large ``errors``."""
    units = []
    for (x, gaps), sigmas in zip(units_with_gaps(noisy), noisy.layout.units(errors), strict=True):
        known = sigmas[np.isfinite(sigmas)]
        is_unsure = sigmas > _LARGE_OVER_MEDIAN_ERROR * (np.median(known) if known.size else np.inf)
        units.append((x, is_unsure if gaps is None else is_unsure | gaps))
    return count_clear(units.__getitem__, len(units))
