"""An entry of a denoising study's ``methods``, and the scores of its variants on a noisy input."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pywt
from pydantic import JsonValue, ValidationInfo, field_validator, model_validator

from vpcli.core.basis import VP_WAVELETS, Basis
from vpcli.files.companions import parse_ranges, record_file
from vpcli.files.selection import Selection
from vpcli.methods.denoising import estimation, inputs, pipeline
from vpcli.methods.denoising.options import Options, method_name, option_names
from vpcli.methods.layout import Layout
from vpcli.methods.metrics import root_mean_square
from vpcli.methods.transform.wavelets import PAPER_THETA, default_level, wavelet_name
from vpcli.studies.kinds.keys import (
    Count,
    Method,
    Norms,
    Rule,
    Some,
    Theta,
    Threshold,
    Wavelet,
    keyed,
    setting,
)
from vpcli.studies.kinds.metrics import Protocol
from vpcli.studies.kinds.study import Settings
from vpcli.studies.sources import Library, Source
from vpcli.support.arrays import Array, Shape
from vpcli.support.messages import OwnCodeError

ADDED = "added"  # as a noise_from: another draw of the noise that the study adds
Depth = Count | Literal["default", "wdenoise"]
Sigma = float | list[float] | None
_Result = tuple[Array, list[float], dict[str, float]]  # as in `Scored`
# The keys of an entry, and the options of a method that they stand for.
_OPTIONS = {"wavelets": "wavelet", "thetas": "theta", "levels": "level"}
_OPTIONS |= {key: key for key in ("padding", "bands", "rule", "threshold", "norms")}


class Variant(NamedTuple):
    """One combination of the wavelets, thetas, depths and options that a study's entry lists."""

    method: str
    wavelet: str
    theta: float | str | None
    depth: str
    options: str | None


class Scored(NamedTuple):
    """A denoiser's estimate at one combination of its settings, with columns for the table."""

    variant: Variant
    data: Array
    sigmas: list[float]  # the noise level used for each plane, or one NaN if the method takes none
    checked: dict[str, float]  # the columns of the check, if that was asked for
    timing: dict[str, float]  # the column of the time, if that was asked for

    @property
    def sigma(self) -> float:
        return root_mean_square(np.array(self.sigmas))


class Denoiser(Settings):
    """One denoiser in a study's ``methods``, which stands for every combination of its lists."""

    label: str
    """The denoiser's name in the study's table and figure."""
    method: Method = "bayes"
    """The name of a built-in denoising method, or of a function in a plugin."""
    options: dict[str, JsonValue] = {}
    """Further arguments of the method, as in `{width: [2, 8]}`. A list gives a row for each."""
    wavelets: Some[Wavelet] = ["vp"]
    """The wavelets in which the method is run."""
    thetas: Some[Theta | Literal["auto"]] = [PAPER_THETA]
    """The values of a VP wavelet's parameter theta, or `auto` to choose from the noisy input."""
    levels: Some[Depth] = ["default"]
    """The depths of the transform; `wdenoise` stands for the default depth of MATLAB."""
    padding: str | None = None
    """How the wavelet transform extends the input at its borders, as with `--padding`."""
    bands: Count | None = None
    """The number of bands of `vp-packets`."""
    rule: Rule = "soft"
    """The rule that shrinks the coefficients, as with `--rule`, or a function in a plugin."""
    threshold: Threshold = "bayes"
    """How each band's threshold is found, as with `--threshold`, or a function in a plugin."""
    norms: Norms = "exact"
    """How each band's noise factor is found, as with `--norms`, or a list of the factors."""
    known_sigma: bool = False
    """Whether the method gets the true sigma. Its lead is then only over others that do too."""
    noise: Literal["auto", "white", "coloured", "colored"] = "auto"
    """The kind of noise that the method assumes, as with `--noise`."""
    noise_from: str | None = None
    """A record of the noise alone: a file, a range, or `added` for a draw of the added noise."""
    despike: bool = False
    """Whether spikes are removed before the denoising, as with `--despike`."""
    together: bool = False
    """Whether all the signals or pages of an input are denoised jointly, as with `--together`."""
    volume: bool = False
    """Whether a stack of pages is denoised as one volume, as with `--volume`."""
    check: bool = False
    """Whether the method's own check fills the columns `estimated_gain`, `at_least`, `warned`."""
    best: bool = False
    """Whether to keep only the entry's best row in each case, as if it were tuned on the truth."""

    @field_validator("options")
    @classmethod
    def _with_own_settings(cls, options: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        """Resolve the names of a plugin's rules, thresholds and norms in ``options``."""
        if "method" not in info.data or "threshold" not in option_names(info.data["method"]):
            return options
        grid = {key: v if isinstance(v, list) else [v] for key, v in options.items()}
        return {
            key: [setting(each, info, key=key) for each in values] for key, values in grid.items()
        }

    @model_validator(mode="after")
    def _options_suit_the_method(self) -> Self:
        if self.padding and not self.takes("padding"):
            raise ValueError(f"{self._name} has its own borders; leave padding out")
        listed = {option: key for key, option in _OPTIONS.items() if key != option}
        for option in self.options if isinstance(self.method, str) else ():
            if not self.takes(option):
                raise ValueError(f"options: {self._name} has no option {option}; remove it")
            if option in listed:
                raise ValueError(f"options: give {option} with the key {listed[option]}")
        if [] in self.options.values():
            raise ValueError("options: list one value or more")
        if len({wavelet_name(wavelet) for wavelet in self.wavelets}) < len(self.wavelets):
            raise ValueError("wavelets: give each its own name")
        self.variants()
        return self

    @property
    def _name(self) -> str:
        return method_name(self.method)

    def grid(self) -> list["Denoiser"]:
        """Expand this entry into one for each combination of the lists in its ``options``."""
        axes = [value if isinstance(value, list) else [value] for value in self.options.values()]
        points = (dict(zip(self.options, values, strict=True)) for values in product(*axes))
        return [self.model_copy(update={"options": point}) for point in points]

    def variants(self) -> list[Options]:
        """Return the `Options` for each combination of the entry's wavelets, thetas and options."""
        sigma = 1.0 if self.known_sigma else None
        return [options for point in self.grid() for _, options in point._combinations(sigma)]

    @property
    def is_own(self) -> bool:
        """Whether the method is the user's own function, or uses a wavelet of the user's."""
        return not all(isinstance(name, str) for name in (self.method, *self.wavelets))

    @property
    def is_coloured(self) -> bool:
        return self.noise in ("coloured", "colored")

    @contextmanager
    def blamed_on(self, case: str) -> Iterator[None]:
        """Within the block, add this entry's label and the ``case`` to errors of a user's code."""
        try:
            yield
        except OwnCodeError as error:
            entry = ", ".join(filter(None, [self.label, self._options_in_words]))
            raise OwnCodeError(f"{entry}, on {case}: {error}") from error

    @property
    def _options_in_words(self) -> str | None:
        named = {key: getattr(value, "__name__", value) for key, value in self.options.items()}
        return ", ".join(f"{key}={value}" for key, value in named.items()) or None

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if not any(wavelet in VP_WAVELETS for wavelet in self.wavelets):
            yield "thetas", "no wavelet is a VP wavelet"
        if isinstance(self.norms, str) and not any(w in ("vp", "vp-ow") for w in self.wavelets):
            yield "norms", "no wavelet is vp or vp-ow"
        if "vp-packets" not in self.wavelets:
            yield "bands", "no wavelet is vp-packets"
        for key, option in _OPTIONS.items():
            if not self.takes(option):
                yield key, f"the method is {self._name}"

    def check_input(self, source: Source) -> None:
        """Refuse an input whose shape does not suit this denoiser or its depths."""
        where = f"methods: {source.name}"
        with keyed(where):
            shape = self.shape_of(source)
        for options in self.grid()[0].variants():
            with keyed(where):
                options.method.check(shape)
                if options.together:
                    inputs.check_together(source.layout())
            with keyed("levels"):
                for depth in self.depths(options, shape).values():
                    options.at_level(depth)

    def shape_of(self, source: Source) -> Shape:
        """Return the shape of one signal, page or volume of an input, as this denoiser takes it."""
        return self._arranged(source.layout()).arrangement.lengths(source.values.shape)

    @property
    def is_joint(self) -> bool:
        """Whether this denoiser uses all the signals or pages of an input together."""
        return self.variants()[0].together

    def load_record(self, source: Source, library: Library, selection: Selection) -> Source | None:
        """Load the noise record that ``noise_from`` names, if it is a file, and check it."""
        if self.noise_from is None or self.noise_from == ADDED:
            return None
        with keyed("noise_from"):
            is_file = record_file(self.noise_from)
            file = library.load(self.noise_from, 0, selection) if is_file else None
            self.prepare(source, source.layout(), file)
        return file

    def prepare(self, source: Source, noisy: Layout, file: Source | None) -> inputs.Input:
        """Return the pipeline's input, with the noise record that ``noise_from`` names."""
        noisy = self._arranged(noisy)
        if self.noise_from in (None, ADDED):
            return inputs.Input(noisy)
        record = file.values if file else parse_ranges(str(self.noise_from), source.rate)
        return inputs.prepare(noisy, noise_from=record)

    def given_sigma(self, protocol: Protocol, noisy: Layout, true_sigma: float) -> Sigma:
        """Return the noise level that the study gives this denoiser, or None to let it estimate."""
        if self.known_sigma:
            return true_sigma
        if self.noise_from or self.is_coloured:  # these describe the noise by more than one level
            return None
        sigmas = protocol.shared_sigmas(noisy, true_sigma)
        return root_mean_square(np.array(sigmas)) if sigmas and self.volume else sigmas

    def run(self, noisy: inputs.Input, sigma: Sigma, *, is_timed: bool) -> Iterator[Scored]:
        shape = noisy.layout.arrangement.lengths(noisy.layout.array.shape)
        for variant, options in self._combinations(sigma):
            depths = self.depths(options, shape)
            at_depths = {name: options.at_level(depth) for name, depth in depths.items()}
            at_depths = at_depths or {"default": options}
            results: Iterator[_Result]
            if self.check or options.chooses_theta:  # both go by the depth, so nothing is shared
                results = (_run_and_check(noisy, each) for each in at_depths.values())
            else:
                results = _run_at_depths(noisy, options, list(depths.values()))
            for name, (data, sigmas, checked) in zip(at_depths, results, strict=True):
                timing = {"seconds": _seconds(noisy, at_depths[name])} if is_timed else {}
                sigmas = sigmas if sigmas and options.uses_sigma else [np.nan]
                yield Scored(variant._replace(depth=name), data, sigmas, checked, timing)

    def _arranged(self, layout: Layout) -> Layout:
        if not self.volume:
            return layout
        return Layout(layout.array, layout.arrangement.as_volume(layout.array.shape))

    def takes(self, option: str) -> bool:
        return option in option_names(self.method)

    def _combinations(self, sigma: Sigma) -> Iterator[tuple[Variant, Options]]:
        """Yield the names and the `Options` for each pair of a wavelet and a theta of the entry."""
        is_built_in = isinstance(self.method, str)
        for wavelet in self.wavelets if self.takes("wavelet") else [self._name]:
            has_theta = wavelet in VP_WAVELETS and self.takes("theta")
            for theta in self.thetas if has_theta else [None]:
                given: dict[str, Any] = dict(self, wavelet=wavelet, theta=theta or PAPER_THETA)
                given["bands"] = self.bands if wavelet == "vp-packets" else None
                given |= self.options if is_built_in else {}
                options = Options.of(
                    self.method,
                    sigma=sigma,
                    noise=self.noise,
                    has_record=bool(self.noise_from),
                    check=self.check,
                    despike=self.despike,
                    together=self.together,
                    volume=self.volume,
                    of_the_function=self.options,
                    **{key: given[key] for key in option_names(self.method) if key in given},
                )
                own_theta = self.options.get("theta")
                theta = own_theta if isinstance(own_theta, float) else theta
                names = wavelet_name(wavelet), theta, "default", self._options_in_words
                yield Variant(self.label, *names), options

    def depths(self, options: Options, shape: Shape) -> dict[str, int]:
        """Map each item of ``levels`` to a number of levels; empty if the method has no depth."""
        if not self.takes("level"):
            return {}
        basis: Basis = options.method.basis  # type: ignore[attr-defined]
        named = {
            "default": default_level(basis, shape),
            "wdenoise": max(1, pywt.dwt_max_level(min(shape), "sym4")),
        }
        return {str(d): basis.check_level(named.get(str(d), d), shape) for d in self.levels}


def _run_at_depths(noisy: inputs.Input, options: Options, depths: list[int]) -> Iterator[_Result]:
    """Denoise once, and yield the estimate and its noise levels at each of the ``depths``."""
    rising = sorted(set(depths))
    results = estimation.estimate(noisy, options, depths=rising)
    for data, reports in [results[rising.index(depth)] for depth in depths] or results:
        yield data, [model.sigma for report in reports for model in report.models], {}


def _run_and_check(noisy: inputs.Input, options: Options) -> _Result:
    """Denoise by the full pipeline, and return the estimate, sigmas and the check's columns."""
    done = pipeline.run(noisy, options, seeks_spikes=False)
    gain = done.result.estimated_gain
    columns = {
        "estimated_gain": np.nan if gain is None else gain,
        "at_least": float(done.judgement.gain_is_lower_bound),
        "warned": float(bool(done.judgement.doubts)),
    }
    sigmas = [channel.sigma for channel in done.result.channels]
    return done.result.data, sigmas, columns if options.check else {}


def _seconds(noisy: inputs.Input, options: Options) -> float:
    """Time one more denoising of ``noisy``, which has no imports or compilation to pay for."""
    start = time.perf_counter()
    estimation.estimate(noisy, options)
    return time.perf_counter() - start
