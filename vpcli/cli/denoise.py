"""``vp denoise``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from vpcli.cli import options

_KEYS = ("method", "wavelet", "theta", "level", "sigma", "estimated_gain", "gain_note")


def denoise(
    inputs: options.Inputs,
    output: options.Output = None,
    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="bayes is the paper's method. adaptive is slower, models the noise, and "
            "picks its own basis. Or else a function of a --plugin.",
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
    rule: Annotated[
        str, Option(metavar="soft|hard|median|mean", help="How to shrink the coefficients.")
    ] = "soft",
    threshold: Annotated[
        str, Option(metavar="bayes|universal|sure", help="How to find each band's threshold.")
    ] = "bayes",
    sigma: Annotated[
        str | None,
        Option(
            metavar="S[,S...]",
            help="The deviation of white noise, in the file's units: one, or one for each signal.",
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
    volume: Annotated[
        bool, Option("--volume", help="Treat a stack as one 3-D signal, not page by page.")
    ] = False,
    despike: Annotated[
        bool, Option("--despike", help="Replace spikes and hot pixels by the estimate.")
    ] = False,
    together: Annotated[
        bool,
        Option("--together", help="Denoise signals jointly, or pages as the bands of one scene."),
    ] = False,
    norms: Annotated[
        str,
        Option(
            metavar="exact|sampled|none",
            help="How to find the strength of white noise in each band of vp.",
        ),
    ] = "exact",
    check: Annotated[
        bool, Option("--check/--no-check", help="Estimate the gain, which takes a second run.")
    ] = True,
    plugin: options.Plugin = None,
    as_float: options.Float = False,
    reference: Annotated[
        Path | None, Option(metavar="CLEAN", help="A clean file to measure the SNR against.")
    ] = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
    force: options.Force = False,
    column: options.Columns = None,
    variable: options.Variable = None,
    axis: options.Axis = None,
    decimal: options.Decimal = None,
    rows: options.Rows = None,
    file_format: options.Format = None,
) -> None:
    """Remove noise from signals or images.

    Each INPUT is a table, an array, a recording, an image or a stack of images. The summary says
    what is estimated to have been gained, and a warning if the result is likely worse.

    \b
    Examples:
      vp denoise signal.npy --theta 0.1
      vp denoise *.png --method adaptive -o clean/
      vp denoise talk.wav --method adaptive --noise-from 0s:0.5s
    """
    from dataclasses import asdict, replace
    from functools import partial

    from vpcli.cli import plots
    from vpcli.cli.batch import Batch, Delivery, Naming
    from vpcli.cli.denoise_summary import summary_of
    from vpcli.files import companions, formats
    from vpcli.files.dataset import Dataset, Selection
    from vpcli.methods.denoising import pipeline
    from vpcli.methods.denoising.options import Options
    from vpcli.methods.plugins import Plugins

    plugins = Plugins.load(plugin)
    settings = Options.of(
        plugins.method(method),
        wavelet=plugins.wavelet(wavelet),
        theta=options.auto_or(float, theta, "--theta"),
        check=check,
        despike=despike,
        together=together,
        volume=volume,
        level=level,
        padding=padding,
        rule=rule,
        norms=norms,
        threshold=threshold,
        sigma=options.numbers(None if sigma is None else [sigma], "--sigma"),
        gaps="keep" if missing and gaps is None else gaps,
        noise=noise,
        has_record=noise_from is not None,
    )
    selection = Selection(
        tuple(column or ()),
        variable,
        axis,
        decimal,
        rows,
        file_format,
        volume=volume,
        allows_gaps=settings.gaps is not None,
        allows_declared_gaps=True,
        missing=tuple(missing or ()),
    )

    def work(dataset: Dataset, target: Path) -> Delivery:
        dataset = replace(dataset, wants_floats=as_float)
        stored_type = formats.stored_type(dataset, target)
        clean = companions.read_reference(reference, dataset, selection) if reference else None
        noisy = pipeline.prepare(
            dataset.layout(),
            settings.gaps,
            markers=dataset.markers,
            declared=dataset.gaps,
            noise_from=companions.read_record(noise_from, dataset, selection)
            if noise_from
            else None,
        )
        # Whole numbers are rounded piece by piece, which spares a large array of floats.
        done = pipeline.run(
            noisy, settings, stored_type if stored_type == dataset.values.dtype else None
        )
        result, kept_gaps = done.result, None if settings.gaps == "fill" else noisy.gaps
        content, stored = formats.encode(dataset, result.data, target, kept_gaps)

        record = {key: getattr(result, key) for key in _KEYS}
        record["channels"] = [asdict(channel) for channel in result.channels]
        record["noise"] = result.noise and asdict(result.noise)
        summary = summary_of(result, settings, is_image=dataset.is_image, noise_from=noise_from)
        if (count := noisy.layout.count(noisy.gaps)) or settings.gaps:
            record["gaps"] = count
            fate = "filled with the estimate" if kept_gaps is None else "left missing"
            summary.append(("gaps", f"{count}, {fate}" if count else "none"))
        for key in ("spikes", "components"):
            if getattr(result, key) is not None:
                record[key] = getattr(result, key)
        if clean is not None:
            before, after = (noisy.snr(clean, values) for values in (dataset.values, stored))
            record |= {"snr_in": before, "snr_out": after}
            summary.append(("SNR", f"{before:.2f} dB in, {after:.2f} dB out"))
        if check and not (as_json or settings.together or volume) and done.would_gain_together():
            summary.append(("tip", "these resemble each other, so --together would likely gain"))
        draw = partial(plots.denoising, dataset, done, stored)
        return Delivery(dataset, content, record, summary, draw, stored)

    record_file = None if noise_from is None else companions.record_file(noise_from)
    batch = Batch(
        inputs,
        output,
        plot=plot,
        force=force,
        as_json=as_json,
        reference=reference,
        also_read=[*filter(None, [record_file]), *(plugin or ())],
    )
    cost = partial(pipeline.memory, options=settings)
    batch.run(Naming("denoised"), lambda path: formats.read(path, selection), work, cost)
