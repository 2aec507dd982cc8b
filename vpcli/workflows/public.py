"""The public functions on files: `denoise_file`, `encode_file`, `decode_file` and `read`."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, overload

import numpy as np

from vpcli.files import formats
from vpcli.files.selection import Selection
from vpcli.methods.denoising.options import DEFAULTS
from vpcli.methods.layout import find_gaps, float_type
from vpcli.support.arrays import Array
from vpcli.support.checks import check_count, did_you_mean
from vpcli.support.results import pickled_by_public_name
from vpcli.support.warning import warn
from vpcli.workflows.batch import Batch
from vpcli.workflows.coding import DecodedFile, DecodeJob, EncodedFile, EncodeJob
from vpcli.workflows.denoising.job import DenoiseJob
from vpcli.workflows.denoising.result import DenoisedFile
from vpcli.workflows.job import Job
from vpcli.workflows.results import Outcome, R

PathLike = str | os.PathLike[str]
Inputs = PathLike | Sequence[PathLike]
_READING = "column variable sheet axis decimal rows format missing volume"
_RUNNING = ("plot", "report", "resume", "jobs")
_OTHER_INPUTS = ("noise_from", "sigma_from", "reference", "plugin")
_DENOISING = (*DEFAULTS, *_OTHER_INPUTS, "float", "plot_style", "scheduler")
_ENCODING = ("cr", "bpp", "psnr", "snr", "max_error", "wavelet")


@overload
def denoise_file(
    path: PathLike, output: PathLike | None = None, *, force: bool = False, **options: Any
) -> DenoisedFile | Any: ...
@overload
def denoise_file(
    path: Sequence[PathLike], output: PathLike | None = None, *, force: bool = False, **options: Any
) -> list[DenoisedFile] | Any: ...
def denoise_file(
    path: Inputs, output: PathLike | None = None, *, force: bool = False, **options: Any
) -> Any:
    """Denoise a file as ``vp denoise`` does, and write the same bytes.

    Parameters
    ----------
    path : path-like, or a sequence of them
        A file, a folder, or several. A folder stands for the files in it that can be read.
    output : path-like, optional
        A file, whose extension sets its format, or a folder. By default the output lies beside
        the input, as ``NAME_denoised.EXT``.
    force : bool
        Replace an output, a plot or a report that exists. An input is never replaced.
    **options
        The command's options, with ``_`` for ``-``. ``method``, ``wavelet``, ``theta``, ``level``,
        ``padding``, ``bands``, ``rule``, ``threshold``, ``norms``, ``sigma``, ``noise``, ``gaps``,
        ``despike``, ``together`` and ``check`` are as for `denoise`. ``noise_from`` is a file, or
        a range such as ``"0:500"``. ``reference`` is a clean file, and ``plugin`` is one or several
        Python files. ``plot`` is a picture to write, or a folder for pictures, and ``report`` is
        an HTML file. ``float=True`` writes unrounded values, and ``scheduler`` is the address of a
        Dask cluster. ``resume=True`` passes over each of several inputs whose output exists, and
        gives no result for it. ``sigma_from`` names a column, a variable, an extension or a file
        with the error of each sample. ``jobs`` shares several files over so many processes; by
        default they run in this one. ``error_bars`` and ``derivative`` write ``NAME_error.EXT`` and
        ``NAME_derivative.EXT`` beside the output, and ``plot_style="result"`` draws for a paper.
        The options of `read` say how to read the file.

    Returns
    -------
    DenoisedFile, or a list of them for a folder or a sequence
        Its fields are the keys of the command's JSON, such as ``output`` and ``estimated_gain``.

    Raises
    ------
    ValueError
        For bad input. Of several files, the others are done first, and the error's attribute
        ``results`` lists their results.

    Warns
    -----
    WorseResultWarning
        Where the result is likely worse than the input. If a filter makes that an error, that
        file is not written, and the run ends.
    """
    selection = _selection("denoise_file", options, _DENOISING + _RUNNING)
    how = {name: options.pop(name, None) for name in (*_RUNNING, "scheduler")}
    plugin = options.pop("plugin", None) or ()
    options["plugin"] = [*map(Path, [plugin] if isinstance(plugin, str | os.PathLike) else plugin)]
    if not isinstance(options.get("noise_from"), str | os.PathLike | None):
        raise TypeError(
            '`noise_from` is a file or a range here; give a path, or text as in "0:500"'
        )
    for name in ("noise_from", "sigma_from"):
        if (given := options.get(name)) is not None:
            options[name] = os.fspath(given) if isinstance(given, os.PathLike) else str(given)
    if np.ndim(options.get("sigma")) > 1:  # type: ignore[arg-type]
        raise ValueError("`sigma` is a number or a list here; save it, and give `sigma_from`")
    job = DenoiseJob.of(selection, as_float=options.pop("float", False), **options)
    return _run(job, path, output, force=force, **how)


@overload
def encode_file(
    path: PathLike, output: PathLike | None = None, *, force: bool = False, **options: Any
) -> EncodedFile | Any: ...
@overload
def encode_file(
    path: Sequence[PathLike], output: PathLike | None = None, *, force: bool = False, **options: Any
) -> list[EncodedFile] | Any: ...
def encode_file(
    path: Inputs, output: PathLike | None = None, *, force: bool = False, **options: Any
) -> Any:
    """Make a smaller .vpz file as ``vp encode`` does, with the same bytes.

    Parameters
    ----------
    path, output, force
        As for `denoise_file`. By default the output is ``NAME.vpz``.
    **options
        One goal of ``cr``, ``bpp``, ``psnr``, ``snr`` and ``max_error``, and the ``wavelet``, as
        for `encode`. ``plot``, ``report``, ``resume`` and ``jobs`` are as for `denoise_file`. The
        options of `read` say how to read the file.

    Returns
    -------
    EncodedFile, or a list of them
        Its fields are the keys of the command's JSON, such as ``bytes`` and ``max_error``.
    """
    selection = _selection("encode_file", options, _ENCODING + _RUNNING)
    how = {name: options.pop(name, None) for name in _RUNNING}
    return _run(EncodeJob.of(selection, **options), path, output, force=force, **how)


@overload
def decode_file(
    path: PathLike, output: PathLike | None = None, *, force: bool = False
) -> DecodedFile | Any: ...
@overload
def decode_file(
    path: Sequence[PathLike], output: PathLike | None = None, *, force: bool = False
) -> list[DecodedFile] | Any: ...
def decode_file(path: Inputs, output: PathLike | None = None, *, force: bool = False) -> Any:
    """Open a .vpz file as ``vp decode`` does, and write the same bytes.

    Parameters
    ----------
    path, output, force
        As for `denoise_file`. By default the output is ``NAME_decoded.EXT``, in the format that
        was encoded.

    Returns
    -------
    DecodedFile, or a list of them
        Its fields are the keys of the command's JSON, such as ``output`` and ``shape``.
    """
    return _run(DecodeJob(), path, output, force=force)


@pickled_by_public_name
@dataclass(frozen=True, kw_only=True, eq=False)
class FileData:
    """The result of `read`: a file's values, gaps and axes. Its arrays are read-only.

    Attributes
    ----------
    values : ndarray
        In real units, with the axes in the file's order. If there are gaps, they are NaN.
    gaps : ndarray of bool
        True where a value is missing.
    axis : int or None
        The axis of ``values`` along which signals run, as `denoise` takes it. None for images.
    positions : ndarray or None
        The time, wavelength or the like of each sample of a signal, if the file has them.
    axis_name : str or None
        What the file calls those positions.
    names : tuple of str
        The names of a table's signals, or else the one name of the variable, if it has one.
    dimensions : tuple of str
        The names of the axes, if the file gives any.
    rate : float or None
        Samples a second, or per unit of ``positions`` if they name no unit of time.
    """

    values: Array = field(repr=False)
    gaps: Array = field(repr=False)
    axis: int | None
    positions: Array | None = field(repr=False)
    axis_name: str | None
    names: tuple[str, ...]
    dimensions: tuple[str, ...]
    rate: float | None


def read(path: PathLike, **options: Any) -> FileData:
    """Read the signals or the images in a file, as the commands do.

    Parameters
    ----------
    path : path-like
    **options
        They settle what the file leaves open. ``column`` picks one or several columns of a table,
        by name or by number from 1, and ``rows`` its rows, as in ``"5:100"``. ``variable`` or
        ``sheet`` picks an array. ``axis`` reads an array as signals along that axis, and
        ``volume=True`` a stack as a volume. ``decimal`` is a table's decimal mark, and ``format``
        an extension such as ``"csv"``. ``missing`` is one or several values that mark a gap.

    Returns
    -------
    FileData
        The ``values`` in real units, with their ``gaps``, ``axis``, ``names`` and ``rate``.
    """
    selection = replace(_selection("read", options, ()), allows_gaps=True, keeps_digits=True)
    dataset = formats.read(Path(path), selection)
    values, axis, coordinate = dataset.values, dataset.axis, dataset.axes.coordinate
    gaps = find_gaps(values, dataset.markers, dataset.gaps)
    if gaps is not None:
        values = values.astype(float_type(values))
        values[gaps] = np.nan
    with formats.explained(Path(path), dataset.origin.suffix):
        found = coordinate(axis) if coordinate and axis is not None else None
    return FileData(
        values=_read_only(values),
        gaps=np.broadcast_to(False if gaps is None else gaps, values.shape),
        axis=axis,
        positions=_read_only(found[1]) if found else None,
        axis_name=found[0] if found else None,
        names=dataset.channels or ((dataset.origin.variable,) if dataset.origin.variable else ()),
        dimensions=dataset.axes.names,
        rate=dataset.rate,
    )


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


def _selection(function: str, options: dict[str, Any], others: Collection[str]) -> Selection:
    """Pop the input options, such as ``column``, into a `Selection`. Refuse unknown options."""
    known = [*_READING.split(), *others]
    for name in options.keys() - known:
        raise TypeError(f"{function}() has no option {name!r}{did_you_mean(name, known)}")
    options |= {name: Path(options[name]) for name in ("report", "reference") if options.get(name)}
    if options.get("plot"):
        options["plot"] = os.fspath(options["plot"])
    return Selection.of(**{name: options.pop(name) for name in _READING.split() if name in options})


class _SomeFailed(ValueError):
    def __init__(self, message: str, results: Sequence[object] = ()) -> None:
        super().__init__(message)
        self.results = results


def _run(job: Job[R], given: Inputs, output: PathLike | None, **how: Any) -> R | list[R]:
    is_one = isinstance(given, str | os.PathLike)
    paths = [Path(given)] if isinstance(given, str | os.PathLike) else [*map(Path, given)]
    if not paths:
        raise ValueError("there is no input; give a file, a folder, or a list with some in it")
    named = None if output is None else os.fspath(output)
    how["jobs"] = 1 if how.get("jobs") is None else check_count(how["jobs"], "jobs", least=1)
    batch = Batch(job, paths, named, replaces_named=False, **how)
    is_one &= batch.listing.is_single
    if is_one and batch.resume:
        raise ValueError("`resume` is for several files; give a folder or a list, or leave it out")

    def give_warnings(outcome: Outcome[R]) -> None:
        for message, category in outcome.warnings:
            warn(message if is_one else f"{outcome.path}: {message}", category)

    if note := batch.listing.note():
        warn(note)
    outcomes = list(batch.outcomes(give_warnings))
    results = [outcome.result for outcome in outcomes if outcome.result]
    if is_one and outcomes[0].error:
        raise outcomes[0].error
    if errors := [outcome.named_error() for outcome in outcomes if outcome.error]:
        heading = f"{len(errors)} of {len(outcomes)} files failed, and the others were written:"
        raise _SomeFailed("\n".join([heading, *errors]), results)
    return results[0] if is_one else results
