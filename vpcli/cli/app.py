"""The entry point of ``vp``: it registers the commands, and prints their errors and warnings."""

import gc
import io
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from functools import cache, wraps
from typing import Annotated, Any

import typer

from vpcli import __version__
from vpcli.cli import (
    calibrate_norms,
    compress,
    decode,
    decompose,
    denoise,
    encode,
    info,
    reproduce,
    sample,
    sweep_theta,
)
from vpcli.cli.grouped_help import in_groups
from vpcli.cli.options import expand_patterns, spread_lists
from vpcli.cli.output import BAD_INPUT, Bars, Notes, command_options, print_error, print_warning
from vpcli.support.allocator import keep_freed_memory
from vpcli.support.failures import INPUT_ERRORS
from vpcli.support.flags import names_config_keys
from vpcli.support.progress import display

_STOPPED = (128 + signal.SIGINT, 128 + signal.SIGTERM)  # the statuses after those signals
_NOT_SETTINGS = {
    "inputs",
    "path",
    "output",
    "plot",
    "report",
    "force",
    "resume",
    "as_json",
    "jobs",
    "scheduler",
}


def _recording_options(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def run(**given: Any) -> None:
        command_options.set({key: given[key] for key in given if key not in _NOT_SETTINGS})
        command(**given)

    return run


app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,  # Rich would double the time that --help takes
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command(cls=in_groups(denoise.GROUPS))(_recording_options(denoise.denoise))
for command in (
    encode.encode,
    decode.decode,
    info.info,
    compress.compress,
    decompose.decompose,
    sweep_theta.sweep_theta,
    calibrate_norms.calibrate_norms,
    sample.sample,
    reproduce.reproduce,
):
    app.command()(_recording_options(command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"vp {__version__}")
        raise typer.Exit


@app.callback()
def vp(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Denoise and compress with de la Vallée Poussin (VP) polynomial wavelets.

    For your own data, use vp denoise --method adaptive. The default method is the paper's, and is
    there to reproduce the paper.

    \b
    Examples:
      vp denoise spectra/ --method adaptive --report report.html
      vp reproduce --quick
    """


@cache
def _parser() -> Callable[..., Any]:
    """The parser of all commands. Typer would build it anew for each call of `main`."""
    return typer.main.get_command(app)


def _show_warning(
    message: Warning | str, category: type[Warning], *_: object, **__: object
) -> None:
    """Print a warning, unless it is another library's notice to programmers."""
    if not issubclass(category, DeprecationWarning):
        print_warning(message)


def _end_in_order(number: int, _: object) -> None:
    """Handle SIGTERM as Ctrl-C is handled, so that half-written outputs are removed."""
    raise SystemExit(128 + number)


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal cannot show is no error
        sys.stdout.reconfigure(errors="backslashreplace")
    keep_freed_memory()
    gc.set_threshold(100_000)  # else scanning a large table's cells takes longer than reading them
    display.set(Bars() if sys.stderr.isatty() else None)
    logger = logging.getLogger("vpcli")
    logger.handlers = [Notes()]
    logger.setLevel(logging.INFO)
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        is_program = arguments is None
        if arguments is None:
            signal.signal(signal.SIGTERM, _end_in_order)
            arguments = expand_patterns(sys.argv[1:]) if os.name == "nt" else sys.argv[1:]
        names_config_keys.set(arguments[:1] == ["reproduce"])
        try:
            _parser()(spread_lists(arguments), prog_name="vp")
        except INPUT_ERRORS as error:
            print_error(error)
            sys.exit(BAD_INPUT)
        except SystemExit as ending:
            has_workers = any("ThreadPoolExecutor" in each.name for each in threading.enumerate())
            if is_program and ending.code in _STOPPED and has_workers:
                sys.stdout.flush()
                os._exit(int(ending.code))  # an orderly exit would wait for the threads to finish
            raise
