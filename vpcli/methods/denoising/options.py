"""The table of denoising methods by name, and the validation of the options of ``denoise``."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any

import numpy as np

from vpcli.core.basis import VP_WAVELETS
from vpcli.methods.denoising import rivals
from vpcli.methods.denoising.adaptive.method import Adaptive, VpPasses
from vpcli.methods.denoising.method import Method
from vpcli.methods.denoising.own_function import OwnFunction, function_name
from vpcli.methods.denoising.paper import Paper
from vpcli.support.checks import check_choice
from vpcli.support.warning import warn

METHODS: dict[str, type[Method]] = {
    "bayes": Paper,
    "adaptive": Adaptive,
    "vp-passes": VpPasses,
    "shifted": rivals.Shifted,
    "skimage": rivals.SkimageWavelet,
    "nl-means": rivals.NonLocalMeans,
    "savgol": rivals.SavitzkyGolay,
    "spline": rivals.SmoothingSpline,
    "pca": rivals.Pca,
}
GAPS = ("keep", "fill")
NOISES = ("auto", "white", "coloured")
MethodLike = str | Callable[..., Any]


def method_name(method: MethodLike) -> str:
    """The name to report for a method. A function named like a built-in one gets "custom" first."""
    if not callable(method):
        return check_choice(method, "method", METHODS)
    name = function_name(method)
    return f"custom {name}" if name in METHODS else name


def setting_name(value: Any) -> str:
    """The name to report for a rule or a threshold, which may be a function or a number."""
    if callable(value):
        return function_name(value)
    return value if isinstance(value, str) else f"{value:g} sigma"


def option_names(method: MethodLike) -> list[str]:
    """The names of the options that belong to this method; none for a user's function."""
    return [] if callable(method) else METHODS[method_name(method)].option_names()


@dataclass(frozen=True)
class Options:
    """The checked options of ``denoise``, whose docstring explains each.

    An option is declared here, or as a field of the `Method` that it belongs to. `DEFAULTS` lists
    them all, and the library, the command and the records take that list.
    """

    name: str
    method: Method
    chooses_theta: bool
    has_record: bool  # of the noise alone
    has_errors: bool  # the user has given a sigma for each sample
    sigma: float | Sequence[float] | None = None
    noise: str = "auto"
    gaps: str | None = None
    despike: bool = False
    together: bool = False
    check: bool = True
    error_bars: bool = False
    derivative: int | None = None

    @classmethod
    def of(
        cls,
        method: MethodLike = "bayes",
        *,
        has_record: bool = False,
        has_errors: bool = False,
        volume: bool = False,
        of_the_function: Mapping[str, Any] | None = None,
        **given: Any,
    ) -> "Options":
        """Check the options. Refuse any that are wrong or clash, and warn of unused ones."""
        common = {key: given.pop(key) for key in _COMMON_DEFAULTS if key in given}
        if common.get("noise") == "colored":
            common["noise"] = "coloured"
        made, chooses_theta = _made(method, given, of_the_function or {})
        if made.kept_components() is not None:
            common["together"] = True
        options = cls(method_name(method), made, chooses_theta, has_record, has_errors, **common)
        options._check(volume=volume)
        return options

    def _check(self, *, volume: bool) -> None:
        check_choice(self.noise, "noise", NOISES)
        if not self.method.knows_colour and (self.noise != "auto" or self.has_record):
            raise ValueError(
                f"{self.name} knows white noise only; leave `noise` and `noise_from` out"
            )
        if self.gaps is not None:
            check_choice(self.gaps, "gaps", GAPS)
        if self.sigma is not None:
            _check_sigma(self.sigma)
        if self.is_sigma_given and (self.has_record or self.noise == "coloured"):
            other = "`noise_from`" if self.has_record else '`noise="coloured"`'
            raise ValueError(f"`sigma` stands for white noise, and clashes with {other}; give one")
        if self.has_errors and self.sigma is not None:
            raise ValueError("`sigma` and `sigma_from` both give the noise; leave one out")
        if self.has_errors and not self.method.takes_errors:
            raise ValueError(
                f'{self.name} cannot use a sigma for each sample; give `method="adaptive"`'
            )
        if self.has_errors and self.together:
            raise ValueError(
                "`together` mixes the signals, so it cannot use a sigma for each sample; "
                "leave one of them out"
            )
        if self.derivative not in (None, 1, 2) or self.derivative is True:
            raise ValueError(f"`derivative` is 1 or 2, not {self.derivative!r}; give one of those")
        if self.only_for_signals and not self.method.gives_error_bars:
            raise ValueError(
                f'{self.only_for_signals} needs the adaptive method; give `method="adaptive"`'
            )
        if self.together and volume:
            raise ValueError(
                "`together` takes the pages for bands of one scene, and `volume` for slices of "
                "one object; give only one"
            )

    @property
    def only_for_signals(self) -> str | None:
        """The flag that was given of `error_bars` and `derivative`, in backticks, or None."""
        return "`error_bars`" if self.error_bars else "`derivative`" if self.derivative else None

    @property
    def is_sigma_given(self) -> bool:
        return self.sigma is not None or self.has_errors

    @property
    def is_blind(self) -> bool:
        """Whether the user gave no sigma, no errors, no noise record and no kind of noise."""
        return self.noise == "auto" and not (self.is_sigma_given or self.has_record)

    @property
    def uses_stated_errors(self) -> bool:
        """Whether to use the uncertainties that a file states for its values to fit the noise."""
        return self.is_blind and self.method.takes_errors

    @property
    def uses_sigma(self) -> bool:
        """Whether the result depends on the noise level. With ``together`` it always does."""
        return self.method.uses_sigma or self.together

    def at_level(self, level: int) -> "Options":
        return replace(self, method=self.method.changed(level=level))

    def sigmas(self, count: int, *, is_image: bool) -> list[float | None]:
        """The user's sigma for each of ``count`` signals or pages, or None for each."""
        if self.sigma is None:
            return [None] * count
        given = np.ravel(self.sigma).astype(float).tolist()
        if len(given) in (1, count):
            return given * (count // len(given))
        if is_image and count == 1:
            raise ValueError(
                "an image's colours are denoised together, so it cannot take "
                "a sigma for each; give one"
            )
        raise ValueError(
            f"there are {len(given)} sigmas for {count} {'pages' if is_image else 'signals'}; "
            "give one for all, or one for each"
        )


_COMMON_DEFAULTS = {
    each.name: each.default for each in fields(Options) if each.default is not MISSING
}
DEFAULTS: dict[str, Any] = {
    "method": "bayes",
    **{each.name: each.default for each in fields(Paper)},
    **_COMMON_DEFAULTS,
}


def _made(
    method: MethodLike, given: dict[str, Any], of_the_function: Mapping[str, Any]
) -> tuple[Method, bool]:
    """Build the method from those of the ``given`` options that it takes, and warn of the rest.

    It also returns whether theta is to be chosen automatically.
    """
    name, takes = method_name(method), option_names(method)
    chooses_theta = isinstance(given.get("theta"), str) and given["theta"] == "auto"
    if chooses_theta:
        del given["theta"]
        if "theta" not in takes or given.get("wavelet", "vp") not in VP_WAVELETS:
            warn('there is no theta to choose, so `theta="auto"` is ignored')
            chooses_theta = False
    own = {key: given.pop(key) for key in takes if key in given}
    others = Paper(**given)  # they are the paper's, and must at least be valid
    if idle := [f"`{key}`" for key in given if getattr(others, key) != DEFAULTS[key]]:
        warn(f"{name} ignores {', '.join(idle)}")
    if isinstance(method, str):
        return METHODS[method](**own), chooses_theta
    return OwnFunction(method, of_the_function), chooses_theta


def _check_sigma(sigma: float | Sequence[float]) -> None:
    sigmas = np.asarray(sigma)
    if sigmas.ndim > 1:
        raise ValueError(
            f"`sigma` has the shape {sigmas.shape}; give one number, one for each signal or page, "
            "or an array of the data's shape"
        )
    is_numbers = sigmas.dtype.kind in "iuf" and sigmas.size
    if not is_numbers or not ((sigmas >= 0) & (sigmas < math.inf)).all():
        raise ValueError(
            f"sigma must be zero or more, not {sigma}; give one number, or one for each "
            "signal, or leave it out to estimate it"
        )
