"""Writing the Markdown reports and agreement.csv from the CSVs in a folder of results."""

from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from vpcli.figures.style import with_options
from vpcli.files.atomic import write_files
from vpcli.studies import results
from vpcli.studies.kinds.toolbox import stored_values
from vpcli.studies.report import claims, evaluation
from vpcli.studies.report.comparison import COMPARISONS, comparisons
from vpcli.studies.report.findings import agreement, extent
from vpcli.studies.report.markdown import render, table
from vpcli.studies.report.summaries import SUMMARIES
from vpcli.studies.results import AGREEMENT, EVALUATION, OWN_HEADING, OWN_REPORT, REPORT, Record

TOOLBOX = "toolbox_kodak"
TOLERANCE = 0.005  # dB


def write_reports(folder: Path, names: Collection[str] = ()) -> tuple[Counter[str], list[Path]]:
    """Write the Markdown reports and agreement.csv into a folder of results, from its CSVs.

    It returns how many of the paper's printed rows got each verdict, and the reports' paths. If the
    studies of these ``names`` are all the user's own, only the path of their report is returned.
    """
    records = results.read_index(folder)
    own = {name: record for name, record in records.items() if not record.shipped}
    beyond = {name: each for name, each in records.items() if results.is_evaluation(name, each)}
    papers = {name: record for name, record in records.items() if name not in own | beyond}
    tables = {
        name: results.read_table(folder / record.table)
        for name, record in records.items()
        if not record.holds_pixels and (folder / record.table).exists()
    }
    summaries = {
        name: list(SUMMARIES[records[name].plot](with_options(frame)))
        for name, frame in tables.items()
        if records[name].plot in SUMMARIES
    }
    compared = {
        name: comparisons(frame)
        for name, frame in tables.items()
        if name in own and own[name].plot in COMPARISONS
    }
    own_text = _report("own", own, heading=OWN_HEADING, summaries=summaries, comparisons=compared)
    if own and not papers and not beyond:
        write_files({folder / REPORT: own_text})
        return Counter(), [folder / REPORT]

    shipped = {name: frame for name, frame in tables.items() if name not in own}
    rows = agreement(shipped)
    reports = {folder / REPORT: _paper_report(papers, own, shipped, rows)}
    if beyond:
        functions = evaluation.template_functions(beyond, shipped)
        reports[folder / EVALUATION] = _report(
            "evaluation", beyond, summaries=summaries, **functions
        )
    if own:
        reports[folder / OWN_REPORT] = own_text
    write_files(reports | {folder / AGREEMENT: results.table_bytes(rows)})
    if names and all(name in own for name in names):
        return Counter(), [folder / OWN_REPORT]
    return Counter(rows["verdict"]), list(reports)


def _paper_report(
    papers: Mapping[str, Record],
    own: Mapping[str, Record],
    tables: Mapping[str, pd.DataFrame],
    rows: pd.DataFrame,
) -> bytes:
    return _report(
        "paper",
        papers,
        own=own,
        own_report=OWN_REPORT,
        rows=rows,
        stand_ins={old: new for each in papers.values() for old, new in each.stand_ins.items()},
        judgements=claims.judge_all(papers, tables),
        low_snr=claims.LOW_SNR,
        tie_db=claims.TIE_DB,
        **(_toolbox_values(tables[TOOLBOX]) if TOOLBOX in tables else {}),
    )


def _report(template: str, records: Mapping[str, Record], **values: Any) -> bytes:
    is_quick = any(record.quick for record in records.values())
    return render(template, records=records, is_quick=is_quick, **values).encode(errors="replace")


def differences(frame: pd.DataFrame) -> "pd.Series[float]":
    """Return the computed PSNR less the toolbox's, in each row that has a stored value."""
    return (frame["psnr"] - frame["stored"]).dropna()


def _toolbox_values(frame: pd.DataFrame) -> dict[str, Any]:
    """Return what the templates quote of the comparison with the authors' toolbox."""
    equal = frame[~frame["counts_padding"]]
    means = equal.groupby(["method", "percent"], sort=False)["psnr"].mean().unstack(sort=False)
    rows = [[name, *(f"{psnr:.2f}" for psnr in row)] for name, row in means.iterrows()]
    return {
        "toolbox": frame,
        "stored_count": len(stored_values()),
        "differences": differences(frame).abs(),
        "tolerance": TOLERANCE,
        "means": table(["kept %", *(f"{percent:g}" for percent in means)], rows),
        "lead": lambda ahead, behind: extent(means.loc[ahead].values - means.loc[behind].values),
    }
