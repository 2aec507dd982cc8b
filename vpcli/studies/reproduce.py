"""Find studies, check them all, run them, and write their results."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import joblib

from vpcli.figures.catalogue import SHOW_PIXELS, SUPPLEMENTS
from vpcli.files.atomic import write_files
from vpcli.files.targets import check_folder, check_target
from vpcli.studies.config import make_study, read_settings
from vpcli.studies.jobs import run_jobs, versions
from vpcli.studies.kinds.study import Job, Study, keyed
from vpcli.studies.results import (
    AGREEMENT,
    EVALUATION,
    INDEX,
    REPORT,
    Record,
    figure_bytes,
    index_bytes,
    is_evaluation,
    read_index,
    table_bytes,
)
from vpcli.studies.shipped import shipped
from vpcli.studies.sources import Library, Source
from vpcli.studies.workers import dead_workers_explained, local_workers
from vpcli.support.checks import did_you_mean
from vpcli.support.progress import track


@dataclass(frozen=True)
class Plan:
    """A checked study with its jobs, and the record that its results will get."""

    name: str
    study: Study
    jobs: list[Job]
    record: Record


def find_configs(names: Sequence[str]) -> list[Path]:
    """Paths as they are; shipped studies by name or by its start, as in "fig03" or "table".

    With no names, that is all but the evaluation on real data, which is slow and downloads more.
    """
    known = {path.stem: path for path in sorted(shipped("configs").glob("*.yaml"))}
    paths: dict[str, Path] = {}
    for name in names or [stem for stem in known if not stem.startswith("eval")]:
        found = [path for stem, path in known.items() if stem.startswith(name)]
        if Path(name).suffix or Path(name).is_file():
            found = [Path(name)]
        if not found:
            raise ValueError(
                f"unknown study {name!r}{did_you_mean(name, known)}; give a YAML file, or one of "
                f"{', '.join(known)}"
            )
        for path in found:
            if paths.setdefault(path.stem, path).resolve() != path.resolve():
                raise ValueError(f"two studies are called {path.stem}; rename one of the files")
    return list(paths.values())


def results_folder(folder: Path | None, *, quick: bool) -> Path:
    """A quick run goes into a subfolder of any place that holds, or is meant for, full results."""
    base = folder or Path("results")
    check_folder(base)
    holds_full = folder is None or any(not r.quick for r in read_index(base).values())
    return base / "quick" if quick and holds_full else base


def make_plans(paths: Sequence[Path], folder: Path, *, quick: bool, offline: bool) -> list[Plan]:
    """Check every config and every file that it would write, before any work is done."""
    library = Library(offline=offline)
    plans = [plan for path in paths if (plan := _plan(path, library, quick=quick)).jobs]
    records = [plan.record for plan in plans]
    ours = _files([*read_index(folder).values(), *(r for r in records if r.shipped)])
    if (folder / INDEX).exists():
        ours |= {REPORT, AGREEMENT, EVALUATION}
    if AGREEMENT in _files(records):
        raise ValueError(f"{AGREEMENT} is the check against the paper; rename that config")
    reports = {REPORT, AGREEMENT}
    if any(is_evaluation(plan.name, plan.record) for plan in plans):
        reports.add(EVALUATION)
    for name in sorted(_files(records) | reports):
        check_target(folder / name, library.paths, overwrite=True, make_folder=True)
        if (folder / name).exists() and name not in ours:
            raise ValueError(f"{folder / name} is not from an earlier run; move it, or change -o")
    return plans


def _files(records: Sequence[Record]) -> set[str]:
    """The names of the files that these records stand for."""
    return {
        name
        for record in records
        for name in (record.table, record.figure, record.supplement)
        if name
    }


def _plan(path: Path, library: Library, *, quick: bool) -> Plan:
    settings = read_settings(path)
    study = keyed(str(path), lambda: make_study(settings, quick=quick))
    library.folder, library.absent = path.parent, set()
    jobs = keyed(str(path), lambda: study.jobs(library))
    study.warn_of_idle_keys(f"{path}: ")
    if absent := sorted(library.absent):
        outcome = "goes on without" if jobs else "is skipped, since it needs"
        warnings.warn(
            f"{path.stem} {outcome} {', '.join(absent)}, which cannot be had; put the files "
            "that data/sets.csv lists into VP_DATA_DIR",
            stacklevel=2,
        )
    sources = [arg for job in jobs for arg in job.args if isinstance(arg, Source)]
    original = shipped("configs") / path.name
    # The suffix keeps pixels out of git: all that are large, and all whose copyright is unclear.
    table_suffix = "_pixels" if study.plot in SHOW_PIXELS else ""
    figure_suffix = table_suffix if any(source.is_benchmark for source in sources) else ""
    draws_noise = getattr(study, "task", None) != "compress"
    record = Record(
        title=study.title or path.stem,
        plot=study.plot,
        table=f"{path.stem}{table_suffix}.csv",
        figure=f"{path.stem}{figure_suffix}.png",
        shipped=original.exists() and read_settings(original) == settings,
        quick=quick,
        seed=getattr(study, "seed", None) if draws_noise else None,
        stand_ins={source.name: source.stand_in for source in sources if source.stand_in},
        versions=versions(),
        absent=absent,
        supplement=f"{path.stem}_supplement.png" if study.plot in SUPPLEMENTS else "",
    )
    return Plan(path.stem, study, jobs, record)


def run_plans(
    plans: Sequence[Plan], folder: Path, workers: int | None, scheduler: str | None
) -> int:
    """Write each study's CSV and the index. Return how many jobs were done already."""
    jobs = [job for plan in plans for job in plan.jobs]
    write_files({folder / INDEX: index_bytes(read_index(folder))})  # marks the folder as ours
    results, reused = run_jobs(jobs, folder / ".cache", workers, scheduler)
    records, remaining = read_index(folder), iter(results)
    for plan in plans:
        rows = [row for rows in islice(remaining, len(plan.jobs)) for row in rows]
        if plan.name in records and records[plan.name].figure != plan.record.figure:
            (folder / Path(records[plan.name].figure).name).unlink(missing_ok=True)
        records[plan.name] = plan.record
        table = table_bytes(plan.study.table(rows))
        write_files({folder / plan.record.table: table, folder / INDEX: index_bytes(records)})
    return reused


def draw_figures(folder: Path, names: Sequence[str] | None, workers: int | None) -> int:
    """Draw the figures of these studies, or of all, from their CSVs. Return how many."""
    records = [
        record
        for name, record in read_index(folder).items()
        if (names is None or name in names) and (folder / record.table).exists()
    ]
    if not records:
        raise ValueError(f"{folder} holds no results to draw; run vp reproduce without --redraw")
    count = 1 if len(records) < 4 else workers or -1
    calls = (joblib.delayed(_figures_of)(record, folder) for record in records)
    with local_workers(), dead_workers_explained():
        drawn = joblib.Parallel(count, return_as="generator")(calls)
        for files in track(drawn, "Drawing", len(records)):
            write_files(files)
    return len(records)


def _figures_of(record: Record, folder: Path) -> dict[Path, bytes]:
    title = record.title + " (quick run)" * record.quick
    draw = partial(figure_bytes, folder / record.table, record.plot)
    files = {folder / record.figure: draw(title)}
    if record.supplement:
        files[folder / record.supplement] = draw(f"{title} (supplement)", supplement=True)
    return files
