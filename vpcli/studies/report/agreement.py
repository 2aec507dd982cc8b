"""The comparison of the paper's printed Tables 1 and 2 with the computed ones."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from vpcli.studies.shipped import shipped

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
