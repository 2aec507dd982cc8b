"""An entry of a denoising study's ``methods``, and the scores of its variants on a noisy input."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import product
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
import pywt
from pydantic import AfterValidator, JsonValue, ValidationInfo, field_validator, model_validator

from vpcli.core.basis import VP_WAVELETS, Basis
from vpcli.files.companions import parse_ranges, record_file
from vpcli.files.selection import Selection
from vpcli.methods.denoising import estimation, inputs, pipeline
from vpcli.methods.denoising.options import Options, method_name, option_names
from vpcli.methods.layout import Layout
from vpcli.methods.metrics import root_mean_square
from vpcli.methods.transform.wavelets import PAPER_THETA, default_level, wavelet_name
from vpcli.studies.kinds.protocol import Protocol
from vpcli.studies.kinds.study import (
    Count,
    Method,
    Norms,
    Rule,
    Settings,
    Some,
    Theta,
    Threshold,
    Wavelet,
    keyed,
    setting,
)
from vpcli.studies.sources import Library, Source
from vpcli.support.arrays import Array, Shape
from vpcli.support.own_code import OwnCodeError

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
    """One variant's estimate of a noisy input, with its columns for the study's table."""

    variant: Variant
    data: Array
    sigmas: list[float]  # that it took for each plane, or else just NaN
    checked: dict[str, float]  # the columns of the check, if that was asked for
    timing: dict[str, float]  # the column of the time, if that was asked for

    @property
    def sigma(self) -> float:
        return root_mean_square(np.array(self.sigmas))


class Denoiser(Settings):
    """One entry of a study's ``methods``, which stands for every combination of its lists."""

    label: str
    method: Method = "bayes"
    options: dict[str, JsonValue] = {}  # a list stands for each of its values
    wavelets: Some[Wavelet] = ["vp"]
    thetas: Some[Theta | Literal["auto"]] = [PAPER_THETA]
    levels: Some[Depth] = ["default"]
    padding: str | None = None
    bands: Count | None = None  # for vp-packets
    rule: Rule = "soft"
    threshold: Threshold = "bayes"
    norms: Norms = "exact"
    known_sigma: bool = False
    noise: Literal["auto", "white", "coloured", "colored"] = "auto"
    noise_from: str | None = None
    despike: bool = False
    together: bool = False
    volume: bool = False
    check: bool = False
    best: bool = False  # only its best row in each case is kept, as if it were tuned on the truth

    @field_validator("options")
    @classmethod
    def _with_own_settings(cls, options: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        """Let a grid over the paper's rule, threshold or norms name those of a plugin."""
        if info.data.get("method") != "bayes":
            return options
        grid = {key: v if isinstance(v, list) else [v] for key, v in options.items()}
        return {
            key: [setting(each, info, key=key) for each in values] for key, values in grid.items()
        }

    @model_validator(mode="after")
    def _options_suit_the_method(self) -> Self:
        if self.padding and not self.takes("padding"):
            raise ValueError(f"{self._name} has its own borders; leave padding out")
        if isinstance(self.method, str):
            self._check_our_options()
        if [] in self.options.values():
            raise ValueError("options: list one value or more")
        if len({wavelet_name(wavelet) for wavelet in self.wavelets}) < len(self.wavelets):
            raise ValueError("wavelets: give each its own name")
        self.variants()
        return self

    def _check_our_options(self) -> None:
        """Refuse an option that the method lacks, or that has a key of its own."""
        listed = {option: key for key, option in _OPTIONS.items() if key != option}
        for option in self.options:
            if not self.takes(option):
                raise ValueError(f"options: {self._name} has no option {option}; remove it")
            if option in listed:
                raise ValueError(f"options: give {option} with the key {listed[option]}")

    @property
    def _name(self) -> str:
        return method_name(self.method)

    def grid(self) -> list["Denoiser"]:
        """Expand this entry into one for each combination of the lists in its ``options``."""
        axes = [value if isinstance(value, list) else [value] for value in self.options.values()]
        points = (dict(zip(self.options, values, strict=True)) for values in product(*axes))
        return [self.model_copy(update={"options": point}) for point in points]

    def variants(self) -> list[Options]:
        """The options of every combination, but for the depth."""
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
        """Within the block, name the ``case`` in any failure of the user's own function."""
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
        """Refuse what this method cannot do with this input."""
        shape = keyed(f"methods: {source.name}", lambda: self.shape_of(source))
        for options in self.grid()[0].variants():
            keyed(f"methods: {source.name}", partial(options.method.check, shape))
            if options.together:
                keyed(f"methods: {source.name}", lambda: inputs.check_together(source.layout()))
            for depth in keyed("levels", partial(self.depths, options, shape)).values():
                keyed("levels", partial(options.at_level, depth))

    def shape_of(self, source: Source) -> Shape:
        """The shape of one signal, page or volume of an input."""
        return self._arranged(source.layout()).arrangement.lengths(source.values.shape)

    @property
    def is_joint(self) -> bool:
        """Whether one signal's result depends on the others."""
        return self.variants()[0].together

    def load_record(self, source: Source, library: Library, selection: Selection) -> Source | None:
        """The file that ``noise_from`` names, if it names one. It is checked against ``source``."""

        def load(argument: str) -> Source | None:
            found = library.load(argument, 0, selection) if record_file(argument) else None
            self.prepare(source, source.layout(), found)
            return found

        is_ours = self.noise_from in (None, ADDED)
        return None if is_ours else keyed("noise_from", lambda: load(str(self.noise_from)))

    def prepare(self, source: Source, noisy: Layout, file: Source | None) -> inputs.Input:
        """The input, with the record that ``noise_from`` names: a file, or a part of itself."""
        noisy = self._arranged(noisy)
        if self.noise_from in (None, ADDED):
            return inputs.Input(noisy)
        record = file.values if file else parse_ranges(str(self.noise_from), source.rate)
        return inputs.prepare(noisy, noise_from=record)

    def given_sigma(self, protocol: Protocol, noisy: Layout, true_sigma: float) -> Sigma:
        """The noise level that the study hands to this method, if any."""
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
            for (name, each), (data, sigmas, checked) in zip(
                at_depths.items(), results, strict=True
            ):
                timing = {"seconds": _seconds(noisy, each)} if is_timed else {}
                sigmas = sigmas if sigmas and options.uses_sigma else [np.nan]
                yield Scored(variant._replace(depth=name), data, sigmas, checked, timing)

    def _arranged(self, layout: Layout) -> Layout:
        if not self.volume:
            return layout
        return Layout(layout.array, layout.arrangement.as_volume(layout.array.shape))

    def takes(self, option: str) -> bool:
        return option in option_names(self.method)

    def _combinations(self, sigma: Sigma) -> Iterator[tuple[Variant, Options]]:
        """The options for each pair of a wavelet and a theta. The depths are run together later."""
        is_ours = isinstance(self.method, str)
        for wavelet in self.wavelets if self.takes("wavelet") else [self._name]:
            has_theta = wavelet in VP_WAVELETS and self.takes("theta")
            for theta in self.thetas if has_theta else [None]:
                given: dict[str, Any] = dict(self, wavelet=wavelet, theta=theta or PAPER_THETA)
                given["bands"] = self.bands if wavelet == "vp-packets" else None
                given |= self.options if is_ours else {}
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
        """The depth that each of ``levels`` stands for, if the method takes one."""
        if not self.takes("level"):
            return {}
        basis: Basis = options.method.basis  # type: ignore[attr-defined]
        named = {
            "default": default_level(basis, shape),
            "wdenoise": max(1, pywt.dwt_max_level(min(shape), "sym4")),
        }
        return {str(d): basis.check_level(named.get(str(d), d), shape) for d in self.levels}


def _run_at_depths(noisy: inputs.Input, options: Options, depths: list[int]) -> Iterator[_Result]:
    """The result at each of these depths, which share their work, or else the one result."""
    rising = sorted(set(depths))
    results = estimation.estimate(noisy, options, depths=rising)
    for data, reports in [results[rising.index(depth)] for depth in depths] or results:
        yield data, [model.sigma for report in reports for model in report.models], {}


def _run_and_check(noisy: inputs.Input, options: Options) -> _Result:
    """Run one variant as a user would, with its check."""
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
    """The time of a second run, which has no imports or compilation left to pay for."""
    start = time.perf_counter()
    estimation.estimate(noisy, options)
    return time.perf_counter() - start


def _labels_differ(methods: list[Denoiser]) -> list[Denoiser]:
    if len({method.label for method in methods}) < len(methods):
        raise ValueError("give each its own label")
    return methods


Denoisers = Annotated[Some[Denoiser], AfterValidator(_labels_differ)]
