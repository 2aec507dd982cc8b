"""The command ``vp decode``, which turns .vpz files back into their original format."""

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
    resume: options.Resume = False,
    jobs: options.FileJobs = None,
) -> None:
    """Open the .vpz files that vp encode made.

    Give files, or a folder of them. Each comes back in the format that was encoded, as
    NAME_decoded.EXT. A JPEG comes back as a PNG, and an Ogg or MP3 as FLAC, so that nothing more is
    lost.

    \b
    Examples:
      vp decode img.vpz
      vp decode img.vpz -o img.tiff
    """
    from vpcli import __version__
    from vpcli.cli.reports import Printer, for_each_file, run_batch
    from vpcli.files.folders import list_inputs
    from vpcli.workflows.batch import Batch
    from vpcli.workflows.coding import DecodeJob, read_header, summary_of_header

    def describe(path: Path, printer: Printer) -> None:
        header = read_header(path)
        about = "format", f"version {header.version}; it decodes to {header.suffix}"
        summary = [*summary_of_header(header), about]
        printer.result(header, summary, vpcli_version=__version__)

    if not info:
        batch = Batch(DecodeJob(), inputs, output, force, resume=resume, jobs=jobs)
        run_batch(batch, as_json=as_json)
    elif output is None:
        for_each_file(list_inputs(inputs, wants_vpz=True), describe, as_json=as_json)
    else:
        raise ValueError("--info writes nothing; leave -o out")
