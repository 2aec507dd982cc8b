"""The command ``vp sweep-theta``, which scores denoising or compression at each theta."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from vpcli.cli import options
from vpcli.cli.output import print_json, print_rows

if TYPE_CHECKING:
    import pandas as pd


def _list(text: str) -> object:
    return Option(metavar="LIST", help=text)


@options.reads_files
def sweep_theta(
    inputs: Annotated[
        list[str] | None,
        Argument(metavar="INPUT", hidden=True),
    ] = None,
    task: Annotated[
        str | None,
        Option(metavar="denoise|compress", help="By default, denoise signals and compress images."),
    ] = None,
    thetas: Annotated[list[str] | None, _list("The thetas [default: 0.1,0.2,...,0.9].")] = None,
    snr: Annotated[list[str] | None, _list("Add noise at these dB [default: 0,10,20,30].")] = None,
    cr: Annotated[list[str] | None, _list("The compression ratios [default: 4,16,64].")] = None,
    noisy: Annotated[
        bool, Option("--noisy", help="INPUT has its own noise; estimate the error of each theta.")
    ] = False,
    wavelet: Annotated[
        str | None, Option(metavar="NAME", help="A VP wavelet, such as vp-ortho [default: vp].")
    ] = None,
    bands: options.Bands = None,
    compare: options.Compare = "",
    method: Annotated[
        str | None,
        Option(metavar="NAME", help="A denoiser that takes a theta, such as one of a --plugin."),
    ] = None,
    plugin: options.Plugin = None,
    level: Annotated[
        int | None, Option(metavar="N", help="The depth. By default, as in each task's command.")
    ] = None,
    config: Annotated[
        Path | None, Option(metavar="YAML", help="A study of kind sweep. Options override it.")
    ] = None,
    output: options.Folder = None,
    gray: options.Gray = False,
    jobs: options.Jobs = None,
    as_json: options.Json = False,
    force: options.Force = False,
    *,
    reading: options.Reading,
) -> None:
    """Score each theta, and mark the best.

    Each INPUT is a file, or a name that vp sample knows. For denoising it counts as clean, and
    seeded noise is added to it, unless it is --noisy. The scores go to sweep_theta.csv and
    sweep_theta.png.

    \b
    Examples:
      vp sweep-theta doppler bumps --snr 10,30
      vp sweep-theta spectrum.csv --noisy
      vp sweep-theta img.png --cr 8,32 --compare db2,cdf97 -o sweep/
    """
    from vpcli.cli.csv_and_png import table_targets
    from vpcli.figures.catalogue import PLOTS
    from vpcli.files.atomic import write_files
    from vpcli.methods.plugins import Plugins
    from vpcli.studies.config import make_study, read_settings
    from vpcli.studies.jobs import failures_of, rows_of, run_jobs
    from vpcli.studies.results import figure_bytes, table_bytes
    from vpcli.studies.sources import Library

    if not inputs and not config:
        raise ValueError("there is nothing to sweep; give files, test signals or --config")
    given = {
        "inputs": inputs or None,
        "task": task,
        "thetas": options.numbers(thetas, "--thetas"),
        "snr": options.numbers(snr, "--snr"),
        "cr": options.numbers(cr, "--cr"),
        "wavelet": wavelet,
        "bands": bands,
        "compare": options.names(compare) or None,
        "method": method,
        "level": level,
        "noisy": noisy or None,
        "gray": gray or None,
        **reading,
    }
    plugins = Plugins.load(plugin)
    settings = {"kind": "sweep"} | (read_settings(config) if config else {})
    library = Library(config.parent if config and not inputs else Path())
    try:
        if settings["kind"] != "sweep":
            raise ValueError("kind: this is no sweep; run it with vp reproduce")
        settings |= {key: value for key, value in given.items() if value is not None}
        study = make_study(settings, plugins)
        study.warn_of_idle_keys()
        work = study.jobs(library)
    except ValueError as error:
        raise ValueError(f"{config}: {error}" if config else str(error)) from None
    table, figure = table_targets(output, "sweep_theta", force=force, protected=library.paths)

    results, _ = run_jobs(work, store=None, workers=jobs)
    for failure in failures_of(results):
        raise ValueError(failure)
    frame = study.table(rows_of(results))
    content = table_bytes(frame)
    write_files({table: content, figure: figure_bytes(content, PLOTS[study.plot], study.title)})
    summarise = _of_noisy if "risk" in frame else _of_clean
    best, lines = summarise(frame[frame["best"]], "best theta")
    listed = {"best": best}
    if "is_rival" in frame:
        listed["compare"], against = summarise(frame[frame["is_rival"]], "against")
        lines += against
    if as_json:
        records = {key: _plain(rows).to_dict("records") for key, rows in listed.items()}
        print_json(records | {"csv": table, "png": figure})
        return
    print_rows(lines)
    print(f"wrote {table}, {figure}")


def _of_clean(rows: "pd.DataFrame", heading: str) -> tuple["pd.DataFrame", list[list[str]]]:
    """A sweep's rows as JSON columns and as a text table, for inputs whose truth is known."""
    from vpcli.studies.kinds.sweep import sweep_columns

    setting, score = sweep_columns(rows)
    rows = rows.sort_values(["input", setting], kind="stable")
    if setting == "cr":
        header = ["input", "ratio", heading, "PSNR (dB)"]
    else:
        header = ["input", "SNR in (dB)", heading, "SNR out (dB)"]
    lines = [
        [row["input"], f"{row[setting]:g}", _choice(row), f"{row[score]:.2f}"]
        for row in _plain(rows).to_dict("records")
    ]
    return rows[["input", setting, *_choice_columns(rows), score]], [header, *lines]


def _of_noisy(rows: "pd.DataFrame", heading: str) -> tuple["pd.DataFrame", list[list[str]]]:
    """A sweep's rows as JSON columns and as a text table, for scores that were estimated."""
    from vpcli.workflows.denoising.result import describe_gain

    lines = [
        [
            row["input"],
            _choice(row),
            describe_gain(row["estimated_gain"], row["gain_note"], row["at_least"]),
        ]
        for row in _plain(rows).to_dict("records")
    ]
    columns = ["input", *_choice_columns(rows), "risk", "estimated_gain", "gain_note"]
    return rows[columns], [["input", heading, "gain"], *lines]


def _choice_columns(rows: "pd.DataFrame") -> list[str]:
    return ["method", "theta"] if "is_rival" in rows else ["theta"]


def _choice(row: dict[Any, Any]) -> str:
    """A swept row's theta, or a rival's name."""
    return row["method"] if row.get("is_rival") else f"{row['theta']:g}"


def _plain(rows: "pd.DataFrame") -> "pd.DataFrame":
    """A table's rows as JSON values, with None in place of NaN."""
    return rows.astype(object).where(rows.notna(), None)
