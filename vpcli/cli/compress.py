"""The command ``vp compress``, which rebuilds an input from its largest coefficients."""

from typing import Annotated

from typer import Option

from vpcli.cli import options


@options.reads_files
def compress(
    inputs: options.Inputs,
    cr: Annotated[
        float | None,
        Option(
            metavar="RATIO",
            help="The compression ratio: keep one coefficient in this many [default: 16].",
        ),
    ] = None,
    keep: Annotated[
        float | None, Option(metavar="PERCENT", help="Keep this percentage instead.")
    ] = None,
    output: options.Output = None,
    wavelet: options.Wavelet = "vp",
    theta: Annotated[
        str, Option(metavar="T|auto", help="Between 0 and 1; auto takes the best PSNR.")
    ] = "auto",
    level: Annotated[
        str, Option(metavar="N|auto", help="The depth; auto takes the best PSNR.")
    ] = "auto",
    padding: options.Padding = None,
    bands: options.Bands = None,
    gray: options.Gray = False,
    colour_space: Annotated[
        str,
        Option(
            metavar="dct|ycbcr|none",
            help="The planes of a colour image: brightness and colour differences; the YCbCr of "
            "the authors' toolbox, where Y gets 60% of the budget; or the channels as they are.",
        ),
    ] = "dct",
    volume: options.Volume = False,
    compare: options.Compare = "",
    data_range: Annotated[
        float | None,
        Option(
            metavar="PEAK",
            help="The peak for PSNR and SSIM. By default, the bit depth sets it.",
        ),
    ] = None,
    plugin: options.Plugin = None,
    as_float: options.Float = False,
    plot: options.Plots = None,
    as_json: options.Json = False,
    force: options.Force = False,
    resume: options.Resume = False,
    *,
    reading: options.Reading,
) -> None:
    """Rebuild images, signals or volumes from few coefficients.

    As in the paper, this keeps the largest coefficients of each INPUT and writes the
    reconstruction. It measures how sparse the basis is, and does not make a smaller file: vp encode
    does that.

    \b
    Examples:
      vp compress img.png --cr 16
      vp compress img.png --keep 5 --wavelet vp-ortho --compare db2,bior3.5
    """
    from vpcli.cli.reports import run_batch
    from vpcli.files.selection import Selection
    from vpcli.methods.plugins import Plugins
    from vpcli.workflows.batch import Batch
    from vpcli.workflows.compression import CompressJob
    from vpcli.workflows.job import plain_options

    plugins = Plugins.load(plugin)
    settings = {"cr": cr, "keep": keep, "wavelet": plugins.wavelet(wavelet), "padding": padding}
    settings |= {"bands": bands, "colour_space": colour_space}
    settings["theta"] = options.auto_or(float, theta, "--theta")
    settings["level"] = options.auto_or(int, level, "--level")
    selection = Selection.of(**reading, volume=volume, is_lossy=True, keeps_columns=True)
    rivals = [plugins.wavelet(name) for name in options.names(compare)]
    others = {"gray": gray, "data_range": data_range, "plugin": plugin, "float": as_float}
    job = CompressJob(
        selection=selection,
        given=plain_options(selection, **settings, compare=compare or None, **others),
        settings=settings,
        rivals=rivals,
        gray=gray,
        data_range=data_range,
        as_float=as_float,
    )
    run_batch(Batch(job, inputs, output, force, plot, resume=resume), as_json=as_json)
