"""``vp encode``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from vpcli.cli import options


def encode(
    inputs: options.Inputs,
    cr: Annotated[
        float | None,
        Option(
            metavar="RATIO",
            help="Make it this many times smaller than the raw samples [default: 16].",
        ),
    ] = None,
    bpp: Annotated[
        float | None, Option(metavar="BITS", help="Spend this many bits on each pixel or sample.")
    ] = None,
    psnr: Annotated[float | None, Option(metavar="DB", help="Reach at least this PSNR.")] = None,
    snr: Annotated[float | None, Option(metavar="DB", help="Reach at least this SNR.")] = None,
    wavelet: Annotated[
        str,
        Option(
            metavar="NAME", help="auto, vp-ortho, vp-packets, or cdf97 (JPEG 2000's transform)."
        ),
    ] = "auto",
    output: options.Output = None,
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
    """Make a smaller .vpz file, with loss.

    Each INPUT is a table, an array, a recording, an image or a stack of images. Give one goal: a
    size (--cr or --bpp), which is never exceeded, or a quality (--psnr or --snr), which is always
    reached. vp decode opens the file again.

    \b
    Examples:
      vp encode img.png --bpp 0.5
      vp encode *.csv --snr 40 -o small/
    """
    from vpcli.cli.batch import Batch, Delivery, Naming
    from vpcli.cli.codec_summary import size_and_basis
    from vpcli.cli.plots import before_and_after
    from vpcli.files import formats, vpz, vpz_encoding
    from vpcli.files.dataset import Dataset, Selection, first_few
    from vpcli.methods.codec import container
    from vpcli.methods.codec.choices import WAVELETS
    from vpcli.methods.codec.encode import memory
    from vpcli.methods.codec.goal import Goal, Meter
    from vpcli.support.checks import check_choice

    goal = Goal.of(cr=cr, bpp=bpp, psnr=psnr, snr=snr)
    check_choice(wavelet, "wavelet", WAVELETS)
    selection = Selection(tuple(column or ()), variable, axis, decimal, rows, file_format)

    def work(dataset: Dataset, target: Path) -> Delivery:
        content, decoded = vpz_encoding.encode_dataset(dataset, goal, wavelet)
        file = container.read(content)  # the scores are those of the file itself
        meter = Meter(dataset.values, file.header)
        errors = meter.errors(decoded)
        scores = {name: float(meter.decibels(errors, name).min()) for name in ("psnr", "snr")}

        record, summary = size_and_basis(file)
        quality = f"lossy: PSNR {scores['psnr']:.2f} dB, SNR {scores['snr']:.2f} dB"
        quality += ", in the worst signal" if len(errors) > 1 else ""
        summary.append(("quality", quality if errors.any() else "lossy in general, but exact here"))
        if lost := vpz.left_out(dataset, file):
            summary.append(("left out", first_few(lost, 12)))
        caption = f"{len(content):,} bytes, PSNR {scores['psnr']:.2f} dB"
        return Delivery(
            dataset=dataset,
            content=content,
            record={**record, **scores, "left_out": lost},
            summary=summary,
            draw=lambda: before_and_after(dataset, {caption: decoded}),
        )

    naming = Naming(tag="", suffix=lambda path: ".vpz", check=_check_name)
    batch = Batch(inputs, output, plot=plot, force=force, as_json=as_json)
    batch.run(naming, lambda path: formats.read(path, selection), work, memory)


def _check_name(path: Path) -> None:
    if path.suffix.lower() != ".vpz":
        raise ValueError(f"vp encode writes .vpz files, not {path}; try -o {path.stem}.vpz")
