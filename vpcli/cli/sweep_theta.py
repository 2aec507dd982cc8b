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
    from vpcli.figures.catalogue import PLOTS
    from vpcli.files.atomic import write_files
    from vpcli.methods.plugins import Plugins
    from vpcli.studies.config import make_study, read_settings
    from vpcli.studies.reproduce import failures_of, rows_of, run_jobs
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
    table, png = options.table_targets(output, "sweep_theta", force=force, protected=library.paths)

    results, _ = run_jobs(work, store=None, workers=jobs)
    for failure in failures_of(results):
        raise ValueError(failure)
    frame = study.table(rows_of(results))
    content = table_bytes(frame)
    write_files({table: content, png: figure_bytes(content, PLOTS[study.plot], study.title)})
    records = {}
    records["best"], lines = _summary(frame[frame["best"]], "best theta")
    if "is_rival" in frame:
        records["compare"], against = _summary(frame[frame["is_rival"]], "against")
        lines += against
    if as_json:
        print_json(records | {"csv": table, "png": png})
        return
    print_rows(lines)
    print(f"wrote {table}, {png}")


def _summary(rows: "pd.DataFrame", heading: str) -> tuple[list[dict[Any, Any]], list[list[str]]]:
    """Return a sweep's rows as JSON records and as text, with ``heading`` over the thetas."""
    from vpcli.studies.kinds.sweep import sweep_columns
    from vpcli.workflows.denoising.result import describe_gain

    rows = rows.astype(object).where(rows.notna(), None)
    basis = ["method", "theta"] if "is_rival" in rows else ["theta"]
    if "risk" in rows:  # the input has its own noise, so the gains are estimates
        keys = ["input", *basis, "risk", "estimated_gain", "gain_note"]
        lines = [["input", heading, "gain"]]
        for row in rows.to_dict("records"):
            gain = describe_gain(row["estimated_gain"], row["gain_note"], row["at_least"])
            lines.append([row["input"], _theta_or_rival(row), gain])
    else:
        setting, score = sweep_columns(rows)
        rows = rows.sort_values(["input", setting], kind="stable")
        keys = ["input", setting, *basis, score]
        names = ("ratio", "PSNR (dB)") if setting == "cr" else ("SNR in (dB)", "SNR out (dB)")
        lines = [["input", names[0], heading, names[1]]]
        for row in rows.to_dict("records"):
            given, reached = f"{row[setting]:g}", f"{row[score]:.2f}"
            lines.append([row["input"], given, _theta_or_rival(row), reached])
    return rows[keys].to_dict("records"), lines


def _theta_or_rival(row: dict[Any, Any]) -> str:
    return row["method"] if row.get("is_rival") else f"{row['theta']:g}"
