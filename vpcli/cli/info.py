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
    from dataclasses import replace

    from vpcli.cli.info_summary import facts_of
    from vpcli.cli.reports import for_each_file, print_result
    from vpcli.files.folders import list_inputs
    from vpcli.files.selection import Selection, Undecided
    from vpcli.support.checks import FileError
    from vpcli.support.flags import with_flags
    from vpcli.support.warning import warn
    from vpcli.workflows.inspection import inspect_file
    from vpcli.workflows.results import Described, description_of

    selection = Selection.of(
        **reading, missing=missing, allows_gaps=True, allows_declared_gaps=True, keeps_columns=True
    )

    def show(path: Path, selection: Selection, *, lists_arrays: bool = True) -> None:
        found = inspect_file(path, selection)
        record, summary = facts_of(found, lists_arrays=lists_arrays)
        print_result(
            Described(**description_of(path, found.dataset)), summary, as_json=as_json, **record
        )

    def show_each_choice(path: Path) -> None:
        try:
            show(path, selection)
        except Undecided as choice:
            if not choice.names:
                raise
            shown = False
            for name in choice.names:
                try:
                    show(
                        path,
                        replace(selection, variable=name),
                        lists_arrays=name == choice.names[-1],
                    )
                    shown = True
                except FileError as error:  # one array that is of no use does not hide the rest
                    warn(f"{name} is skipped: {error}")
            if not shown:
                raise
            if not as_json:
                print(f"For the other commands, {with_flags(choice.remedy)}.")

    for_each_file(list_inputs(inputs, format=selection.format), show_each_choice, as_json=as_json)
