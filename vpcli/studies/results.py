"""A folder of results: a CSV and a figure a study, and run.json, which says how each was made."""

import io
import json
from dataclasses import asdict, dataclass, field
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from vpcli.figures.catalogue import Plot
from vpcli.figures.style import render
from vpcli.files.tables.delimited import csv_bytes

INDEX, REPORT, AGREEMENT = "run.json", "REPORT.md", "agreement.csv"
EVALUATION, OWN_REPORT = "EVALUATION.md", "YOUR_STUDIES.md"
LATEX = ".tex"
_FORMULA_GUARD = r"^'(?= *[-+=@])"  # the apostrophe that keeps a spreadsheet from running a label
_TEXT = dict.fromkeys(
    (
        "input",
        "stand_in",
        "method",
        "rival",
        "depth",
        "options",
        "max_error",
        "case",
        "panel",
        "caption",
        "pixels",
    ),
    str,
)


@dataclass(frozen=True)
class Record:
    """How one study's files were made."""

    title: str
    plot: str
    table: str
    figure: str
    shipped: bool  # made from the config of that name that comes with vpcli
    quick: bool
    seed: int | None
    stand_ins: dict[str, str]
    versions: dict[str, str]
    absent: list[str] = field(default_factory=list)  # benchmark sets that were left out
    supplement: str = ""  # a second figure, with further views of the table
    draws: str = ""  # a second table, with the score of each draw of the noise
    exports: list[str] = field(default_factory=list)  # the extensions of further figures, or LATEX
    failed: list[str] = field(default_factory=list)  # the jobs in which the user's code failed
    math_labels: bool = False
    treatment: list[dict[str, str]] = field(default_factory=list)  # of each method, by aspect
    conditions: list[str] = field(default_factory=list)  # sentences on all the methods
    crops: str = ""  # a figure of the same part of each image under each method
    crops_table: str = ""  # its pixels

    def figures(self, name: str) -> list[str]:
        """A figure or its supplement in each of its formats."""
        suffixes = [".png", *(suffix for suffix in self.exports if suffix != LATEX)]
        return [Path(name).stem + suffix for suffix in suffixes] if name else []

    @property
    def latex(self) -> str:
        return (
            Path(self.table).stem.removesuffix("_pixels") + LATEX if LATEX in self.exports else ""
        )

    @property
    def files(self) -> set[str]:
        tables = (self.table, self.draws, self.crops_table, self.latex)
        figures = (self.figures(name) for name in (self.figure, self.supplement, self.crops))
        return {Path(name).name for name in chain(tables, *figures) if name}


def is_evaluation(name: str, record: Record) -> bool:
    """Whether a study is one of ours that goes beyond the paper."""
    return record.shipped and name.startswith(("beyond", "eval"))


def read_index(folder: Path) -> dict[str, Record]:
    """How each study in ``folder`` was made, by name."""
    path = folder / INDEX
    if not path.exists():
        return {}
    try:
        return {name: Record(**fields) for name, fields in json.loads(path.read_bytes()).items()}
    except (ValueError, TypeError, AttributeError):
        raise ValueError(
            f"{path} is not an index of results; move it, or choose another -o"
        ) from None


def index_bytes(records: dict[str, Record]) -> bytes:
    fields = {name: asdict(records[name]) for name in sorted(records)}
    return (json.dumps(fields, indent=1) + "\n").encode()


def table_bytes(frame: pd.DataFrame) -> bytes:
    """A study's CSV, with seven significant digits so that reruns give the same bytes."""

    def cell(value: Any) -> Any:
        return None if pd.isna(value) else f"{value:.7g}" if isinstance(value, float) else value

    return csv_bytes([list(frame), *([*map(cell, row)] for row in frame.itertuples(index=False))])


def read_table(source: Path | bytes) -> pd.DataFrame:
    content = source if isinstance(source, bytes) else source.read_bytes()
    frame = pd.read_csv(io.BytesIO(content), dtype=_TEXT, keep_default_na=False, na_values=[""])
    for column in frame.columns.intersection(list(_TEXT)):
        frame[column] = frame[column].str.replace(_FORMULA_GUARD, "", regex=True)
    return frame


def figure_bytes(
    table: Path | bytes, draw: Plot, title: str, suffix: str = ".png", *, math_labels: bool = False
) -> bytes:
    """A study's figure as a file. It is drawn from the CSV, so that it can be redrawn."""
    frame = read_table(table)
    if math_labels:  # all other names stay text
        for column in frame.columns.intersection(["input", "added", "case", "options"]):
            frame[column] = frame[column].str.replace("$", r"\$")
    return render(partial(draw, frame), title, suffix, has_math=math_labels)
