"""Writing into a folder of results, without replacing anything that is not from an earlier run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import joblib
import pandas as pd

from vpcli.figures import score_plots
from vpcli.figures.catalogue import PLOTS, SUPPLEMENTS
from vpcli.files.atomic import write_files
from vpcli.files.targets import check_folder, check_target
from vpcli.studies import results
from vpcli.studies.report.comparison import COMPARISONS, comparisons
from vpcli.studies.report.latex import latex_table
from vpcli.studies.results import AGREEMENT, EVALUATION, INDEX, LATEX, OWN_REPORT, REPORT, Record
from vpcli.support.progress import track
from vpcli.workers import dead_workers_explained, local_workers


def results_folder(folder: Path | None, *, quick: bool) -> Path:
    """Return the folder that a run writes into, by default results/.

    A quick run gets a subfolder, so that it replaces no full results.
    """
    base = folder or Path("results")
    check_folder(base)
    holds_full = folder is None or any(not r.quick for r in results.read_index(base).values())
    return base / "quick" if quick and holds_full else base


def claim(
    folder: Path, records: Mapping[str, Record], exports: Sequence[str], protected: Sequence[Path]
) -> dict[str, Record]:
    """Refuse if a file of these studies would replace a foreign one; else return their records.

    The records that are returned name the ``exports`` too.
    """
    earlier = results.read_index(folder)
    claimed = {
        name: _with_exports(record, exports, earlier.get(name)) for name, record in records.items()
    }
    wanted = [name for record in claimed.values() for name in record.files]
    others = {
        name for key, record in earlier.items() if key not in claimed for name in record.files
    }
    if AGREEMENT in wanted:
        raise ValueError(f"{AGREEMENT} is the check against the paper; rename that config")
    for name in (name for name in wanted if wanted.count(name) > 1 or name in others):
        raise ValueError(f"two studies would write {name}; rename one of the configs")

    shipped = [record for record in records.values() if record.shipped]
    replaceable = {name for record in (*earlier.values(), *shipped) for name in record.files}
    if (folder / INDEX).exists():
        replaceable |= {REPORT, AGREEMENT, EVALUATION}
    own_report = folder / OWN_REPORT
    if own_report.is_file() and own_report.read_bytes().startswith(results.OWN_HEADING.encode()):
        replaceable.add(OWN_REPORT)
    reports = [REPORT, AGREEMENT, OWN_REPORT]
    reports += [EVALUATION] * any(results.is_evaluation(*each) for each in claimed.items())
    for name in sorted({*wanted, *reports}):
        check_target(folder / name, protected, overwrite=True, make_folder=True)
        if (folder / name).exists() and name not in replaceable:
            raise ValueError(f"{folder / name} is not from an earlier run; move it, or change -o")
    return claimed


def _with_exports(record: Record, asked: Sequence[str], earlier: Record | None) -> Record:
    """Add to a study's record the export formats asked for now or in the ``earlier`` run."""
    exports = {*asked, *(earlier.exports if earlier else ())}
    if record.plot not in COMPARISONS:
        exports.discard(LATEX)
    return replace(record, exports=sorted(exports))


def store(folder: Path, name: str, record: Record, tables: Mapping[str, pd.DataFrame]) -> None:
    """Write a study's CSVs and its record in run.json, and delete its outdated files."""
    records = results.read_index(folder)
    outdated = records[name].files - (record.files if tables else set()) if name in records else ()
    files = {folder / file: results.table_bytes(frame) for file, frame in tables.items()}
    write_files(files | results.index_file(folder, records | {name: record}))
    for file in outdated:
        (folder / file).unlink(missing_ok=True)


def draw_figures(
    folder: Path, names: Sequence[str] | None, workers: int | None, exports: Sequence[str] = ()
) -> int:
    """Draw the figures of the named studies, or of all, from their CSVs; return how many."""
    index = results.read_index(folder)
    records = {
        name: record
        for name, record in index.items()
        if (names is None or name in names) and (folder / record.table).exists()
    }
    if not records:
        raise ValueError(f"{folder} holds no results to draw; run vp reproduce without --redraw")
    if exports:
        records = claim(folder, records, exports, protected=())
        write_files(results.index_file(folder, index | records))
    count = 1 if len(records) < 4 else workers or -1
    calls = (joblib.delayed(_files_of)(record, folder) for record in records.values())
    with local_workers(), dead_workers_explained():
        drawn = joblib.Parallel(count, return_as="generator")(calls)
        for files in track(drawn, "Drawing", len(records)):
            write_files(files)
    return len(records)


def _files_of(record: Record, folder: Path) -> dict[Path, bytes]:
    title = record.title + " (quick run)" * record.quick
    figures = [
        (record.figure, record.table, PLOTS[record.plot], title),
        (record.crops, record.crops_table, score_plots.crops, title),
    ]
    if record.supplement:
        draw = SUPPLEMENTS[record.plot]
        figures.append((record.supplement, record.table, draw, f"{title} (supplement)"))
    files = {
        folder / name: results.figure_bytes(
            folder / table, draw, heading, Path(name).suffix, math_labels=record.math_labels
        )
        for figure, table, draw, heading in figures
        for name in record.figures(figure)
    }
    if record.latex:
        text = latex_table(comparisons(results.read_table(folder / record.table)), title, record)
        files[folder / record.latex] = text.encode(errors="replace")
    return files
