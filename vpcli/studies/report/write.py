"""The reports and agreement.csv, from the CSVs in a folder."""

from collections import Counter
from collections.abc import Collection, Iterable
from pathlib import Path

from vpcli.figures.catalogue import SHOW_PIXELS
from vpcli.figures.style import with_options
from vpcli.files.atomic import write_files
from vpcli.studies.report.agreement import agreement
from vpcli.studies.report.evaluation_report import evaluation_report
from vpcli.studies.report.own_report import own_report
from vpcli.studies.report.paper_report import paper_report
from vpcli.studies.report.summaries import SUMMARIES
from vpcli.studies.results import (
    AGREEMENT,
    EVALUATION,
    OWN_REPORT,
    REPORT,
    is_evaluation,
    read_index,
    read_table,
    table_bytes,
)


def write_reports(folder: Path, names: Collection[str] = ()) -> tuple[Counter[str], list[Path]]:
    """Write the reports on a folder of results.

    It returns how many of the paper's printed rows got each verdict, and the reports' paths. If the
    studies of these ``names`` are all the user's own, only the path of their report is returned.
    """
    records = read_index(folder)
    own = {name: record for name, record in records.items() if not record.shipped}
    ours = {name: record for name, record in records.items() if is_evaluation(name, record)}
    papers = {name: record for name, record in records.items() if name not in own | ours}
    tables = {
        name: read_table(folder / record.table)
        for name, record in records.items()
        if record.plot not in SHOW_PIXELS and (folder / record.table).exists()
    }
    numbers = {
        name: SUMMARIES[records[name].plot](with_options(frame))
        for name, frame in tables.items()
        if records[name].plot in SUMMARIES
    }
    own_text = _text(own_report(own, tables, numbers))
    if own and not papers and not ours:
        write_files({folder / REPORT: own_text})
        return Counter(), [folder / REPORT]

    shipped = {name: frame for name, frame in tables.items() if records[name].shipped}
    rows = agreement(shipped)
    reports = {folder / REPORT: _text(paper_report(papers, shipped, rows, own))}
    if ours:
        reports[folder / EVALUATION] = _text(evaluation_report(ours, shipped, numbers))
    if own:
        reports[folder / OWN_REPORT] = own_text
    write_files(reports | {folder / AGREEMENT: table_bytes(rows)})
    if names and all(name in own for name in names):
        return Counter(), [folder / OWN_REPORT]
    return Counter(rows["verdict"]), list(reports)


def _text(paragraphs: Iterable[str]) -> bytes:
    return ("\n\n".join(paragraphs) + "\n").encode(errors="replace")
