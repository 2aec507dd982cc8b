"""Verdicts on the paper: its printed table rows, and its claims, against a study's table."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from vpcli.studies.shipped import shipped

Finding = tuple[str, str]  # a verdict, and the numbers behind it
HOLDS, PARTLY, FAILS, BY_EYE = "holds", "holds partly", "does not hold", "for the eye to judge"
_KINDEST_FIRST = (HOLDS, PARTLY, FAILS, BY_EYE)
TABLES = {1: "table1_one_step", 2: "table2_best_depth"}
_KEY = ["table", "image", "percent", "wavelet"]
_MEASURES = {"psnr": "psnr_paper", "ssim": "ssim_paper", "steps": "steps"}
# In dB, SSIM and steps. The authors' gray Lena differs slightly from any public copy, which is
# enough to tip depths that nearly tie.
_TOLERANCE = (0.005, 0.001, 0)
_LENA_TOLERANCE = (0.1, 0.003, 1)
# What a misprinted row should have said. It counts as a misprint only if the run agrees with this.
MISPRINTS: dict[tuple[object, ...], dict[str, float]] = {
    (1, "baboon", 40, "db2"): {"psnr": 32.648},
    (1, "lena", 40, "bior3.5"): {"psnr": 43.58, "ssim": 0.892},
    (2, "baboon", 5, "vp"): {"psnr": 23.247},
}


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


def published() -> pd.DataFrame:
    """Return the rows of the paper's Tables 1 and 2, as they are printed there."""
    return pd.read_csv(shipped("data") / "published_tables.csv")


def agreement(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Return each printed row of the paper's tables beside its computed values, with a verdict."""
    computed = {
        (number, row["input"], row["percent"], row["wavelet"]): row
        for number, name in TABLES.items()
        if name in tables
        for row in tables[name].to_dict("records")
    }
    lines = []
    for printed in published().to_dict("records"):
        key = tuple(printed[column] for column in _KEY)
        row = computed.get(key)
        genuine = row is not None and pd.isna(row["stand_in"])
        found = {name: row[column] for name, column in _MEASURES.items()} if row and genuine else {}
        line = dict(zip(_KEY, key, strict=True))
        for name in _MEASURES:
            line |= {f"{name}_printed": printed[name], f"{name}_computed": found.get(name)}
        skipped = "not compared: stand-in" if row else "not run"
        lines.append(line | {"verdict": _verdict(key, printed, found) if found else skipped})
    return pd.DataFrame(lines)


def _verdict(key: tuple[object, ...], printed: dict[Any, Any], found: dict[str, float]) -> str:
    """Return "agrees", "misprint" or "differs" for a computed row against the paper's row."""

    def matches(expected: dict[Any, Any]) -> bool:
        limits = zip(_MEASURES, _LENA_TOLERANCE if key[1] == "lena" else _TOLERANCE, strict=True)
        return all(abs(found[name] - expected[name]) <= limit for name, limit in limits)

    if matches(printed):
        return "agrees"
    return "misprint" if matches(printed | MISPRINTS.get(key, {})) else "differs"
