"""The command ``vp info``, which shows how files would be read."""

from pathlib import Path

from vpcli.cli import options


@options.reads_files
def info(
    inputs: options.Inputs,
    as_json: options.Json = False,
    missing: options.Missing = None,
    *,
    reading: options.Reading,
) -> None:
    """Show how files would be read, and change nothing.

    \b
    Examples:
      vp info spectrum.csv
      vp info spectra/
      vp info scan.dat --rows 12:500
    """
    from vpcli.cli.reports import Printer, for_each_file
    from vpcli.files.folders import list_inputs
    from vpcli.files.selection import Selection
    from vpcli.support.messages import with_flags
    from vpcli.workflows.inspection import inspect

    selection = Selection.of(
        **reading, missing=missing, allows_gaps=True, allows_declared_gaps=True, keeps_columns=True
    )

    def show(path: Path, printer: Printer) -> None:
        found, remedy = inspect(path, selection)
        for heading, summary, record in found:
            printer.result(heading, summary, **record)
        if remedy and not (as_json or printer.is_brief):
            print(f"For the other commands, {with_flags(remedy)}.")

    for_each_file(list_inputs(inputs, format=selection.format), show, as_json=as_json)
