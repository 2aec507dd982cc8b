"""The options of ``denoise``, checked apart from any data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vpcli.core.basis import Basis
from vpcli.methods.denoising.empirical_bayes import RULES
from vpcli.methods.denoising.paper_method import NORMS, PAPER_THETA, THRESHOLDS
from vpcli.methods.transform.wavelets import make_basis
from vpcli.support.checks import check_choice

METHODS = ("bayes", "adaptive")
GAPS = ("keep", "fill")
NOISES = ("auto", "white", "coloured")


@dataclass
class Options:
    """See ``denoise`` for their meanings. Making one refuses any that are wrong or clash."""

    method: str = "bayes"
    wavelet: str = "vp"
    theta: float = PAPER_THETA
    level: int | None = None
    padding: str | None = None
    rule: str = "soft"
    norms: str = "exact"
    threshold: str = "bayes"
    sigma: float | Sequence[float] | None = None
    noise: str = "auto"
    has_record: bool = False
    gaps: str | None = None
    use_patches: bool = True  # a study can switch off the one step that is not VP

    def __post_init__(self) -> None:
        check_choice(self.method, "method", METHODS)
        check_choice(self.rule, "rule", RULES)
        check_choice(self.norms, "norms", NORMS)
        check_choice(self.threshold, "threshold", THRESHOLDS)
        if self.threshold != "bayes" and self.rule not in ("soft", "hard"):
            raise ValueError(f"the {self.rule} rule needs the bayes threshold; use soft or hard")
        if self.gaps is not None:
            check_choice(self.gaps, "gaps", GAPS)
        self.noise = check_choice(
            "coloured" if self.noise == "colored" else self.noise, "noise", NOISES
        )
        self.basis: Basis = make_basis(self.wavelet, self.theta, padding=self.padding)
        if self.sigma is None:
            return
        sigmas = np.asarray(self.sigma)
        is_numbers = sigmas.dtype.kind in "iuf" and sigmas.ndim < 2 and sigmas.size
        if not is_numbers or not ((sigmas >= 0) & (sigmas < math.inf)).all():
            raise ValueError(
                f"sigma must be zero or more, not {self.sigma}; give one number, or one for each "
                "signal, or leave it out to estimate it"
            )
        if self.has_record or self.noise == "coloured":
            other = "--noise-from" if self.has_record else "--noise coloured"
            raise ValueError(f"--sigma stands for white noise, and clashes with {other}; give one")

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

    @property
    def sets_the_basis(self) -> bool:
        """Whether any option that only the paper's method uses is not at its default."""
        names = ("wavelet", "theta", "level", "padding", "rule", "norms", "threshold")
        return any(getattr(self, name) != getattr(Options, name) for name in names)
