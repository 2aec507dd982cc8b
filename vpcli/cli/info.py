"""The command ``vp info``, which shows how files would be read."""

from functools import partial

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
    from vpcli.cli.info_summary import show_file
    from vpcli.cli.reports import for_each_file
    from vpcli.files.folders import list_inputs
    from vpcli.files.selection import Selection

    selection = Selection.of(
        **reading, missing=missing, allows_gaps=True, allows_declared_gaps=True, keeps_columns=True
    )
    listing = list_inputs(inputs, format=selection.format)
    for_each_file(listing, partial(show_file, selection), as_json=as_json)
