"""The command ``vp calibrate-norms``, which measures each band's noise factor."""

from typing import Annotated

from typer import Option

from vpcli.cli import options
from vpcli.cli.output import print_json, print_rows


def calibrate_norms(
    length: Annotated[int, Option(metavar="N", help="The signals' length.")] = 2**17,
    theta: Annotated[
        list[str] | None, Option(metavar="LIST", help="One theta or several [default: 0.1].")
    ] = None,
    level: Annotated[
        int | None, Option(metavar="N", help="The depth. By default 8, or what the length allows.")
    ] = None,
    samples: Annotated[int, Option(metavar="N", help="How many Gaussian signals to draw.")] = 1000,
    seed: Annotated[int, Option(metavar="N", help="The random seed of the Gaussian signals.")] = 0,
    wavelet: Annotated[
        str, Option(metavar="NAME", help="vp, vp-ow, vp-ortho or vp-stationary.")
    ] = "vp",
    output: options.Folder = None,
    as_json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Give each band's noise factor, sampled and exact.

    Writes norms.csv and norms.png. A factor is the standard deviation that unit white noise has
    in the band. The paper samples it; vp denoise uses the exact value.

    \b
    Example:
      vp calibrate-norms --length 6561 --theta 0.1,0.5,0.9
    """
    from functools import partial

    import pandas as pd

    from vpcli.figures.basis_plots import norms
    from vpcli.figures.style import render
    from vpcli.files.atomic import write_files
    from vpcli.methods.transform.wavelets import PAPER_THETA, default_level, make_basis
    from vpcli.studies.kinds.basis_properties import norm_rows
    from vpcli.studies.results import table_bytes
    from vpcli.support.checks import check_choice, check_count
    from vpcli.support.limits import check_array_shape

    check_choice(wavelet, "wavelet", ("vp", "vp-ow", "vp-ortho", "vp-stationary"))
    thetas = dict.fromkeys(options.numbers(theta, "--theta") or [PAPER_THETA])
    bases = [make_basis(wavelet, t) for t in thetas]
    shape = [check_count(length, "length", least=3)]
    check_array_shape(shape)
    depth = default_level(bases[0], shape) if level is None else bases[0].check_level(level, shape)
    table, figure = options.table_targets(output, "norms", force=force)

    rows = [row for basis in bases for row in norm_rows(basis, length, depth, samples, seed)]
    frame = pd.DataFrame(rows)
    title = f"Noise factors of {wavelet}: {length} samples, {samples} signals"
    write_files({table: table_bytes(frame), figure: render(partial(norms, frame), title)})
    if as_json:
        print_json({"factors": frame.to_dict("records"), "csv": table, "png": figure})
        return
    cells = ([f"{t:g}", band, *(f"{v:.4f}" for v in rest)] for t, band, *rest in frame.to_numpy())
    print_rows([["theta", "band", "sampled", "exact", "standard error"], *cells])
    print(f"wrote {table}, {figure}")
