"""The command ``vp encode``, which compresses files into the .vpz format."""

from typing import Annotated

from typer import Option

from vpcli.cli import options


@options.reads_files
def encode(
    inputs: options.Inputs,
    cr: Annotated[
        float | None,
        Option(
            metavar="RATIO",
            help="Make the file this many times smaller than the raw samples [default: 16].",
        ),
    ] = None,
    bpp: Annotated[
        float | None, Option(metavar="BITS", help="Spend this many bits on each pixel or sample.")
    ] = None,
    psnr: Annotated[float | None, Option(metavar="DB", help="Reach at least this PSNR.")] = None,
    snr: Annotated[float | None, Option(metavar="DB", help="Reach at least this SNR.")] = None,
    max_error: Annotated[
        str | None,
        Option(
            metavar="E|P%",
            help="Keep every value within this error: in the data's units, or as a share of their "
            "range. 0 is exact.",
        ),
    ] = None,
    missing: options.Missing = None,
    volume: Annotated[
        bool, Option("--volume", help="Code a stack in three dimensions, not page by page.")
    ] = False,
    wavelet: Annotated[
        str,
        Option(
            metavar="NAME", help="auto, vp-ortho, vp-packets, or cdf97 (JPEG 2000's transform)."
        ),
    ] = "auto",
    output: options.Output = None,
    plot: options.Plots = None,
    report: options.Report = None,
    as_json: options.Json = False,
    force: options.Force = False,
    resume: options.Resume = False,
    jobs: options.FileJobs = None,
    *,
    reading: options.Reading,
) -> None:
    """Make a smaller .vpz file, with loss.

    Each INPUT is a table, an array, a recording, an image, a stack of images, or a folder of them.
    Give one goal: a size (--cr or --bpp), which is never exceeded, a quality (--psnr or --snr),
    which is always reached, or a bound on each value's error (--max-error). Gaps come back exactly.
    vp decode opens the file again.

    \b
    Examples:
      vp encode img.png --bpp 0.5
      vp encode *.csv --snr 40 -o small/
      vp encode field.npy --max-error 0.1% --volume
    """
    from vpcli.cli.reports import run_batch
    from vpcli.files.selection import Selection
    from vpcli.workflows.batch import Batch
    from vpcli.workflows.coding import EncodeJob

    selection = Selection.of(**reading, missing=missing, volume=volume)
    job = EncodeJob.of(
        selection,
        wavelet=wavelet,
        cr=cr,
        bpp=bpp,
        psnr=psnr,
        snr=snr,
        max_error=max_error,
    )
    batch = Batch(job, inputs, output, force, plot, report, resume=resume, jobs=jobs)
    run_batch(batch, as_json=as_json)
