"""Read an output back before it gets its final name, and refuse it if its values have changed.

Libraries round, wrap, mask and skip as they write. This turns each such surprise into a refusal.
"""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vpcli.files import formats
from vpcli.files.dataset import Dataset
from vpcli.files.metadata import Form, Precision
from vpcli.files.output import Output, Stored
from vpcli.files.selection import Selection
from vpcli.methods.layout import find_gaps
from vpcli.methods.parts import Window
from vpcli.support.arrays import Array, slabs
from vpcli.support.checks import FileError, Refusal, describe_shape
from vpcli.support.warning import silenced

_VALUES_COMPARED = 2048  # values of each window


@dataclass(frozen=True)
class Fingerprint:
    """Checksums and a few values of one window of a streamed output, to verify it once written."""

    window: Window
    of_gaps: int  # a checksum
    of_values: int
    sample: Array  # some values, for lossy filters, under which no checksum can agree

    @classmethod
    def of(cls, window: Window, values: Array, declared_gaps: Array | None) -> "Fingerprint":
        gaps = find_gaps(values, (), declared_gaps)
        values = np.ascontiguousarray(values, values.dtype.newbyteorder("="))
        values = values + 0 if gaps is None else np.where(gaps, 0, values + 0)  # -0 becomes 0
        of_gaps = 0 if gaps is None else zlib.crc32(np.packbits(gaps).data)
        sample = values.ravel()[:: values.size // _VALUES_COMPARED + 1].copy()
        return cls(window, of_gaps, zlib.crc32(values.data), sample)


def check_whole(staged: Path, output: Output, stored: Stored) -> list[str]:
    """Read the temporary file ``staged``, and refuse it unless it holds the ``stored`` values.

    Return descriptions of the metadata and other contents that the input had and this file lacks.
    """
    dataset, kind, suffix = output.dataset, output.format, output.suffix
    with _as_refusal(output.path, suffix):
        if kind.is_table:  # which columns are signals is a guess, which new values can sway
            like = dataset.origin.form if output.is_copy else Form()
            numbers, extras = kind.code().numbers_and_extras(staged, suffix, like)
            _compare_cells(numbers, stored.meant, dataset.axis or 0)
        else:
            found = _opened(staged, output)
            _compare(found, stored)
            extras = found.origin.extras
    return _lacking(dataset, extras)


def check_stream(staged: Path, output: Output, fingerprints: Sequence[Fingerprint]) -> list[str]:
    """Refuse a streamed output that differs from its checksums. Return what metadata it lacks."""
    dataset = output.dataset
    with _as_refusal(output.path, output.suffix):
        found = _opened(staged, output)
        if found.storage.stream is None or found.values.shape != dataset.values.shape:
            raise Refusal(f"it lacks some of the {describe_shape(dataset.values.shape)} values")
        with found.storage.stream.reading() as read:
            for meant in fingerprints:
                pages = found.with_pages(*read(meant.window))
                back = Fingerprint.of(meant.window, pages.values, pages.gaps)
                if back.of_gaps != meant.of_gaps:
                    raise Refusal("its gaps are not where they were")
                _compare_values(back.sample, meant.sample, None, dataset.storage.precision)
                if back.of_values != meant.of_values and dataset.storage.precision.is_exact:
                    raise Refusal("its values are not those that were computed")
    return _lacking(dataset, found.origin.extras)


@contextmanager
def _as_refusal(target: Path, suffix: str) -> Iterator[None]:
    try:
        with silenced(), formats.explained(target, suffix):
            yield
    except FileError as error:
        cause = error.cause.removeprefix(f"{target}: ")
        raise Refusal(
            f"{target} was not written, since it would not read back ({cause}); "
            "write another format with `output`, such as .npy"
        ) from error


def _opened(staged: Path, output: Output) -> Dataset:
    dataset = output.dataset
    keeps_name = output.is_copy or (output.format.has_labels and dataset.origin.form.has_labels)
    variable = dataset.origin.variable if keeps_name else None
    has_palette = "lut" in dataset.origin.form.tags
    selection = Selection(variable=variable, format=output.suffix, is_exact=has_palette)
    return formats.read_as_it_is(staged, selection, lambda _: dataset.storage.stream is not None)


def _lacking(dataset: Dataset, extras: Sequence[str]) -> list[str]:
    kept = set(extras)
    return [extra for extra in dataset.origin.extras if extra not in kept]


def _compare(found: Dataset, stored: Stored) -> None:
    meant, gaps = stored.meant, stored.gaps
    values, found_gaps = found.values, find_gaps(found.values, (), found.gaps)
    if values.squeeze().shape != meant.squeeze().shape:
        size = describe_shape(values.shape)
        raise Refusal(f"it has {size} values, for {describe_shape(meant.shape)}")
    count, wanted = (0 if each is None else np.count_nonzero(each) for each in (found_gaps, gaps))
    if count != wanted:
        raise Refusal(f"it has {count} gaps, where {wanted} were meant")
    if gaps is not None and count and not np.asarray(found_gaps).reshape(gaps.shape)[gaps].all():
        raise Refusal("its gaps are not where they were")
    _compare_values(values.reshape(meant.shape), meant, gaps, stored.precision)


def _compare_values(found: Array, meant: Array, gaps: Array | None, precision: Precision) -> None:
    for part in slabs(meant.shape):
        differs = found[part] != meant[part]
        if gaps is not None:
            differs &= ~gaps[part]
        if differs.any():
            back, wanted = found[part][differs], meant[part][differs]
            errors = np.abs(back.astype(float) - wanted)
            if precision.is_exact or not (errors <= precision.error_at(wanted)).all():
                worst = errors.argmax()
                raise Refusal(f"a value of {wanted[worst]:.9g} comes back as {back[worst]:.9g}")


def _compare_cells(numbers: Array, meant: Array, axis: int) -> None:
    """Refuse a written table unless each signal in ``meant`` occurs in order in its ``numbers``."""
    cells = numbers.tolist()

    def occur_in_order(values: Array) -> bool:
        rest = iter(cells)
        return all(value in rest for value in values[np.isfinite(values)].tolist())

    # Rows or columns usually hold the signals in their own order, which takes one pass to see.
    signals = np.moveaxis(meant, axis, -1).reshape(-1, meant.shape[axis])
    if any(map(occur_in_order, (meant, signals, signals.T))):
        return
    if not all(map(occur_in_order, signals)):
        raise Refusal(f"it lacks some of the {describe_shape(meant.shape)} values")
