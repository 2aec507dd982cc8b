"""Run jobs in parallel, and keep each result so that a killed run can resume."""

import hashlib
import json
import shutil
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import joblib

from vpcli.files.atomic import write_files
from vpcli.studies.kinds.study import Job, Row
from vpcli.support.cluster import check_same_code, connected
from vpcli.support.fingerprint import code_fingerprint
from vpcli.support.own_code import OwnCodeError
from vpcli.support.progress import track
from vpcli.support.threads import thread_limit
from vpcli.workers import dead_workers_explained, local_workers

Result = list[Row] | str  # a job's rows, or how the user's own code failed in it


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
