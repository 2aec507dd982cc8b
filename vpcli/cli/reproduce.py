"""The command ``vp reproduce``, which runs studies and writes their reports."""

import time
from typing import Annotated

from typer import Argument, Exit, Option

from vpcli.cli import options
from vpcli.cli.output import BAD_INPUT, print_error, print_json, print_rows


def reproduce(
    studies: Annotated[
        list[str] | None,
        Argument(metavar="STUDY", hidden=True),
    ] = None,
    quick: Annotated[
        bool, Option("--quick", help="Run at reduced sizes, in a folder apart from full results.")
    ] = False,
    jobs: options.Jobs = None,
    offline: Annotated[bool, Option("--offline", help="Never download an image.")] = False,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run the jobs on this Dask cluster.")
    ] = None,
    redraw: Annotated[
        bool, Option("--redraw", help="Only draw the figures and write the reports again.")
    ] = False,
    plugin: options.Plugin = None,
    figures: Annotated[
        str | None, Option(metavar="pdf,svg", help="Write these vector figures beside each PNG.")
    ] = None,
    latex: Annotated[
        bool, Option("--latex", help="Write each table of scores for LaTeX too, as NAME.tex.")
    ] = False,
    output: options.Folder = None,
    as_json: options.Json = False,
) -> None:
    """Rebuild and check the paper's figures and tables.

    A STUDY is a YAML config of your own, or the start of the name of one of ours, such as fig03,
    table, beyond or eval. By default, all of ours run except eval. The results go to results/, and
    a run that was stopped resumes where it was.

    \b
    Examples:
      vp reproduce --quick
      vp reproduce table2 my_study.yaml -o out/
      vp reproduce mine.yaml --plugin mine.py --figures pdf --latex -o out/
    """
    from vpcli.methods.plugins import Plugins
    from vpcli.studies.config import read_settings
    from vpcli.studies.folder import draw_figures, results_folder
    from vpcli.studies.report.write import write_reports
    from vpcli.studies.reproduce import Run, find_configs, make_plan, run_plans
    from vpcli.studies.sources import Library

    start, exports = time.perf_counter(), _exports(figures, latex=latex)
    configs, folder = find_configs(studies or ()), results_folder(output, quick=quick)
    if redraw:
        names, total, run = [path.stem for path in configs if studies], 0, Run({}, 0, [])
        drawn = draw_figures(folder, names or None, jobs, exports)
    else:
        library, plugins = Library(offline=offline), Plugins.load(plugin)
        plans = [
            make_plan(path.stem, read_settings(path), library, plugins, path=path, quick=quick)
            for path in configs
        ]
        plans = [plan for plan in plans if plan.jobs]
        names, total = [plan.name for plan in plans], sum(len(plan.jobs) for plan in plans)
        run = run_plans(plans, folder, jobs, scheduler, exports=exports, protected=library.paths)
        for failure in run.failures:
            print_error(failure)
        drawn = draw_figures(folder, list(run.tables), jobs) if run.tables else 0
    rows, reports = write_reports(folder, names)

    if as_json:
        counts = {"jobs": total, "reused": run.reused, "failed": len(run.failures)}
        print_json(counts | {"figures": drawn, "rows": rows, "report": reports[0]})
    else:
        failed = f", and {len(run.failures)} failed" * bool(run.failures)
        verdicts = ", ".join(f"{verdict} ({count})" for verdict, count in rows.items())
        print_rows(
            [
                ("jobs", f"{total}, of which {run.reused} were done already{failed}"),
                ("figures", drawn),
                *[("printed rows", verdicts)] * bool(rows),
                ("time", f"{time.perf_counter() - start:.0f} s"),
                ("report", ", ".join(map(str, reports))),
            ]
        )
    if run.failures:
        raise Exit(BAD_INPUT)


def _exports(figures: str | None, *, latex: bool) -> list[str]:
    """Return the extensions, such as ".pdf" and ".tex", that --figures and --latex ask for."""
    from vpcli.studies.results import LATEX
    from vpcli.support.checks import check_choice

    names = options.names((figures or "").lower())
    formats = [check_choice(name, "format of figures", ("pdf", "svg", "png")) for name in names]
    return [f".{name}" for name in formats if name != "png"] + [LATEX] * latex
