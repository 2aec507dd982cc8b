"""A statement with a test on a study's table, and the verdict that the test gives."""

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
    """What the paper says in one ``section``, and by which ``criterion`` we test it.

    Where the paper leaves a convention open, ``readings`` names each choice, with the arguments
    that it gives to the ``test``.
    """

    section: int
    text: str
    criterion: str
    study: str
    test: Callable[..., Finding]
    readings: Mapping[str, Mapping[str, Any]] = field(default_factory=lambda: {"": {}})

    def judge(self, frame: pd.DataFrame) -> "Judgement":
        """Test the claim under each of its possible interpretations.

        The verdict is that of the kindest reading, since the authors may have meant that one.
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
        """The interpretations of the claim that its verdict needs, or none if any will do."""
        kind = [name for name, (verdict, _) in self.findings.items() if verdict == self.verdict]
        return kind if len(kind) < len(self.findings) else []


def tally(cases: "pd.Series[bool]", detail: str, *, enough: float = 1.0) -> Finding:
    """A claim's verdict from its cases, with their count in words.

    A claim holds if it is true in ``enough`` of the cases, and holds partly in half of them.
    """
    if cases.empty:
        raise LookupError
    share = cases.mean()
    verdict = HOLDS if share >= enough else PARTLY if share >= 0.5 else FAILS
    return verdict, f"{cases.sum()} of {len(cases)} cases; {detail}"


def extent(values: "pd.Series[float]", *, unit: str = " dB", digits: int = 2) -> str:
    """The least and the greatest value, as in "-0.10 to +0.25 dB"."""
    ends = dict.fromkeys(f"{end:+.{digits}f}" for end in (values.min(), values.max()))
    return " to ".join(ends) + unit
