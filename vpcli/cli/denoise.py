"""``vp denoise``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from vpcli.cli import options
from vpcli.cli.output import describe_basis


def denoise(
    inputs: options.Inputs,
    output: options.Output = None,
    method: Annotated[
        str, Option(metavar="bayes|adaptive", help="The paper's method, or the stronger one.")
    ] = "bayes",
    wavelet: options.Wavelet = "vp",
    theta: Annotated[float, Option(help="The VP parameter, between 0 and 1.")] = 0.1,
    level: Annotated[
        int | None, Option(help="The depth. By default 8, or what a shorter input allows.")
    ] = None,
    rule: Annotated[
        str, Option(metavar="soft|hard|median|mean", help="How to shrink the coefficients.")
    ] = "soft",
    sigma: Annotated[
        float | None, Option(help="The noise deviation, in the file's units. By default estimated.")
    ] = None,
    norms: Annotated[
        str, Option(metavar="exact|sampled|none", help="How to calibrate the bands of vp.")
    ] = "exact",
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
) -> None:
    """Remove white noise from signals or images.

    \b
    Examples:
      vp denoise signal.npy --theta 0.1
      vp denoise *.wav --method adaptive -o clean/
    """
    from dataclasses import asdict

    from vpcli.cli.batch import Batch, Outcome, layout_of
    from vpcli.files import formats
    from vpcli.files.dataset import Dataset, Selection
    from vpcli.methods.denoising import denoise as denoising
    from vpcli.methods.metrics import snr

    denoising.check_options(method, wavelet, theta, rule, sigma, norms)
    selection = Selection(tuple(column or ()), variable, axis, decimal)

    def work(dataset: Dataset, target: Path) -> Outcome:
        formats.stored_type(dataset, target)
        clean = formats.read_reference(reference, dataset, selection) if reference else None
        result = denoising.denoise(
            dataset.values,
            method=method,
            wavelet=wavelet,
            theta=theta,
            level=level,
            rule=rule,
            sigma=sigma,
            norms=norms,
            axis=dataset.axis,
            channel_axis=dataset.channel_axis,
        )
        content, stored = formats.encode(dataset, result.data, target)
        record = {
            key: getattr(result, key) for key in ("method", "wavelet", "theta", "level", "sigma")
        }
        record["channels"] = [asdict(channel) for channel in result.channels]
        bases = dict.fromkeys(describe_basis(c.wavelet, c.theta, c.level) for c in result.channels)
        apart = result.channels if len(result.channels) <= 8 and not dataset.is_image else [result]
        sigmas = ", ".join(f"{each.sigma:.4g}" for each in apart)
        summary = [
            ("method", method + (f", {rule} rule" if method == "bayes" else "")),
            ("basis", "; ".join(list(bases)[:3]) + "; ..." * (len(bases) > 3)),
            ("sigma", f"{sigmas} (estimated)" if sigma is None else f"{sigma:g} (given)"),
        ]
        if clean is not None:
            measured = layout_of(dataset).measured
            before, after = (snr(measured(clean), measured(v)) for v in (dataset.values, stored))
            record |= {"snr_in": before, "snr_out": after}
            summary.append(("SNR", f"{before:.2f} dB in, {after:.2f} dB out"))
        return Outcome(dataset, content, record, summary, {f"denoised ({method})": stored})

    Batch(inputs, selection, output, plot, force, as_json, reference).run("denoised", work)
