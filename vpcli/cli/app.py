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
from importlib import import_module
from typing import Annotated, Any

import typer

from vpcli import __version__
from vpcli.cli.options import expand_patterns, spread_lists
from vpcli.cli.output import BAD_INPUT, Bars, Notes, command_options, print_error, print_warning
from vpcli.support.allocator import keep_freed_memory
from vpcli.support.messages import INPUT_ERRORS, names_config_keys
from vpcli.support.progress import display

# In the order of --help. Each is a function in the module of its own name.
_COMMANDS = (
    "denoise encode decode info compress decompose sweep_theta calibrate_norms sample reproduce"
)
_STOPPED = (128 + signal.SIGINT, 128 + signal.SIGTERM)  # the statuses after those signals
# The parameters that do not bear on a result: where files are, and how the work is run.
_PLACES = {"inputs", "path", "output", "plot", "report"}
_RUNNING = {"force", "resume", "as_json", "jobs", "scheduler"}


def _recording_options(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def run(**given: Any) -> None:
        command_options.set({key: given[key] for key in given if key not in _PLACES | _RUNNING})
        command(**given)

    return run


app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,  # Rich would double the time that --help takes
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for name in _COMMANDS.split():
    module = import_module(f"vpcli.cli.{name}")
    register = app.command(cls=getattr(module, "GroupedCommand", None))
    register(_recording_options(getattr(module, name)))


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
    """Return the argument parser of ``vp``, built once and not for each call of `main`."""
    return typer.main.get_command(app)


def _show_warning(
    message: Warning | str, category: type[Warning], *_: object, **__: object
) -> None:
    """Print a warning on standard error, unless it is a ``DeprecationWarning``."""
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
