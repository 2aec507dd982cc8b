"""A claim of the paper with a test on a study's table, and the verdict that the test gives."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

Finding = tuple[str, str]  # a verdict, and the numbers behind it
HOLDS, PARTLY, FAILS, BY_EYE = "holds", "holds partly", "does not hold", "for the eye to judge"
_KINDEST_FIRST = (HOLDS, PARTLY, FAILS, BY_EYE)


@dataclass(frozen=True)
class Claim:
    """A statement in one ``section`` of the paper, with the ``criterion`` by which it is tested.

    Where the paper leaves a convention open, ``readings`` names each choice, with the arguments
    that it gives to the ``test``.
    """

    section: int
    study: str  # the figure or table from which the paper draws the claim
    text: str
    criterion: str
    test: Callable[..., Finding]
    readings: Mapping[str, Mapping[str, Any]] = field(default_factory=lambda: {"": {}})

    def judge(self, frame: pd.DataFrame) -> "Judgement":
        """Test the claim on its study's table, under each convention that the paper may have used.

        The most favourable verdict counts, since the authors may have meant that convention.
        """
        findings = {}
        for reading, arguments in self.readings.items():
            with suppress(LookupError, ValueError):  # the table is from another config
                findings[reading] = self.test(frame, **arguments)
        if not findings:
            return self.unjudged("not checked", f"{self.study} lacks these cases")
        verdict = min((verdict for verdict, _ in findings.values()), key=_KINDEST_FIRST.index)
        return Judgement(self, verdict, findings)

    def unjudged(self, verdict: str, reason: str) -> "Judgement":
        return Judgement(self, verdict, {"": (verdict, reason)})


@dataclass(frozen=True)
class Judgement:
    claim: Claim
    verdict: str
    findings: Mapping[str, Finding]  # by reading

    @property
    def conditions(self) -> list[str]:
        """The conventions under which the claim gets its verdict, or none if all give it."""
        kind = [name for name, (verdict, _) in self.findings.items() if verdict == self.verdict]
        return kind if len(kind) < len(self.findings) else []


def tally(cases: "pd.Series[bool]", detail: str, *, enough: float = 1.0) -> Finding:
    """Return a claim's verdict from whether it is true in each case, with the count in words.

    A claim holds if it is true in ``enough`` of the cases, and holds partly in half of them.
    """
    if cases.empty:
        raise LookupError
    share = cases.mean()
    verdict = HOLDS if share >= enough else PARTLY if share >= 0.5 else FAILS
    return verdict, f"{cases.sum()} of {len(cases)} cases; {detail}"


def extent(values: "pd.Series[float]", *, unit: str = " dB", digits: int = 2) -> str:
    """Format the least and the greatest of some values, as in "-0.10 to +0.25 dB"."""
    ends = dict.fromkeys(f"{end:+.{digits}f}" for end in (values.min(), values.max()))
    return " to ".join(ends) + unit
