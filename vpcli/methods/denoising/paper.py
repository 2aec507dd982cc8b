"""The paper's denoiser: calibrate the bands, estimate the noise, and shrink each band.

Cotronei, Themistoclakis and Van Barel (2025), doi:10.48550/arXiv.2503.12403.
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vpcli.core.basis import Basis, Pyramid
from vpcli.core.lengths import transform_bytes
from vpcli.core.norms import NORMS, noise_factors
from vpcli.methods.denoising import shrinkage
from vpcli.methods.denoising.method import Estimate, Method, Noisy
from vpcli.methods.denoising.noise.model import NoiseModel, negligible_sigma
from vpcli.methods.denoising.noise.white_sigma import sigma_in_band
from vpcli.methods.denoising.own_function import is_threshold, own_array, own_threshold
from vpcli.methods.layout import float_type, to_changed_channels, to_planes
from vpcli.methods.metrics import root_mean_square
from vpcli.methods.parts import Window
from vpcli.methods.transform.wavelets import PAPER_THETA, WaveletLike, default_level, make_basis
from vpcli.support.arrays import Array, Shape, slabs
from vpcli.support.checks import check_choice, described
from vpcli.support.limits import Size
from vpcli.support.progress import track
from vpcli.support.threads import MIN_SAMPLES_FOR_THREADS, thread_map

# The options for which a user may give a function, a number or an array in place of these names.
BUILT_IN = {"rule": shrinkage.RULES, "threshold": ("bayes", "universal", "sure"), "norms": NORMS}
Rule = str | Callable[[Array, float], ArrayLike]
Threshold = str | float | Callable[[Array], float]
_MIN_RECORD_COEFFICIENTS = 16  # from which a band of a noise record is measured
_THIN_STACK_PAGES = 64

# One level's bands, the highest last, each with the deviation that unit white noise has in it.
Bands = list[tuple[Array, float]]


@dataclass(frozen=True)
class Paper(Method):
    """The paper's denoiser: threshold the wavelet coefficients of each channel, once."""

    wavelet: WaveletLike = "vp"
    theta: float = PAPER_THETA
    level: int | None = None
    padding: str | None = None
    rule: Rule = "soft"
    threshold: Threshold = "bayes"
    norms: str | tuple[float, ...] = "exact"
    bands: int | None = None
    knows_colour = True
    takes_median_sigma = True
    remark = "(the paper's)"
    sigma_estimator = "the median of its own finest band"

    def __post_init__(self) -> None:
        for key in BUILT_IN:
            object.__setattr__(self, key, checked_setting(key, getattr(self, key)))
        if self.threshold != "bayes" and self.rule in ("median", "mean"):
            raise ValueError(f"the {self.rule} rule needs the bayes threshold; use soft or hard")
        self.basis  # noqa: B018 (it refuses a wrong wavelet, theta or padding)
        if isinstance(self.level, int):
            self._check_norms(self.level)

    def _check_norms(self, levels: int) -> None:
        if not isinstance(self.norms, str) and len(self.norms) <= levels:
            raise ValueError(
                f"`norms` has {len(self.norms)} factors, and {levels} levels need {levels + 1}; "
                f"give more, or a depth of {len(self.norms) - 1} or less"
            )

    @cached_property
    def basis(self) -> Basis:
        return make_basis(self.wavelet, self.theta, padding=self.padding, bands=self.bands)

    @property
    def is_thread_safe(self) -> bool:  # type: ignore[override]
        return not (callable(self.rule) or callable(self.threshold))

    def within(self, shape: Shape) -> Method:
        return replace(self, level=self.level and min(self.level, self.basis.max_level(shape)))

    def memory(self, size: Size) -> float:
        """The bytes needed to hold a page's planes in double precision, and to transform one."""
        bands = 0
        if self.basis.redundant and size.lengths:
            depth = self.level or default_level(self.basis, size.lengths)
            bands = self.basis.counts(size.lengths, depth)[1]
        return size.plane * (8 * size.colours + transform_bytes(size.lengths)) + 8 * bands

    def denoise(self, noisy: Noisy) -> Estimate:
        return next(self.at_depths(noisy, [self._depth(noisy.channels.shape[1:])]))

    def in_one_batch(self, signals: Sequence[Noisy]) -> list[Estimate] | None:
        """Denoise many signals at once; None unless the noise is white and the rule a default.

        The default rules are soft and hard, at the Bayes threshold.
        """
        is_white = signals[0].noise != "coloured" and signals[0].record is None
        if not is_white or self.threshold != "bayes" or self.rule not in ("soft", "hard"):
            return None
        x = np.concatenate([signal.channels for signal in signals])
        x, shape = x.astype(float_type(x), copy=False), x.shape[1:]
        depth = self._depth(shape)
        pyramid = self.basis.decompose(x, depth, (1,))
        levels = [self._bands(pyramid, level, shape, depth) for level in range(depth)]
        if signals[0].sigma is None:
            finest, factor = levels[0][-1]
            medians = np.median(np.abs(finest, dtype=float), axis=1)
            sigmas = medians / shrinkage.MEDIAN_MAGNITUDE / factor
        else:
            sigmas = np.array([signal.sigma for signal in signals], float)
        is_noisy = sigmas > [negligible_sigma(row) for row in x]
        for band, factor in chain(*levels) if is_noisy.any() else ():
            deviations = (sigmas[is_noisy, None] * factor).astype(x.dtype)
            z = band[is_noisy] / deviations
            band[is_noisy] = shrinkage.shrink_rows(z, self.rule) * deviations
        results = np.where(is_noisy[:, None], self.basis.reconstruct(pyramid), x)
        used = (self.basis.name, self.basis.theta, depth)
        pairs = zip(results, sigmas.tolist(), strict=True)
        return [Estimate.whole(result[None], [sigma], used) for result, sigma in pairs]

    def _depth(self, shape: Shape) -> int:
        depth = default_level(self.basis, shape) if self.level is None else self.level
        return self.basis.check_level(depth, shape)

    def at_depths(self, noisy: Noisy, depths: Sequence[int]) -> Iterator[Estimate]:
        """The estimate at each of several depths, from one decomposition."""
        planes = to_planes(noisy.channels)
        results = [*(np.empty_like(planes) for _ in depths[1:]), planes]
        models: list[list[NoiseModel]] = [[] for _ in depths]
        has_changed = False
        for index in track(range(len(planes)), "Denoising"):
            plane, record = planes[index], None if noisy.record is None else noisy.record[index]
            with_sigma = noisy
            if noisy.assumed and noisy.assumed[index].spectrum is None:
                with_sigma = replace(noisy, sigma=noisy.assumed[index].sigma)
            for k, (result, model) in enumerate(self._plane(plane, depths, with_sigma, record)):
                has_changed |= result is not plane
                models[k].append(model)
                if len(planes) == 1:  # then the plane may be the input itself
                    results[k] = result[None]
                else:
                    results[k][index] = result
                del result

        def pieces(result: Array) -> Iterator[tuple[Window, Array]]:
            def piece(part: Window) -> tuple[Window, Array]:
                new, old = result[:, *part], noisy.channels[:, *part]
                return part, to_changed_channels(new, old, has_changed=has_changed)

            return thread_map(piece, slabs(result.shape[1:]))

        for depth, result, found in zip(depths, results, models, strict=True):
            used = self.basis.name, self.basis.theta, depth
            yield Estimate(pieces(result), found, [used] * len(found))

    def _plane(
        self, x: Array, levels: Collection[int], noisy: Noisy, record: Array | None
    ) -> Iterator[tuple[Array, NoiseModel]]:
        """Denoise one channel ``x``. Yield the estimate and its noise model for each depth.

        The paper has one ``sigma``, by default from the finest band. If ``noise`` is "coloured",
        each band has its own, as with wdenoise's "LevelDependent". A ``record`` of the noise gives
        each band its own too, unless ``noise`` is "white". No sigma is taken from the ``gaps``,
        where ``x`` is only a guess.
        """
        sigma, noise, gaps = noisy.sigma, noisy.noise, noisy.gaps
        deepest, negligible = max(levels), negligible_sigma(x)
        if record is not None and noise == "white":
            sigma, record = root_mean_square(record), None
        if sigma is None and record is None and gaps is None and noise != "coloured":
            sigma = self._sigma_of_thin_stack(x)
        recorded = None if record is None else self._recorded_sigmas(record, deepest)
        sigmas: list[list[float]] = []  # for each level that is done, finest first, and each band
        for pyramid in self.basis.decompositions(x, levels, tuple(range(x.ndim))):
            for depth in range(len(sigmas), len(pyramid.details)):
                bands = self._bands(pyramid, depth, x.shape, deepest)
                if recorded:
                    sigmas.append(recorded[depth][: len(bands)])
                elif noise == "coloured":
                    sigmas.append([sigma_in_band(*band, x, gaps) for band in bands])
                else:
                    if sigma is None:
                        sigma = sigma_in_band(*bands[-1], x, gaps)
                    sigmas.append([sigma] * len(bands))
                self._shrink(bands, sigmas[-1], negligible, x.size)
            model = NoiseModel(sigma) if sigma is not None else self._model(sigmas, x.ndim)
            yield x if model.sigma <= negligible else self.basis.reconstruct(pyramid), model

    def _sigma_of_thin_stack(self, x: Array) -> float | None:
        """The paper's sigma for a volume of few pages, cropped so that it needs no padding.

        Padding repeats a page, which would pull the median down.
        """
        if x.ndim < 3 or len(x) >= _THIN_STACK_PAGES or self.basis.split_length(len(x)) == len(x):
            return None
        whole = next(n for n in range(len(x), 0, -1) if self.basis.split_length(n) == n)
        pyramid = self.basis.decompose(x[:whole], 1, (0, 1, 2))
        return sigma_in_band(*self._bands(pyramid, 0, x[:whole].shape, deepest=1)[-1], x, gaps=None)

    def _shrink(self, bands: Bands, sigmas: list[float], negligible: float, samples: int) -> None:
        """Shrink in place each band whose noise is more than ``negligible``."""

        def shrink_band(band: Array, deviation: float) -> None:
            np.multiply(self._shrunk(band / deviation, samples), deviation, out=band)

        pairs = zip(bands, sigmas, strict=True)
        jobs = [(band, sigma * factor) for (band, factor), sigma in pairs if sigma > negligible]
        is_large = bands[0][0].size >= MIN_SAMPLES_FOR_THREADS
        mapper = thread_map if is_large and self.is_thread_safe else map
        list(mapper(lambda job: shrink_band(*job), jobs))

    def _shrunk(self, z: Array, samples: int) -> Array:
        """Shrink the band ``z``, whose noise has sigma 1. ``samples`` is the input's size."""
        if callable(self.rule):
            return own_array("rule", self.rule, z, self._threshold(z, samples))
        if self.threshold == "bayes":
            return shrinkage.shrink(z, self.rule)
        return shrinkage.apply_threshold(z, self._threshold(z, samples), self.rule)

    def _threshold(self, z: Array, samples: int) -> float:
        """The threshold of one band, in sigmas."""
        if callable(self.threshold):
            return own_threshold(self.threshold, z)
        if self.threshold == "bayes":
            ratios = shrinkage.likelihood_ratio(z.reshape(1, -1).astype(float, copy=False))
            return float(shrinkage.thresholds_of(shrinkage.fit_weights(ratios, rtol=1e-8))[0])
        if self.threshold == "sure":
            return shrinkage.sure_threshold(z)
        if self.threshold == "universal":
            return shrinkage.universal_threshold(samples)
        return float(self.threshold)

    def _factors(self, length: int, levels: int) -> Array:
        """The sigma of unit white noise in (approximation, detail), by level, finest first.

        A user's array has only the coarsest approximation. The others, which an image needs, are
        the exact ones.
        """
        if isinstance(self.norms, str):
            return noise_factors(self.basis, length, levels, self.norms)
        self._check_norms(levels)
        approximation, *details = self.norms
        factors = noise_factors(self.basis, length, levels, "exact").copy()
        factors[:, 1] = details[::-1][:levels]
        if len(details) == levels:
            factors[-1, 0] = approximation
        return factors

    def _bands(self, pyramid: Pyramid, depth: int, shape: Shape, deepest: int) -> Bands:
        """List one level's detail bands, each with the sigma of unit white noise in it."""
        by_axis = [self._factors(n, deepest)[depth] for n in shape]
        bands = []
        for key, detail in pyramid.details[depth].items():
            factor = math.prod(pair["ad".index(c)] for pair, c in zip(by_axis, key, strict=True))
            views = self.basis.bands(key, detail, pyramid.axes, pyramid.shapes[depth])
            bands += [(band, float(factor)) for band in views]
        return bands

    def _recorded_sigmas(self, record: Array, levels: int) -> list[list[float]]:
        """Each band's sigma in a record of the noise. Levels too coarse for it repeat the last."""
        if record.ndim == 3 and len(record) < _MIN_RECORD_COEFFICIENTS:
            raise ValueError(
                f"for a volume, the paper's method needs a noise record of "
                f"{_MIN_RECORD_COEFFICIENTS} pages or more; with fewer, "
                'add `noise="white"` or use `method="adaptive"`'
            )
        deepest = min(levels, self.basis.useful_level(record.shape))
        pyramid = self.basis.decompose(record, deepest, tuple(range(record.ndim)))
        sigmas: list[list[float]] = []
        for depth in range(deepest):
            bands = self._bands(pyramid, depth, record.shape, deepest)
            if sigmas and min(band.size for band, _ in bands) < _MIN_RECORD_COEFFICIENTS:
                break
            sigmas.append([root_mean_square(band) / factor for band, factor in bands])
        return sigmas + [[max(sigmas[-1])] * len(sigmas[-1])] * (levels - len(sigmas))

    def _model(self, sigmas: list[list[float]], ndim: int) -> NoiseModel:
        """Build a noise model whose spectrum steps through the ``sigmas`` of the levels."""
        unit = max(map(max, sigmas))  # keeps the squares in range
        if not unit:
            return NoiseModel(0.0)
        side = {1: 2187, 2: 81}.get(ndim, 27)
        power = np.empty((side,) * ndim)
        for level in sigmas:
            power[(slice(side),) * ndim] = np.mean(np.square(np.divide(level, unit)))
            side = self.basis.coarse_length(side) if side > 1 else 0
        return NoiseModel.of(power).scaled(unit)


def checked_setting(key: str, value: Any) -> Any:
    """Validate and return the value of the option ``key``: "rule", "threshold" or "norms"."""
    if isinstance(value, str):
        return check_choice(value, key, BUILT_IN[key])
    if callable(value) and key != "norms":
        return value
    if key == "threshold" and is_threshold(value) and math.isfinite(value):
        return float(value)
    is_listed = isinstance(value, list | tuple) and all(map(np.isscalar, value))
    if key == "norms" and (is_listed or isinstance(value, np.ndarray)):
        factors = np.asarray(value)
        is_vector = factors.dtype.kind in "iuf" and factors.ndim == 1 and factors.size > 1
        if is_vector and ((factors > 0) & (factors < math.inf)).all():
            return tuple(factors.astype(float).tolist())
        raise ValueError(
            "`norms` must be a flat list of positive numbers; give the approximation's factor, "
            "and then one for each level from coarse to fine"
        )
    own = {
        "rule": "a function rule(z, threshold)",
        "threshold": "a number of sigmas from 0 up, or a function threshold(z)",
        "norms": "an array like that of norm_factors",
    }
    raise ValueError(
        f"`{key}` cannot be {described(value)}; give {', '.join(BUILT_IN[key])}, or {own[key]}"
    )
