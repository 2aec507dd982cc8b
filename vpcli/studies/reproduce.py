"""Plan studies from their configs, run their jobs in parallel or from a cache, and store tables."""

import hashlib
import json
import shutil
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from vpcli.figures.catalogue import SHOW_PIXELS, SUPPLEMENTS
from vpcli.files.atomic import write_files
from vpcli.methods.plugins import Plugins
from vpcli.studies.config import make_study, read_settings
from vpcli.studies.folder import claim, store
from vpcli.studies.kinds.denoiser_study import draws_table, unequal_sigmas_warning
from vpcli.studies.kinds.denoising import Denoising, score_draws
from vpcli.studies.kinds.keys import keyed
from vpcli.studies.kinds.pictures import crops_table
from vpcli.studies.kinds.real_noise import Pairs
from vpcli.studies.kinds.study import CROPS, Job, Row, Study
from vpcli.studies.results import Record, index_file, read_index
from vpcli.studies.shipped import shipped
from vpcli.studies.sources import Library, Source
from vpcli.support.checks import did_you_mean
from vpcli.support.cluster import check_same_code, connected
from vpcli.support.fingerprint import code_fingerprint, versions
from vpcli.support.messages import OwnCodeError
from vpcli.support.progress import track
from vpcli.support.threads import thread_limit
from vpcli.support.warning import warn
from vpcli.workers import dead_workers_explained, local_workers

Result = list[Row] | str  # a job's rows, or how the user's own code failed in it


@dataclass(frozen=True)
class Plan:
    """A checked study with its jobs, and the record that its results will get."""

    name: str
    study: Study
    jobs: list[Job]
    record: Record


def find_configs(names: Sequence[str]) -> list[Path]:
    """Return the configs that ``names`` stand for: paths, or starts of shipped studies' names.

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


def make_plan(
    name: str,
    settings: Mapping[str, Any],
    library: Library,
    plugins: Plugins,
    *,
    path: Path | None = None,
    quick: bool = False,
) -> Plan:
    """Check a study's settings, load its inputs, and return its jobs and its record."""
    where = str(path or name)
    original = shipped("configs") / f"{name}.yaml"
    is_shipped = path is not None and original.exists() and read_settings(original) == settings
    library.folder, library.absent = path.parent if path else Path(), set()
    with keyed(where):
        study = make_study(settings, plugins, quick=quick)
        study = study if is_shipped else study.as_own()
        jobs = study.jobs(library)
    study.warn_of_idle_keys(f"{where}: ")
    if absent := sorted(library.absent):
        outcome = "goes on without" if jobs else "is skipped, since it needs"
        warn(
            f"{name} {outcome} {', '.join(absent)}, which cannot be had; put the files "
            "that data/sets.csv lists into VP_DATA_DIR"
        )
    sources = [arg for job in jobs for arg in job.args if isinstance(arg, Source)]
    inputs = {id(job.args[0]): job.args[0] for job in jobs if isinstance(job.args[0], Source)}
    # The suffix keeps pixels out of git: all that are large, and all whose copyright is unclear.
    table_suffix = "_pixels" if study.plot in SHOW_PIXELS else ""
    has_benchmarks = any(source.is_benchmark for source in sources)
    figure_suffix = table_suffix if has_benchmarks else ""
    has_crops = isinstance(study, Denoising | Pairs) and study.zoom is not None
    draws_noise = getattr(study, "task", None) != "compress"
    record = Record(
        title=study.title or name,
        plot=study.plot,
        table=f"{name}{table_suffix}.csv",
        figure=f"{name}{figure_suffix}.png",
        shipped=is_shipped,
        quick=quick,
        seed=getattr(study, "seed", None) if draws_noise else None,
        stand_ins={source.name: source.stand_in for source in sources if source.stand_in},
        versions=versions(),
        absent=absent,
        supplement=f"{name}_supplement.png" if study.plot in SUPPLEMENTS else "",
        draws=f"{name}_draws.csv" if any(job.func is score_draws for job in jobs) else "",
        math_labels=study.math_labels,
        treatment=study.treatment(list(inputs.values())),
        conditions=[] if is_shipped else list(study.conditions()),
        crops=f"{name}_crops{'_pixels' if has_benchmarks else ''}.png" if has_crops else "",
        crops_table=f"{name}_crops_pixels.csv" if has_crops else "",
    )
    return Plan(name, study, jobs, record)


@dataclass(frozen=True)
class Run:
    """The outcome of running some studies: their tables by name, and the jobs that failed."""

    tables: dict[str, pd.DataFrame]
    reused: int  # jobs that were done already
    failures: list[str]


def run_plans(
    plans: Sequence[Plan],
    folder: Path | None,
    workers: int | None,
    scheduler: str | None = None,
    *,
    exports: Sequence[str] = (),
    protected: Sequence[Path] = (),
) -> Run:
    """Run the jobs, and write each study's CSVs and the index into the ``folder``, if any.

    Every file that would be written is checked first. None may replace a ``protected`` one.
    """
    records = {plan.name: plan.record for plan in plans}
    if folder:
        records = claim(folder, records, exports, protected)
        write_files(index_file(folder, read_index(folder)))  # marks it as a folder of results
    jobs = [job for plan in plans for job in plan.jobs]
    results, reused = run_jobs(jobs, folder and folder / ".cache", workers, scheduler)
    tables, remaining = {}, iter(results)
    for plan in plans:
        own = list(islice(remaining, len(plan.jobs)))
        rows, failed = rows_of(own), [text.splitlines()[0].rstrip(":") for text in failures_of(own)]
        files = _tables(plan, rows) if rows else {}
        if rows:
            tables[plan.name] = files[plan.record.table]
            if warning := unequal_sigmas_warning(tables[plan.name]):
                warn(f"{plan.name}: {warning}")
        if folder:
            record = replace(records[plan.name], failed=failed)
            if record.crops_table not in files:
                record = replace(record, crops="", crops_table="")
            store(folder, plan.name, record if rows else replace(record, figure=""), files)
    return Run(tables, reused, failures_of(results))


def _tables(plan: Plan, rows: list[Row]) -> dict[str, pd.DataFrame]:
    """Make a study's tables of scores, draws and crops from its jobs' rows, keyed by file name."""
    study, record = plan.study, plan.record
    tables = {record.table: study.table(rows)}
    if record.draws:
        tables[record.draws] = draws_table(rows)
    if isinstance(study, Denoising | Pairs) and any(CROPS in row for row in rows):
        tables[record.crops_table] = crops_table(tables[record.table], study.kept_rows(rows))
    return tables


def run_jobs(
    jobs: Sequence[Job], store: Path | None, workers: int | None, scheduler: str | None = None
) -> tuple[list[Result], int]:
    """Run the jobs not yet cached in ``store``; return all results, and how many were cached.

    A result is filed under the code's fingerprint and a hash of the job's arguments, input
    samples included, so a stale one is never found.
    """
    keys = [_key(job) for job in jobs]
    first = {key: index for index, key in reversed(list(enumerate(keys)))}  # studies share jobs
    paths = [store and store / code_fingerprint() / f"{key}.json" for key in keys]
    results: dict[int, Result] = {
        i: rows for i, path in enumerate(paths) if path and (rows := _load(path))
    }
    reused, pending = len(results), sorted(set(first.values()) - results.keys())
    with ExitStack() as stack, dead_workers_explained():
        if scheduler is None:
            stack.enter_context(local_workers())
        else:
            stack.enter_context(connected(scheduler))
            stack.enter_context(joblib.parallel_config(backend="dask"))
        count = -1 if scheduler else max(1, min(workers or joblib.cpu_count(), len(pending)))
        parallel = joblib.Parallel(count, batch_size=1, return_as="generator_unordered")
        calls = (joblib.delayed(_run)(i, jobs[i], code_fingerprint()) for i in pending)
        for index, text in track(parallel(calls), "Running jobs", len(pending)):
            results[index] = json.loads(text)
            if (path := paths[index]) and isinstance(results[index], list):
                write_files({path: text.encode()})
    for older in store.glob("[0-9a-f]" * 16) if store else ():
        if older.name != code_fingerprint():
            shutil.rmtree(older, ignore_errors=True)
    return [results[first[key]] for key in keys], reused


def _run(index: int, job: Job, fingerprint: str) -> tuple[int, str]:
    """Run a job in a worker whose code has this ``fingerprint``, and return its result as JSON."""
    check_same_code(fingerprint)
    with thread_limit(1):  # the jobs already fill the cores
        try:
            return index, json.dumps(list(job()), default=lambda number: number.item())
        except OwnCodeError as error:
            return index, json.dumps(str(error))


def rows_of(results: Sequence[Result]) -> list[Row]:
    return [row for rows in results if isinstance(rows, list) for row in rows]


def failures_of(results: Sequence[Result]) -> list[str]:
    return [failure for failure in results if isinstance(failure, str)]


def _key(job: Job) -> str:
    """Hash a job's function and arguments, to name its result in the cache."""
    identity = (job.func.__module__, job.func.__qualname__, job.args)
    return hashlib.sha256(repr(identity).encode()).hexdigest()[:32]


def _load(path: Path) -> list[Row] | None:
    """Read a job's cached rows, or return None if the file is absent or damaged."""
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
