"""The methods that a denoising study can compare, and how each is scored on one noisy input."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
import pywt
from pydantic import AfterValidator, model_validator

from vpcli.core.basis import Basis
from vpcli.files.companions import parse_ranges, record_file
from vpcli.files.dataset import Selection
from vpcli.methods.denoising.frames import WaveletFrame
from vpcli.methods.denoising.noise.record import record_planes
from vpcli.methods.denoising.noise.white_sigma import estimate_sigma
from vpcli.methods.denoising.options import Options
from vpcli.methods.denoising.paper_method import PAPER_THETA, PaperMethod, default_level
from vpcli.methods.denoising.passes import denoise_shifted
from vpcli.methods.denoising.run import estimate
from vpcli.methods.layout import Layout
from vpcli.methods.metrics import psnr, snr
from vpcli.methods.transform.wavelets import VP_WAVELETS, make_bases
from vpcli.studies.kinds.study import Count, Row, Settings, Some, Theta, Wavelet, idle, keyed
from vpcli.studies.sources import Library, Source
from vpcli.support.arrays import Array, Shape

ADDED = "added"  # as a noise_from: another draw of the noise that the study adds
Depth = Count | Literal["default", "wdenoise"]
# Wavelet, theta and depth as the config asks for them.
Variant = tuple[str, float | None, str]
# A variant, with its estimate and the sigma that it used.
Outcome = tuple[Variant, Array, float | None]


@dataclass(frozen=True)
class Case:
    """A noisy input, and what a method may be told about its noise."""

    noisy: Layout
    true_sigma: float
    record: Array | None = None  # planes of noise alone


class Denoiser(Settings):
    """One entry of ``methods``. It stands for every combination of its lists."""

    label: str
    method: Literal["bayes", "adaptive", "vp-passes", "shifted", "skimage", "nl-means"] = "bayes"
    wavelets: Some[Wavelet] = ["vp"]
    thetas: Some[Theta] = [PAPER_THETA]
    levels: Some[Depth] = ["default"]
    padding: str | None = None
    rule: Literal["soft", "hard", "median", "mean"] = "soft"
    threshold: Literal["bayes", "universal", "sure"] = "bayes"
    norms: Literal["exact", "sampled", "none"] = "exact"
    known_sigma: bool = False
    noise: Literal["auto", "white", "coloured", "colored"] = "auto"
    noise_from: str | None = None

    @model_validator(mode="after")
    def _options_suit_the_method(self) -> Self:
        if self.method == "skimage" and set(self.wavelets) - set(pywt.wavelist()):
            raise ValueError("skimage takes wavelets of PyWavelets only; try wavelets: [sym4]")
        models_noise = self.method in ("bayes", "adaptive", "vp-passes")
        if not models_noise and (self.noise != "auto" or self.noise_from):
            raise ValueError(
                f"{self.method} knows white noise only; leave noise and noise_from out"
            )
        if self.padding and self.method != "bayes":
            raise ValueError(f"{self.method} has its own borders; leave padding out")
        self.bases()
        self._options(sigma=1.0 if self.known_sigma else None)
        return self

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if not set(self.wavelets) & set(VP_WAVELETS):
            yield "thetas", "no wavelet is vp or vp-ortho"
        if "vp" not in self.wavelets:
            yield "norms", "no wavelet is vp"
        if self.method != "bayes":
            yield from idle("levels rule threshold norms", f"the method is {self.method}")
        if self.method in ("adaptive", "vp-passes", "nl-means"):
            yield from idle("wavelets thetas", f"the method is {self.method}")

    def _options(self, sigma: float | None) -> Options:
        method = "bayes" if self.method == "bayes" else "adaptive"
        return Options(
            method,
            rule=self.rule,
            threshold=self.threshold,
            sigma=sigma,
            noise=self.noise,
            has_record=bool(self.noise_from),
            use_patches=self.method != "vp-passes",
        )

    def bases(self) -> list[Basis]:
        return [
            basis for name in self.wavelets for basis in make_bases(name, self.thetas, self.padding)
        ]

    def depths(self, basis: Basis, shape: Shape) -> dict[str, int]:
        """The depth that each of ``levels`` stands for."""
        named = {
            "default": default_level(basis, shape),
            "wdenoise": max(1, pywt.dwt_max_level(min(shape), "sym4")),
        }
        return {str(d): basis.check_level(named.get(str(d), d), shape) for d in self.levels}

    def check(self, source: Source) -> None:
        """Refuse what this method cannot do with this input."""
        layout = source.layout()
        if self.method == "nl-means" and not layout.is_image:
            raise ValueError(f"methods: nl-means is for images, and {source.name} is none")
        for basis in self.bases():
            keyed("levels", lambda: self.depths(basis, layout.planes.shape[1:]))  # noqa: B023

    def load_record(self, source: Source, library: Library, selection: Selection) -> Source | None:
        """The file that ``noise_from`` names, if it names one. It is checked against ``source``."""
        if self.noise_from in (None, ADDED):
            return None

        def load(argument: str) -> Source | None:
            found = library.load(argument, 0, selection) if record_file(argument) else None
            self.record(source, source.layout(), found)
            return found

        return keyed("noise_from", lambda: load(str(self.noise_from)))

    def record(self, source: Source, noisy: Layout, file: Source | None) -> Array | None:
        """The planes of the record that ``noise_from`` names: a file, or a part of ``noisy``."""
        if self.noise_from in (None, ADDED):
            return None
        record = file.values if file else parse_ranges(str(self.noise_from), source.rate)
        return record_planes(record, noisy)

    def run(self, case: Case) -> Iterator[Outcome]:
        """Each variant's estimate of the planes, and its sigma for the first."""
        sigma = case.true_sigma if self.known_sigma else None
        if self.method in ("adaptive", "vp-passes"):
            data, findings = estimate(case.noisy, self._options(sigma), case.record)
            planes = case.noisy.decorrelate(case.noisy.channels(data))
            yield (self.method, None, "default"), planes, findings[0].models[0].sigma
        elif self.method == "nl-means":
            yield (self.method, None, "default"), *_non_local_means(case.noisy, sigma)
        else:
            records = [None] * len(case.noisy.planes) if case.record is None else case.record
            by_plane = map(lambda x, r: self._one_plane(x, sigma, r), case.noisy.planes, records)
            for outcomes in zip(*by_plane, strict=True):
                variant, _, used = outcomes[0]
                yield variant, np.array([plane for _, plane, _ in outcomes]), used

    def _one_plane(self, x: Array, sigma: float | None, record: Array | None) -> Iterator[Outcome]:
        if self.method == "shifted":
            sigma = sigma or estimate_sigma(x)
        for basis in self.bases():
            if self.method == "bayes":
                depths = self.depths(basis, x.shape)
                levels = sorted(set(depths.values()))
                method = PaperMethod(basis, self.rule, self.norms, self.threshold)
                noise = self._options(None).noise
                found = list(method.denoise(x, levels, sigma=sigma, noise=noise, record=record))
                for name, level in depths.items():
                    plane, model = found[levels.index(level)]
                    yield (basis.name, basis.theta, name), plane, model.sigma
            elif self.method == "shifted":
                frames = [WaveletFrame.of(basis, x.shape)]
                plane = sigma * denoise_shifted(x / sigma, frames) if sigma else x
                yield (basis.name, basis.theta, "default"), plane, sigma
            else:
                from skimage.restoration import denoise_wavelet

                yield (basis.name, None, "default"), denoise_wavelet(x, sigma, basis.name), sigma


def _labels_differ(methods: list[Denoiser]) -> list[Denoiser]:
    if len({method.label for method in methods}) < len(methods):
        raise ValueError("give each its own label")
    return methods


Denoisers = Annotated[Some[Denoiser], AfterValidator(_labels_differ)]


def _non_local_means(noisy: Layout, sigma: float | None) -> tuple[Array, float]:
    """scikit-image's, with its own estimate of sigma and the settings of its gallery."""
    from skimage import restoration

    pixels = np.moveaxis(noisy.channels(noisy.array), 0, -1)
    sigma = sigma or float(np.mean([restoration.estimate_sigma(c) for c in pixels.T]))
    result = restoration.denoise_nl_means(
        pixels, patch_size=5, patch_distance=6, h=0.6 * sigma, sigma=sigma, channel_axis=-1
    )
    return noisy.decorrelate(np.moveaxis(result.reshape(pixels.shape), -1, 0)), sigma


def scores(clean: Layout, planes: Array, peak: float) -> tuple[float, float]:
    """The SNR of ``planes``, and their PSNR if they are an image's."""
    pair = clean.measured(clean.array), clean.measured(clean.restore(planes))
    return snr(*pair), psnr(*pair, data_range=peak) if clean.is_image else np.nan


def variant_labels(method: Denoiser, variant: Variant) -> Row:
    wavelet, theta, depth = variant
    return {"method": method.label, "wavelet": wavelet, "theta": theta, "depth": depth}


def with_planes(layout: Layout, planes: Array) -> Layout:
    """The same kind of array, holding other planes."""
    return Layout(layout.restore(planes), layout.arrangement, planes)
