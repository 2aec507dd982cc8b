"""The command ``vp decompose``, which shows and stores the wavelet bands of an input."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from vpcli.cli import options

if TYPE_CHECKING:
    from vpcli.files.dataset import Dataset
    from vpcli.support.arrays import Array


@options.reads_files
def decompose(
    path: Annotated[Path, Argument(metavar="INPUT", hidden=True)],
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="FILE.npz", help="Store the bands, for vpcli.waverec."),
    ] = None,
    wavelet: options.Wavelet = "vp",
    theta: Annotated[float, Option(metavar="T", help="Between 0 and 1.")] = 0.5,
    level: Annotated[
        int | None, Option(metavar="N", help="The depth. By default, what the input allows.")
    ] = None,
    padding: options.Padding = None,
    bands: options.Bands = None,
    scale: Annotated[
        bool, Option("--scale/--no-scale", help="Apply the paper's scale factors to vp.")
    ] = True,
    mra: Annotated[
        bool,
        Option(
            "--mra",
            help="Give one component for each level, in the input's shape and units. They "
            "add up to it.",
        ),
    ] = False,
    plugin: options.Plugin = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
    *,
    reading: options.Reading,
) -> None:
    """Show the wavelet bands of signals or an image.

    Each band of INPUT is listed with its size and its share of the coefficients' energy. Its name
    has an a (approximation) or a d (detail) for each axis, and then its level; 1 is the finest.
    The plot of a signal has a row for each band, or for vp-packets shows time against frequency.

    \b
    Examples:
      vp decompose signal.npy --level 4 --plot bands.png
      vp decompose img.png --wavelet db2 -o bands.npz
      vp decompose run.csv --wavelet vp-stationary --mra --plot parts.png
    """
    import io
    from functools import partial

    import numpy as np

    from vpcli.cli.reports import print_result
    from vpcli.core.lengths import transform_bytes
    from vpcli.files.atomic import write_files
    from vpcli.files.selection import Selection
    from vpcli.files.targets import check_target
    from vpcli.methods.arrangement import SAMPLE
    from vpcli.methods.plugins import Plugins
    from vpcli.methods.transform.coefficients import frequency_bands, named_bands, to_archive
    from vpcli.methods.transform.multilevel import components
    from vpcli.methods.transform.wavelets import describe_basis, make_basis
    from vpcli.support.checks import real_array
    from vpcli.workflows import plots
    from vpcli.workflows.batch import check_plot
    from vpcli.workflows.job import read_dataset
    from vpcli.workflows.results import Described, description_of

    chosen = Plugins.load(plugin).wavelet(wavelet)
    basis = make_basis(chosen, theta, padding=padding, scale=scale, bands=bands)
    if output:
        if output.suffix.lower() != ".npz":
            raise ValueError(f"-o {output}: the bands are several arrays; end the name with .npz")
        check_target(output, [path], overwrite=True)
    check_plot(plot, [path])
    dataset = read_dataset(
        path,
        Selection.of(**reading),
        lambda size: size.samples * (16 + transform_bytes(size.lengths)),
    )

    roles = dataset.layout().arrangement.roles
    axes = tuple(axis for axis, role in enumerate(roles) if role == SAMPLE)
    lengths = [dataset.values.shape[axis] for axis in axes]
    depth = basis.useful_level(lengths) if level is None else basis.check_level(level, lengths)
    values = real_array(dataset.values)
    if mra:
        names = [f"a{depth}", *(f"d{k}" for k in range(depth, 0, -1))]
        named = dict(zip(names, components(basis, values, depth, axes), strict=True))
        archive = _with_positions(named, dataset, axes)
    else:
        pyramid = basis.decompose(values, depth, axes)
        named, archive = named_bands(pyramid), to_archive(basis, pyramid)
    del values  # the archive and the plot need the memory

    files, described = {}, describe_basis(basis.name, basis.theta, depth, bands)
    if output:
        np.savez(buffer := io.BytesIO(), **archive)
        files[output] = buffer.getvalue()
    if plot:
        from vpcli.figures.style import render

        shown = named if mra or len(axes) > 1 else frequency_bands(basis, pyramid)
        are_packets = bands is not None and not mra
        draw = partial(plots.bands, dataset, shown, are_components=mra, are_packets=are_packets)
        files[plot] = render(draw, f"{path.name}: {described}", plot.suffix.lower())
    write_files(files)

    listed = _listed(named)
    record = {"wavelet": basis.name, "theta": basis.theta, "level": depth, "bands": listed}
    summary = [("basis", described), *_summary(listed)]
    if files:
        summary.append(("wrote", ", ".join(map(str, files))))
    heading = Described(**description_of(path, dataset))
    print_result(heading, summary, as_json=as_json, **record, output=output)


def _with_positions(
    components: dict[str, "Array"], dataset: "Dataset", axes: tuple[int, ...]
) -> dict[str, Any]:
    """Return the arrays that --mra stores: the components, their names, and the axis positions."""
    archive: dict[str, Any] = {**components, "components": list(components)}
    for axis in axes:
        if found := dataset.positions(axis):
            ending = f"_{axis}" if len(axes) > 1 else ""
            archive |= {f"axis_name{ending}": found[0], f"positions{ending}": found[1]}
    return archive


def _listed(bands: dict[str, "Array"]) -> list[dict[str, Any]]:
    """Return each wavelet band's name, shape and share of the total sum of squares."""
    from vpcli.methods.metrics import root_mean_square

    norms = {name: root_mean_square(band) * band.size**0.5 for name, band in bands.items()}
    total = math.hypot(*norms.values()) or 1
    return [
        {"name": name, "shape": list(band.shape), "energy": (norms[name] / total) ** 2}
        for name, band in bands.items()
    ]


def _summary(listed: list[dict[str, Any]]) -> list[tuple[str, str]]:
    sizes = [" x ".join(map(str, band["shape"])) for band in listed]
    width = max(len("size"), *map(len, sizes))
    rows = [
        (band["name"], f"{size:{width}}  {band['energy']:8.3%}")
        for band, size in zip(listed, sizes, strict=True)
    ]
    return [("band", f"{'size':{width}}    energy"), *rows]
