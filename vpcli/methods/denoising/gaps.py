"""Missing samples: find them, and fill them provisionally so that a transform can run."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from vpcli.core.orthonormal import Orthonormal
from vpcli.methods.arrangement import MIN_AXIS_LENGTH
from vpcli.methods.denoising.frames import Frame, PacketFrame, WaveletFrame
from vpcli.methods.denoising.method import Noisy
from vpcli.methods.denoising.noise.white_sigma import sigma_between_gaps
from vpcli.methods.layout import Layout, float_type
from vpcli.methods.missing import bridged
from vpcli.methods.parts import mosaic
from vpcli.support.arrays import Array

NEARLY_EMPTY = "nearly every value is missing; leave this signal or page out"
Unit = tuple[Array, Array | None]  # the channels of a signal, page or volume, and their gaps
_INPAINTING_ROUNDS = 12
_HUGE_ERROR = 100  # times the lower quartile of the errors


def is_empty(gaps: Array | None) -> bool:
    """Whether a signal or page with this mask of missing samples has too few left to denoise."""
    return gaps is not None and int(np.sum(~gaps.any(axis=0))) < MIN_AXIS_LENGTH


def excerpt_of(unit: Unit, piece: int, samples: int) -> Unit:
    """Take the same evenly spread excerpt from each channel, and from its mask of gaps."""

    def part(channels: Array) -> Array:
        return np.array([mosaic(x, piece=piece, samples=samples) for x in channels])

    channels, gaps = unit
    return part(channels), None if gaps is None else part(gaps)


def void_samples(layout: Layout, errors: Array) -> Array:
    """A mask of the samples whose ``errors`` are infinite or far beyond the data's range.

    A tall peak of counts has a huge error too, but stands far above it.
    """
    is_void = np.isinf(errors)
    for x, error, void in zip(*map(layout.units, (layout.array, errors, is_void)), strict=True):
        if (is_known := (error > 0) & ~void & np.isfinite(x)).any():
            is_huge = is_known & (error > _HUGE_ERROR * np.quantile(error[is_known], 0.25))
            low, high = np.quantile(x[is_known & ~is_huge], [0.01, 0.99])
            void |= is_huge & (error > high - low) & (np.abs(x - low) < 5 * error)
    return is_void


def with_guesses(unit: Noisy, gaps: Array | None) -> Noisy:
    """A copy of a signal or page whose missing samples are filled in from their neighbours."""
    if gaps is None or is_empty(gaps):
        return unit
    guesses = [guess_gaps(x, g) if g.any() else x for x, g in zip(unit.channels, gaps, strict=True)]
    return replace(
        unit,
        channels=np.array(guesses, float_type(unit.channels)),
        gaps=np.asarray(gaps.any(axis=0)),
    )


def guess_gaps(x: Array, gaps: Array) -> Array:
    """``x`` in double precision, with each gap holding what the samples around it suggest.

    A smooth bridge comes first. It is then thresholded at ever lower levels, down to the noise,
    which carries edges and oscillations into the short gaps.
    """
    guess = bridged(np.where(gaps, 0, x).astype(np.float64), gaps)
    spread = float(guess.std())
    if not spread or min(x.shape) < 16:
        return guess
    lowest = max(2.5 * sigma_between_gaps(guess, gaps), spread / 1000)
    frames = _sparsest_frames(guess - guess.mean(), lowest)
    for done, threshold in enumerate(np.geomspace(max(spread, lowest), lowest, _INPAINTING_ROUNDS)):
        phase = done * 0.382 % 1  # the golden ratio spreads the shifts evenly
        guess[gaps] = np.mean([_thresholded(guess, f, phase, threshold)[gaps] for f in frames], 0)
    return guess


def _sparsest_frames(x: Array, threshold: float) -> list[Frame]:
    """Choose transforms for inpainting: a signal's sparsest, or an image's wavelets and packets."""
    wavelets = WaveletFrame.of(Orthonormal(0.9), x.shape)
    packets = PacketFrame.fitting(x.shape, (3, 5, 7, 9), positions=2)
    if x.ndim > 1:
        return [wavelets, *packets[:1]]

    def cost(frame: Frame) -> float:
        groups, _ = frame.analyse(frame.shift(x, 0)[0])
        energies = np.square(np.concatenate(groups, axis=None) / threshold)
        return float(np.log1p(energies).mean())

    return [min([wavelets, *packets], key=cost)]


def _thresholded(x: Array, frame: Frame, phase: float, threshold: float) -> Array:
    padded, place = frame.shift(x - x.mean(), phase)
    groups, invert = frame.analyse(padded)
    for group in groups:
        group *= np.abs(group) > threshold
    return invert()[place] + x.mean()


def widened_in_gaps(standard_error: Array, estimate: Array, gaps: Array) -> Array:
    """A signal's standard error, raised inside each gap by the error of interpolating it.

    That is how far a straight line of the gap's length misses the estimate in the samples around.
    """
    variance, last = np.square(standard_error), estimate.size - 1
    for (gap,) in ndimage.find_objects(ndimage.label(gaps)[0]):
        length = gap.stop - gap.start
        reach = length // 2 + 1
        around = np.arange(max(0, gap.start - 4 * reach), min(last, gap.stop + 4 * reach) + 1)
        ends = estimate[np.clip([around - reach, around + reach], 0, last)]
        miss = np.mean(np.square(estimate[around] - ends.mean(axis=0)))
        # The noise in the samples beside a gap decides much of what fills it.
        miss += 2 * min(length, 4) / 4 * variance[around].mean()
        share = np.arange(1, length + 1) / (length + 1)
        if gap.start == 0 or gap.stop > last:  # nothing holds its far end
            variance[gap] += 4 * miss * (share if gap.start else 1 - share)
        else:
            variance[gap] += 4 * miss * share * (1 - share)
    return np.sqrt(variance)
