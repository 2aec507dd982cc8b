"""The command ``vp denoise``, which removes noise from files."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option
from typer.core import TyperCommand

from vpcli.cli import options

# The parameters under each heading of --help. Any others go under the last.
GROUPS = {
    "Most used": ("method", "output", "plot", "report", "force"),
    "The noise": ("sigma", "sigma_from", "noise", "noise_from", "despike"),
    "Gaps, stacks and channels": ("gaps", "missing", "volume", "together"),
    "The paper's method": (
        "wavelet",
        "theta",
        "level",
        "padding",
        "bands",
        "rule",
        "threshold",
        "norms",
    ),
    "Reading the input": ("variable", "axis", "column", "rows", "decimal", "format"),
    "The result": (
        "error_bars",
        "derivative",
        "plot_style",
        "as_float",
        "reference",
        "check",
        "as_json",
    ),
    "More": ("resume", "jobs", "plugin", "scheduler"),
}


class GroupedCommand(TyperCommand):
    """A Typer command whose --help lists the options of ``vp denoise`` under headings."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        records = {each.name: each.get_help_record(ctx) for each in self.get_params(ctx)}
        rows = {title: [records.pop(name) for name in names] for title, names in GROUPS.items()}
        rows["More"] += filter(None, records.values())
        for title, listed in rows.items():
            with formatter.section(title):
                formatter.write_dl(listed)


@options.reads_files
def denoise(
    inputs: options.Inputs,
    output: options.Output = None,
    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="adaptive measures the noise and picks its own basis; it is slower, and better on "
            "real data. bayes is the paper's method. You may also name a function of a --plugin.",
        ),
    ] = "bayes",
    wavelet: options.Wavelet = "vp",
    theta: Annotated[
        Any,
        Option(
            metavar="T|auto",
            parser=str,
            help="Between 0 and 1. Small values suit oscillations, and large ones suit edges. "
            "auto takes the one of least estimated error.",
        ),
    ] = 0.1,
    level: Annotated[
        int | None,
        Option(metavar="N", help="The depth. By default 8, or what a shorter input allows."),
    ] = None,
    padding: options.Padding = None,
    bands: options.Bands = None,
    rule: Annotated[
        str,
        Option(
            metavar="NAME",
            help="How to shrink the coefficients: soft, hard, median, mean, or a function "
            "rule(z, threshold) of a --plugin.",
        ),
    ] = "soft",
    threshold: Annotated[
        str,
        Option(
            metavar="NAME|T",
            help="Each band's threshold: bayes, universal, sure, a number of sigmas, or a function "
            "threshold(z) of a --plugin.",
        ),
    ] = "bayes",
    sigma: Annotated[
        str | None,
        Option(
            metavar="S[,S...]",
            help="The standard deviation of white noise, in the file's units. Give one, or one for "
            "each signal.",
        ),
    ] = None,
    sigma_from: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Take the error of each sample from this column, variable, extension or file. "
            "One named VAR or IVAR holds variances or their inverses. For --method adaptive.",
        ),
    ] = None,
    noise: Annotated[
        str,
        Option(
            metavar="auto|white|coloured",
            help="What the noise is like. With auto, the adaptive method finds out.",
        ),
    ] = "auto",
    noise_from: Annotated[
        str | None,
        Option(
            metavar="FILE|START:STOP",
            help="Learn the noise from a file of noise alone, or from a part of the input: samples "
            "(0:500), seconds (0s:1.5s), or rows and columns (0:64,0:64).",
        ),
    ] = None,
    gaps: Annotated[
        str | None,
        Option(
            metavar="keep|fill",
            help="Work around NaN and empty cells. They stay missing, or get the estimate.",
        ),
    ] = None,
    missing: options.Missing = None,
    volume: options.Volume = False,
    despike: Annotated[
        bool, Option("--despike", help="Replace spikes and hot pixels by the estimate.")
    ] = False,
    together: Annotated[
        bool,
        Option(
            "--together",
            help="Denoise similar signals jointly: the columns of a table, or files on one axis. "
            "Of a stack, the pages count as bands of one scene.",
        ),
    ] = False,
    norms: Annotated[
        str,
        Option(
            metavar="NAME|LIST",
            help="The level of white noise in each band of vp: exact, sampled or none. Or else "
            "your own factors from coarse to fine, as a list or as an array of a --plugin.",
        ),
    ] = "exact",
    check: Annotated[
        bool, Option("--check/--no-check", help="Estimate the gain, which takes time.")
    ] = True,
    error_bars: Annotated[
        bool,
        Option(
            "--error-bars",
            help="Write each sample's standard error to NAME_error.EXT. Neighbouring errors are "
            "strongly correlated, so they are no weights for a fit. For signals and --method "
            "adaptive, as are the next two.",
        ),
    ] = False,
    derivative: Annotated[
        int | None,
        Option(
            metavar="1|2",
            help="Write this derivative, per unit of the file's axis, to NAME_derivative.EXT.",
        ),
    ] = None,
    plot_style: Annotated[
        str,
        Option(
            metavar="check|result",
            help="check shows what was removed. result shows only the data, the estimate and its "
            "95% band, at the width of a journal's column.",
        ),
    ] = "check",
    plugin: options.Plugin = None,
    as_float: options.Float = False,
    reference: Annotated[
        Path | None, Option(metavar="CLEAN", help="A clean file to measure the SNR against.")
    ] = None,
    plot: options.Plots = None,
    report: options.Report = None,
    as_json: options.Json = False,
    force: options.Force = False,
    resume: options.Resume = False,
    jobs: options.FileJobs = None,
    scheduler: Annotated[
        str | None,
        Option(
            metavar="ADDRESS",
            help="Spread the files, or the chunks of one Zarr store, over this Dask cluster.",
        ),
    ] = None,
    *,
    reading: options.Reading,
) -> None:
    """Remove noise from signals or images.

    For your own data, give --method adaptive. The default method, bayes, is the paper's, and is
    there to reproduce the paper.

    Each INPUT is a table, an array, a recording, an image, a stack of images, or a folder of them.
    The summary says what noise was found, and whether the result is likely better than the input.

    \b
    Examples:
      vp denoise spectra/ --method adaptive -o clean/ --report report.html
      vp denoise talk.wav --method adaptive --noise-from 0s:0.5s
      vp denoise signal.npy --theta 0.1
    """
    given = dict(locals())
    from vpcli.cli.reports import run_batch
    from vpcli.files.selection import Selection
    from vpcli.methods.denoising.options import DEFAULTS
    from vpcli.workflows.batch import Batch
    from vpcli.workflows.denoising.job import DenoiseJob

    given["theta"] = options.auto_or(float, theta, "--theta")
    given["threshold"] = options.name_or_numbers(threshold)
    given["norms"] = options.name_or_numbers(norms)
    given["sigma"] = options.numbers(None if sigma is None else [sigma], "--sigma")
    job = DenoiseJob.of(
        Selection.of(**reading, missing=missing, volume=volume),
        **{name: given[name] for name in DEFAULTS},
        noise_from=noise_from,
        sigma_from=sigma_from,
        plugin=plugin,
        as_float=as_float,
        plot_style=plot_style,
        reference=reference,
    )
    batch = Batch(job, inputs, output, force, plot, report, scheduler, resume, jobs)
    run_batch(batch, as_json=as_json)
