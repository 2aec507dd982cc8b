"""The options of ``denoise``, checked apart from any data."""

import math
from dataclasses import dataclass

from vpcli.core.basis import Basis
from vpcli.methods.denoising.empirical_bayes import RULES
from vpcli.methods.denoising.paper_method import NORMS, PAPER_THETA
from vpcli.methods.transform.wavelets import make_basis
from vpcli.support.checks import check_choice

METHODS = ("bayes", "adaptive")
NOISES = ("auto", "white", "coloured")


@dataclass
class Options:
    """See ``denoise`` for their meanings. Making one refuses any that are wrong or clash."""

    method: str = "bayes"
    wavelet: str = "vp"
    theta: float = PAPER_THETA
    level: int | None = None
    rule: str = "soft"
    norms: str = "exact"
    sigma: float | None = None
    noise: str = "auto"
    has_record: bool = False

    def __post_init__(self) -> None:
        check_choice(self.method, "method", METHODS)
        check_choice(self.rule, "rule", RULES)
        check_choice(self.norms, "norms", NORMS)
        self.noise = check_choice(
            "coloured" if self.noise == "colored" else self.noise, "noise", NOISES
        )
        self.basis: Basis = make_basis(self.wavelet, self.theta)
        if self.sigma is None:
            return
        if not 0 <= self.sigma < math.inf:
            raise ValueError(
                f"sigma must be zero or more, not {self.sigma}; leave it out to estimate it"
            )
        if self.has_record or self.noise == "coloured":
            other = "--noise-from" if self.has_record else "--noise coloured"
            raise ValueError(f"--sigma stands for white noise, and clashes with {other}; give one")

    @property
    def sets_the_basis(self) -> bool:
        """Whether any option that only the paper's method uses is not at its default."""
        names = ("wavelet", "theta", "level", "rule", "norms")
        return any(getattr(self, name) != getattr(Options, name) for name in names)
