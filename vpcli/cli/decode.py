"""``vp decode``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from vpcli.cli import options


def decode(
    inputs: Annotated[list[Path], Argument(metavar="FILE.vpz", hidden=True)],
    output: options.Output = None,
    info: Annotated[bool, Option("--info", help="Describe each file, and write nothing.")] = False,
    as_json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Open the .vpz files that vp encode made.

    Each comes back in the format that was encoded, as NAME_decoded.EXT. A JPEG comes back as a
    PNG, and an Ogg or MP3 as FLAC, so that nothing more is lost.

    \b
    Examples:
      vp decode img.vpz
      vp decode img.vpz -o img.tiff
    """
    from functools import partial

    from vpcli.cli.codec_summary import size_and_basis
    from vpcli.cli.reports import for_each_file, print_result, run_batch
    from vpcli.workflows.batch import Batch
    from vpcli.workflows.coding import DecodeJob, read_header

    def describe(path: Path) -> None:
        header = read_header(path)
        about = "format", f"version {header.version}; it decodes to {header.suffix}"
        print_result(header, [*size_and_basis(header), about], as_json=as_json)

    if not info:
        run_batch(Batch(DecodeJob(), inputs, output, force), size_and_basis, as_json=as_json)
    elif output is None:
        for_each_file(inputs, [partial(describe, path) for path in inputs], as_json=as_json)
    else:
        raise ValueError("--info writes nothing; leave -o out")
