"""Every method by name, and the options of ``denoise``, checked apart from any data."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vpcli.core.basis import VP_WAVELETS
from vpcli.methods.denoising.adaptive.method import Adaptive, VpPasses
from vpcli.methods.denoising.method import Method
from vpcli.methods.denoising.own_function import OwnFunction, function_name
from vpcli.methods.denoising.paper import Paper
from vpcli.methods.denoising.rivals import (
    NonLocalMeans,
    Pca,
    SavitzkyGolay,
    Shifted,
    SkimageWavelet,
)
from vpcli.support.checks import check_choice
from vpcli.support.warning import warn

METHODS: dict[str, type[Method]] = {
    "bayes": Paper,
    "adaptive": Adaptive,
    "vp-passes": VpPasses,
    "shifted": Shifted,
    "skimage": SkimageWavelet,
    "nl-means": NonLocalMeans,
    "savgol": SavitzkyGolay,
    "pca": Pca,
}
GAPS = ("keep", "fill")
NOISES = ("auto", "white", "coloured")
MethodLike = str | Callable[..., Any]


def method_name(method: MethodLike) -> str:
    """A function of the user's never passes for one of our methods."""
    if not callable(method):
        return check_choice(method, "method", METHODS)
    name = function_name(method)
    return f"custom {name}" if name in METHODS else name


def option_names(method: MethodLike) -> list[str]:
    """Those options of ``denoise`` that are the method's own. A function has none."""
    return [] if callable(method) else METHODS[method_name(method)].option_names()


@dataclass(frozen=True)
class Options:
    """See ``denoise`` for their meanings."""

    name: str
    method: Method
    sigma: float | Sequence[float] | None = None
    noise: str = "auto"
    has_record: bool = False
    gaps: str | None = None
    check: bool = True
    chooses_theta: bool = False
    despike: bool = False
    together: bool = False

    @classmethod
    def of(
        cls,
        method: MethodLike = "bayes",
        *,
        sigma: float | Sequence[float] | None = None,
        noise: str = "auto",
        has_record: bool = False,
        gaps: str | None = None,
        check: bool = True,
        despike: bool = False,
        together: bool = False,
        volume: bool = False,
        of_the_function: Mapping[str, Any] | None = None,
        **of_the_method: Any,
    ) -> "Options":
        """Refuse any that are wrong or clash. Warn of those that the method has no use for."""
        name, takes = method_name(method), option_names(method)
        kind = METHODS[method] if isinstance(method, str) else OwnFunction
        noise = check_choice("coloured" if noise == "colored" else noise, "noise", NOISES)
        if not kind.knows_colour and (noise != "auto" or has_record):
            raise ValueError(f"{name} knows white noise only; leave `noise` and `noise_from` out")
        if gaps is not None:
            check_choice(gaps, "gaps", GAPS)
        if sigma is not None:
            _check_sigma(sigma, noise, has_record=has_record)
        chooses_theta = of_the_method.get("theta") == "auto"
        if chooses_theta:
            del of_the_method["theta"]
            if "theta" not in takes or of_the_method.get("wavelet", "vp") not in VP_WAVELETS:
                warn('there is no theta to choose, so `theta="auto"` is ignored')
                chooses_theta = False
        own = {key: of_the_method.pop(key) for key in takes if key in of_the_method}
        Paper(**of_the_method)  # the others are the paper's, and must at least be valid
        if idle := [f"`{key}`" for key, x in of_the_method.items() if x != getattr(Paper, key)]:
            warn(f"{name} ignores {', '.join(idle)}")
        made = (
            kind(**own) if isinstance(method, str) else OwnFunction(method, of_the_function or {})
        )
        together = together or made.kept_components() is not None
        if together and volume:
            raise ValueError(
                "`together` takes the pages for bands of one scene, and `volume` for slices of "
                "one body; give only one"
            )
        return cls(
            name, made, sigma, noise, has_record, gaps, check, chooses_theta, despike, together
        )

    @property
    def uses_sigma(self) -> bool:
        """Joint channels are divided by their noise levels, whatever the method."""
        return self.method.uses_sigma or self.together

    def at_level(self, level: int) -> "Options":
        return replace(self, method=self.method.changed(level=level))

    def sigmas(self, count: int, *, is_image: bool) -> list[float | None]:
        """The given sigma for each of ``count`` signals or pages."""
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


def _check_sigma(sigma: float | Sequence[float], noise: str, *, has_record: bool) -> None:
    sigmas = np.asarray(sigma)
    is_numbers = sigmas.dtype.kind in "iuf" and sigmas.ndim < 2 and sigmas.size
    if not is_numbers or not ((sigmas >= 0) & (sigmas < math.inf)).all():
        raise ValueError(
            f"sigma must be zero or more, not {sigma}; give one number, or one for each "
            "signal, or leave it out to estimate it"
        )
    if has_record or noise == "coloured":
        other = "`noise_from`" if has_record else '`noise="coloured"`'
        raise ValueError(f"`sigma` stands for white noise, and clashes with {other}; give one")
