"""Measure a denoising without a clean reference: what it changed, and its error by SURE.

For noise of covariance ``C``, Stein's unbiased estimate (SURE) of the mean squared error is::

    mean((y - f(y))^2) - mean(diag C) + 2 mean(n (f(y + e n) - f(y))) / e

with a probe ``n`` that is drawn from the noise model, and a small ``e``. The last term measures how
much noise the method lets through. Ramani, Blu and Unser (2008), doi:10.1109/TIP.2008.2001404.

The noise model is always the adaptive method's. If the paper's sigma is wrong, a check that used
that same sigma would miss the harm.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from statistics import mode
from typing import Any

import numpy as np
from scipy import ndimage

from vpcli.methods.denoising.gaps import excerpt_of
from vpcli.methods.denoising.method import Method, Noisy
from vpcli.methods.denoising.noise.estimate import estimate_noise
from vpcli.methods.denoising.noise.model import NoiseModel, negligible_sigma, overall_sigma
from vpcli.methods.layout import to_channels, to_planes
from vpcli.methods.metrics import root_mean_square
from vpcli.methods.parts import mosaic
from vpcli.support.arrays import Array, slabs
from vpcli.support.messages import OwnCodeError

# Stricter values leave more results without an estimated gain, and fewer with a wrong one.
MIN_SAMPLES_TO_JUDGE = 200
_MOST_UNCERTAINTY = 0.45  # of the log of sigma; beyond it, one level in four was far too high
_NOTABLE_BACKGROUND_SIGMAS, _DOMINANT_BACKGROUND_SIGMAS = 2, 15  # in units of the white noise
ENOUGH_UNITS = 8  # of a stack, to judge it by
_SCATTER_OF_VARIANCE = 4  # the relative error of an estimated variance, times the samples' root
_BIAS_OF_VARIANCE = {1: 0.01, 2: 0.025}  # what is left of that error in a large input
_MAX_GIVEN_OVER_FITTED_SIGMA = 1.25  # a higher given sigma is not believed
_PROBE_SIZE = 0.1  # the probe's size, in sigmas
_MAX_PROBES = 8  # a short input gets several
# These go by the number of dimensions. A larger input is judged by an excerpt of half this size.
_MAX_SAMPLES_JUDGED_WHOLE = {1: 2**20, 2: 2**19, 3: 2**19}
_EXCERPT_PIECE_SIDE = {1: 2**16, 2: 128, 3: 32}
_MEASURABLE_STANDARD_ERRORS = 3.5  # an error of so many standard errors is known to about 1 dB
# An error of more than this share of the noise, or 0.3 dB, is worth a warning.
_HARMFUL_RELATIVE_MSE = 1.07


class Reliability(Enum):
    """How far an estimated gain can be trusted. Each value is the text that the user sees."""

    SOUND = ""
    ROUGH = "rough and often too high, since the noise is coloured"
    WHITE_PART = "of the white noise; a steady background counts as signal"
    AS_IN_THE_PAUSE = "if all that fills the pause is noise"
    NO_NOISE = "no noise was found"
    TOO_SHORT = "there are too few samples to tell"
    NOT_REPEATABLE = "the method failed when it was run again for the check"
    UNCLEAR = "the background is coloured, and only a record of the noise can tell it from signal"
    UNSURE = "the noise level cannot be told from the signal"

    @property
    def is_usable(self) -> bool:
        return self in (
            Reliability.SOUND,
            Reliability.ROUGH,
            Reliability.WHITE_PART,
            Reliability.AS_IN_THE_PAUSE,
        )


def _reliability_of(noisy: Noisy, blind: NoiseModel | None) -> Reliability:
    """How far a noise model that was fitted to the data can be trusted to estimate the gain.

    ``blind`` is the fitted model of the signal or of an image's brightness, or None if the noise
    is known.
    """
    noiseless = 0 if noisy.noiseless is None else np.count_nonzero(noisy.noiseless)
    if noisy.channels[0].size - noiseless < MIN_SAMPLES_TO_JUDGE:
        return Reliability.TOO_SHORT
    if blind and blind.uncertainty > _MOST_UNCERTAINTY:
        return Reliability.UNSURE
    if blind is None or blind.is_filtered:
        return Reliability.SOUND
    if blind.is_coloured:
        return Reliability.AS_IN_THE_PAUSE if noisy.is_signal else Reliability.ROUGH
    # With "coloured", the user knows of noise that cannot be seen here.
    if noisy.noise == "coloured" or blind.background > _DOMINANT_BACKGROUND_SIGMAS:
        return Reliability.UNCLEAR
    is_notable = blind.background > _NOTABLE_BACKGROUND_SIGMAS
    return Reliability.WHITE_PART if is_notable else Reliability.SOUND


@dataclass(frozen=True)
class Risk:
    """A result's estimated mean squared error, relative to the variance of the input's noise."""

    relative_mse: float = math.nan  # chance can make it negative
    standard_error: float = math.nan  # of that estimate, with the error of the noise model
    sigma: float = 0.0
    reliability: Reliability = Reliability.SOUND
    sigma_ratio: float = 1.0  # the noise level where it is highest, over that where it is lowest
    fitted_sigma: float = 0.0  # what the data show, whatever the user has given
    coverage: float = 1.0  # the share of the measured samples that lie outside constant regions

    def plus(self, error: float) -> "Risk":
        """The error estimate after a later step, such as rounding, moved the result by this rms.

        A good estimate's error is uncorrelated with anything that follows from the data, so the
        squares add up.
        """
        return replace(self, relative_mse=self.relative_mse + self._in_sigmas(error) ** 2)

    def limited_by(self, removed: float) -> "Risk":
        """Clip the error estimate to what is possible if the input changed by ``removed`` rms.

        An output that equals its input therefore has a gain of exactly zero.
        """
        step = self._in_sigmas(removed)
        least, most = max(1 - step, 0) ** 2, (1 + step) ** 2
        return replace(self, relative_mse=min(max(self.relative_mse, least), most))

    def _in_sigmas(self, rms: float) -> float:
        return rms / (self.sigma * math.sqrt(self.coverage)) if self.sigma else 0.0

    @property
    def is_harm(self) -> bool:
        harmless = max(_HARMFUL_RELATIVE_MSE, 1 + 1.5 * self.standard_error)
        return self.reliability.is_usable and self.relative_mse > harmless

    @property
    def loss(self) -> float:
        """By how many dB the result's error exceeds the input's noise."""
        return 10 * math.log10(self.relative_mse)

    @property
    def is_bound(self) -> bool:
        """Whether the error is too small to measure, so that the gain is only a lower bound."""
        least_measurable = _MEASURABLE_STANDARD_ERRORS * self.standard_error
        return self.relative_mse < least_measurable and not self.is_harm

    @property
    def gain(self) -> float | None:
        """The estimated gain in dB, or a lower bound on it. None where neither can be told."""
        if not self.reliability.is_usable:
            return None
        if not self.is_bound:
            return 10 * math.log10(1 / self.relative_mse)
        most = max(self.relative_mse, 0) + 1.5 * self.standard_error
        return None if most >= 1 else 10 * math.log10(1 / most)

    @property
    def gain_is_lower_bound(self) -> bool:
        return self.gain is not None and self.is_bound

    @property
    def note(self) -> str | None:
        """The words that say why there is no estimated gain, or how to read it."""
        if self.reliability.is_usable and self.gain is None:
            return Reliability.TOO_SHORT.value
        notes = ["at least" if self.gain_is_lower_bound else "", self.reliability.value]
        return "; ".join(filter(None, notes)) or None

    @classmethod
    def pooled(cls, risks: Sequence["Risk"]) -> "Risk":
        """Pool the error estimates of several signals or pages, if most noisy ones have one."""
        noisy = [risk for risk in risks if risk.reliability != Reliability.NO_NOISE] or risks
        usable = [risk for risk in noisy if risk.reliability.is_usable]
        if 2 * len(usable) <= len(noisy):
            return next(risk for risk in noisy if not risk.reliability.is_usable)
        sigmas, shares, standard_errors = np.transpose(
            [(r.sigma, r.relative_mse, r.standard_error) for r in usable]
        )
        weights = np.square(sigmas / sigmas.max())
        # Much of the error is a bias that all share, so it shrinks only so far.
        shrinking = min(2, math.sqrt(weights.sum()))
        return cls(
            relative_mse=float(np.average(shares, weights=weights)),
            standard_error=float(np.average(standard_errors, weights=weights) / shrinking),
            sigma=root_mean_square(sigmas),
            reliability=mode(risk.reliability for risk in usable),
            sigma_ratio=float(np.median([risk.sigma_ratio for risk in usable])),
            coverage=usable[0].coverage,
        )


class Probe:
    """Monte Carlo SURE: a method's risk on a signal or image, from its response to added noise."""

    def __init__(
        self, noisy: Noisy, models: Sequence[NoiseModel] = (), *, samples: int = 2**14
    ) -> None:
        """Prepare the probes on the input, or on an excerpt of about ``samples`` samples.

        Pass fitted ``models`` of the noise to skip the fit.
        """
        self.noisy, self._samples = _excerpt(noisy), samples
        self._is_whole = self.noisy is noisy
        self.fitted_sigma = 0.0
        self.models, self.reliability = self._noise(models if self._applies(models) else ())
        self.sigma = overall_sigma(self.models)
        if self.sigma <= negligible_sigma(to_planes(self.noisy.channels)):
            self.reliability = Reliability.NO_NOISE

    def risk(
        self,
        method: Method,
        assumed: Sequence[NoiseModel] = (),
        result: Array | None = None,
        moved: float = 0.0,
    ) -> Risk:
        """Estimate the risk of a method by running it on the input plus a probe.

        Pass the noise models that it ``assumed`` and its ``result``, if known, to skip work. That
        result may since have been ``moved`` by some root mean square, as by rounding.
        """
        if self.reliability in (Reliability.NO_NOISE, Reliability.TOO_SHORT):
            return Risk(reliability=self.reliability, fitted_sigma=self.fitted_sigma)
        channels = self.noisy.channels.astype(float)
        assumed = assumed if self._applies(assumed) else self.models
        noisy = replace(self.noisy, channels=channels, assumed=assumed, needs_standard_error=False)
        known, step = self._known, _PROBE_SIZE * self.sigma
        if not self._is_whole:
            method = method.within(channels.shape[1:])
        # The result serves if it has moved negligibly beside the change that a probe causes.
        is_fine = moved < step * math.sqrt(channels.size) / 350
        if result is not None and self._is_whole and is_fine:
            moved = 0.0
        else:
            result = method.denoise(noisy).joined(channels.shape)
        passed = []
        # One probe errs far less than the adaptive model of a signal's noise does.
        for draw in self._draws[: 1 if method.models_noise and noisy.is_signal else None]:
            nudged = replace(noisy, channels=channels + step * draw)
            change = (method.denoise(nudged).joined(draw.shape) - result) / step
            passed.append(np.sum((draw * change)[known]) / np.sum(np.square(draw[known])))
        return self._sure(result, float(np.mean(passed))).plus(moved)

    def _sure(self, result: Array, passed: float) -> Risk:
        """Stein's estimate of the error of ``result``, which kept a share ``passed`` of noise."""
        noisy, channels, known = self.noisy, self.noisy.channels.astype(float), self._known
        # What was changed in a constant region is all error, since there was no noise to remove.
        removed = (channels - result) / self.sigma
        removed = removed if noisy.gaps is None else removed[:, ~noisy.gaps]
        variance = self._variance[known]
        share = float(np.sum(np.square(removed)) / variance.sum() - 1 + 2 * passed)
        # The model's error counts for the part of the noise that was taken out.
        scatter = _SCATTER_OF_VARIANCE * float(np.linalg.norm(variance) / variance.sum())
        bias = _BIAS_OF_VARIANCE[min(channels.ndim - 1, 2)]
        of_the_model = max(scatter, 2 * self.models[0].uncertainty) + bias
        standard_error = of_the_model * max(1 - passed, 0.1)
        low, high = self.models[0].sigma_range(self._brightness)
        risk = Risk(share, standard_error, self.sigma, self.reliability, high / low if low else 1.0)
        return replace(risk, fitted_sigma=self.fitted_sigma, coverage=noisy.coverage)

    def _applies(self, models: Sequence[NoiseModel]) -> bool:
        """Whether these noise models are valid for the probed samples.

        One that varies with position is not valid if only an excerpt is probed.
        """
        return self._is_whole or not any(model.depends_on_place for model in models)

    def _noise(self, found: Sequence[NoiseModel]) -> tuple[Sequence[NoiseModel], Reliability]:
        """The noise models with which to estimate the risk, and their reliability.

        They follow the user's sigma, unless that is far above the fitted one.
        """
        noisy = self.noisy
        if noisy.assumed:  # a principal component, whose noise is known
            return noisy.assumed, _reliability_of(noisy, None)
        is_as_found = noisy.sigma is None and noisy.noise != "coloured"
        blind = replace(noisy, sigma=None, noise="white" if noisy.noise == "white" else "auto")
        models = found if found and is_as_found else estimate_noise(blind)
        given, self.fitted_sigma = noisy.sigma, overall_sigma(models)
        if given and noisy.errors is not None and not noisy.is_signal:
            given = float(np.quantile(noisy.errors, 0.1))  # an image is fitted where it is quiet
        if given and given < _MAX_GIVEN_OVER_FITTED_SIGMA * self.fitted_sigma:
            return estimate_noise(noisy), _reliability_of(noisy, None)
        reliability = _reliability_of(noisy, None if noisy.record is not None else models[0])
        if reliability == Reliability.AS_IN_THE_PAUSE and not found:
            # The method has not taken the pause for noise, so only the white part surely is.
            return estimate_noise(replace(blind, noise="white")), Reliability.UNCLEAR
        return models, reliability

    @cached_property
    def _draws(self) -> list[Array]:
        """Random arrays that follow the noise model, in the input's shape and units of sigma."""
        # Not a small seed: a test's own noise may well have that, and must not be the probe.
        channels, rng = self.noisy.channels, np.random.default_rng(list(b"the probe of vpcli"))
        draws = []
        for _ in range(np.clip(self._samples // channels.size, 1, _MAX_PROBES)):
            planes = rng.standard_normal(channels.shape)
            for plane, model in zip(planes, self.models, strict=True):
                plane[...] = model.sigma / self.sigma * model.colour(plane)
                if (variance := model.variance(self._brightness)) is not None:
                    plane *= np.sqrt(variance)
            draws.append(to_channels(planes))
            if self.noisy.constant is not None:
                draws[-1][:, self.noisy.constant] = 0
        return draws

    @cached_property
    def _brightness(self) -> Array:
        if not any(model.over_brightness for model in self.models):
            return self.noisy.channels[0]
        return ndimage.gaussian_filter(to_planes(self.noisy.channels)[0], 2)

    @cached_property
    def _variance(self) -> Array:
        """The noise's variance at each sample of each channel, over ``sigma**2``."""
        total = np.zeros(self.noisy.channels.shape[1:])
        for model in self.models:
            variance = model.variance(self._brightness)
            total += (model.sigma / self.sigma) ** 2 * (1 if variance is None else variance)
        return np.broadcast_to(total / len(self.models), self.noisy.channels.shape)

    @property
    def _known(self) -> Any:
        """An index that selects the samples with noise: no gaps, and no constant regions."""
        return ... if self.noisy.noiseless is None else (slice(None), ~self.noisy.noiseless)


def risk_of(
    noisy: Noisy, method: Method, assumed: Sequence[NoiseModel], result: Array, moved: float = 0.0
) -> Risk:
    """Estimate the error of the ``result`` that ``method`` gave for one signal, page or volume.

    ``assumed`` and ``moved`` are as for `Probe.risk`.
    """
    probe = Probe(noisy, assumed if method.models_noise else ())
    try:
        return probe.risk(method, assumed, result, moved)
    except OwnCodeError:  # a user's function may take only the input's own size, for one
        return Risk(reliability=Reliability.NOT_REPEATABLE)


def _excerpt(noisy: Noisy) -> Noisy:
    ndim = noisy.channels.ndim - 1
    if noisy.channels[0].size <= _MAX_SAMPLES_JUDGED_WHOLE[ndim]:
        return noisy
    piece, samples = _EXCERPT_PIECE_SIDE[ndim], _MAX_SAMPLES_JUDGED_WHOLE[ndim] // 2
    channels, errors = excerpt_of((noisy.channels, noisy.errors), piece, samples)
    gaps = None if noisy.gaps is None else mosaic(noisy.gaps, piece=piece, samples=samples)
    sigma = noisy.sigma if errors is None else noisy.sigma and root_mean_square(errors)
    return replace(noisy, channels=channels, gaps=gaps, errors=errors, sigma=sigma)


@dataclass(frozen=True)
class Change:
    """The range, the mean and the size of the change, before and after denoising one array."""

    samples: int = 0
    removed: float = 0.0  # the root mean square of the input minus the output
    spread: float = 0.0  # the input's standard deviation, from up to 50,000 samples
    mean: float = 0.0
    new_mean: float = 0.0
    low: float = 0.0
    high: float = 0.0
    new_low: float = 0.0
    new_high: float = 0.0

    @classmethod
    def of(cls, before: Array, after: Array, gaps: Array | None) -> "Change":
        if gaps is not None:
            before, after = before[~gaps], after[~gaps]
        if not before.size:
            return cls()
        means = [float(x.mean(dtype=float)) for x in (before, after)]
        ends = [float(end) for x in (before, after) for end in (x.min(), x.max())]
        sample = before.flat[:: before.size // 50_000 + 1].astype(float)
        spread = root_mean_square(sample - means[0])
        removed = distance(before, after) / math.sqrt(before.size)
        return cls(before.size, removed, spread, *means, *ends)

    @property
    def share_removed(self) -> float:
        """The mean square of what was removed over the input's variance, up to 1."""
        return min(self.removed / self.spread, 1) ** 2 if self.spread else 0.0


def distance(first: Array, second: Array, gaps: Array | None = None) -> float:
    """The Euclidean distance between two arrays outside the ``gaps``, without a copy of either."""
    norms = []
    for part in () if first is second else slabs(first.shape):
        known = ... if gaps is None else ~gaps[part]
        if (differences := np.subtract(first[part][known], second[part][known], dtype=float)).size:
            norms.append(root_mean_square(differences) * math.sqrt(differences.size))
    return math.hypot(*norms)
