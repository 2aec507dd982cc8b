"""The functions that write a file format, for values or their standard errors or derivatives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from numpy.typing import DTypeLike

from vpcli.files.atomic import Content
from vpcli.files.dataset import Dataset
from vpcli.files.metadata import Form, Precision, Storage
from vpcli.support.arrays import Array


@dataclass(frozen=True)
class Quantity:
    """The standard error or a derivative of a dataset's signals, for a file of its own.

    It takes the input's axes, and none of its packing, valid range, markers or labels.
    """

    values: Array  # floats in real units, with NaN where nothing was computed
    order: int  # of the derivative, or 0 for the standard error
    name: str  # such as "first derivative per second"
    unit: str  # empty if it is not known

    def dataset(self, source: Dataset, form: Form | None = None) -> Dataset:
        """Return the ``source`` with these values. With new metadata ``form``, it is a new file."""
        plain = replace(source, values=self.values, gaps=None, markers=(), storage=Storage())
        return plain if form is None else plain.with_origin(form=form, rewrite=None)


@dataclass(frozen=True)
class Writer:
    """The functions that write one format. Its module holds this as ``WRITER``.

    Every output is read back. The defaults suit a format that gives back just what it was given.
    Each ``str`` argument is the output's suffix, but for the last one of ``add_history``.
    """

    stored_type: Callable[[Dataset, str], DTypeLike]  # of a new file; it may refuse the dataset
    write: Callable[[Dataset, str], Content]  # the content of a new file
    # The dataset to write for a quantity, without any metadata that describe the source's values.
    for_quantity: Callable[[Quantity, Dataset], Dataset] = Quantity.dataset
    # From a file's content, the values to score, after any loss in writing.
    as_stored: Callable[[Any, Dataset, str], Array] = lambda _, dataset, suffix: dataset.values
    # The values that a copy of the input file holds when it is given these.
    as_copied: Callable[[Dataset, Array], Array] = lambda dataset, values: values
    # An array like the values, in a new file's order of axes.
    arranged: Callable[[Dataset, Array, str], Array] = lambda dataset, array, suffix: array
    # The values that a new file reads back as, and their precision, if not as ``arranged``.
    as_read: Callable[[Dataset, str], tuple[Array, Precision]] | None = None
    # Adds a line to the history of the written file at a path, if the format keeps a history.
    add_history: Callable[[Path, Dataset, str, str], None] | None = None
