"""A statement with a test on a study's table, and the verdict that the test gives."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

Finding = tuple[str, str]  # a verdict, and the numbers behind it


@dataclass(frozen=True)
class Claim:
    text: str
    study: str
    test: Callable[[pd.DataFrame], Finding]


def tally(cases: "pd.Series[bool]", detail: str, *, enough: float = 1.0) -> Finding:
    """A claim holds if it is true in ``enough`` of the cases, and holds partly in half of them."""
    if cases.empty:
        raise LookupError
    share = cases.mean()
    verdict = "holds" if share >= enough else "holds partly" if share >= 0.5 else "does not hold"
    return verdict, f"{cases.sum()} of {len(cases)} cases; {detail}"


def extent(values: "pd.Series[float]", *, unit: str = " dB", digits: int = 2) -> str:
    """The least and the greatest value, as in "-0.10 to +0.25 dB"."""
    ends = dict.fromkeys(f"{end:+.{digits}f}" for end in (values.min(), values.max()))
    return " to ".join(ends) + unit
