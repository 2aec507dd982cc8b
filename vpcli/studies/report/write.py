"""The reports and agreement.csv, from the CSVs in a folder."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from vpcli.figures.catalogue import SHOW_PIXELS
from vpcli.files.atomic import write_files
from vpcli.studies.report.agreement import agreement
from vpcli.studies.report.evaluation_report import evaluation_report
from vpcli.studies.report.paper_report import paper_report
from vpcli.studies.report.summaries import SUMMARIES
from vpcli.studies.results import (
    AGREEMENT,
    EVALUATION,
    REPORT,
    is_evaluation,
    read_index,
    read_table,
    table_bytes,
)


def write_reports(folder: Path) -> tuple[Counter[str], list[Path]]:
    """Return how many of the paper's printed rows got each verdict, and the reports' paths."""
    records = read_index(folder)
    present = {name: r for name, r in records.items() if (folder / r.table).exists()}
    tables = {
        name: read_table(folder / record.table)
        for name, record in present.items()
        if (record.shipped and record.plot not in SHOW_PIXELS) or record.plot in SUMMARIES
    }
    numbers = {
        name: SUMMARIES[records[name].plot](frame)
        for name, frame in tables.items()
        if records[name].plot in SUMMARIES
    }
    shipped = {name: frame for name, frame in tables.items() if records[name].shipped}
    ours = {name: record for name, record in records.items() if is_evaluation(name, record)}
    rest = {name: record for name, record in records.items() if name not in ours}

    rows = agreement(shipped)
    reports = {folder / REPORT: _text(paper_report(rest, shipped, rows, numbers))}
    if ours:
        reports[folder / EVALUATION] = _text(evaluation_report(ours, shipped, numbers))
    write_files(reports | {folder / AGREEMENT: table_bytes(rows)})
    return Counter(rows["verdict"]), list(reports)


def _text(paragraphs: Iterable[str]) -> bytes:
    return ("\n\n".join(paragraphs) + "\n").encode(errors="replace")
