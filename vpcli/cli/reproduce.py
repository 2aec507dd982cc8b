"""``vp reproduce``."""

import time
from typing import Annotated

from typer import Argument, Option

from vpcli.cli import options
from vpcli.cli.output import print_json, print_rows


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
    """
    from vpcli.studies.report.write import write_reports
    from vpcli.studies.reproduce import (
        draw_figures,
        find_configs,
        make_plans,
        results_folder,
        run_plans,
    )
    from vpcli.studies.results import REPORT

    start = time.perf_counter()
    configs, folder = find_configs(studies or ()), results_folder(output, quick=quick)
    total = reused = 0
    names = [path.stem for path in configs] if studies or not redraw else None
    if not redraw:
        plans = make_plans(configs, folder, quick=quick, offline=offline)
        names, total = [plan.name for plan in plans], sum(len(plan.jobs) for plan in plans)
        reused = run_plans(plans, folder, workers=jobs, scheduler=scheduler)
    figures = 0 if names == [] else draw_figures(folder, names, jobs)
    rows, reports = write_reports(folder)

    if as_json:
        print_json(
            {
                "jobs": total,
                "reused": reused,
                "figures": figures,
                "rows": rows,
                "report": folder / REPORT,
            }
        )
        return
    print_rows(
        [
            ("jobs", f"{total}, of which {reused} were done already"),
            ("figures", figures),
            ("printed rows", ", ".join(f"{verdict} ({count})" for verdict, count in rows.items())),
            ("time", f"{time.perf_counter() - start:.0f} s"),
            ("report", ", ".join(map(str, reports))),
        ]
    )
