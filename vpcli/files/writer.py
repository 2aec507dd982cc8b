"""What a format's module must say about writing, and what it may say."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from numpy.typing import DTypeLike

from vpcli.files.atomic import Content
from vpcli.files.dataset import Dataset
from vpcli.files.forms import Form
from vpcli.files.storage import Precision, Storage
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
        """The dataset to write: into a copy of the ``source`` file, or a new one of this form."""
        plain = replace(source, values=self.values, gaps=None, markers=(), storage=Storage())
        return plain if form is None else plain.with_origin(form=form, rewrite=None)


@dataclass(frozen=True)
class Writer:
    """The functions that write one format. Its module holds this as ``WRITER``.

    Every output is read back. The defaults suit a format that gives back just what it was given.

    Attributes
    ----------
    stored_type
        ``(dataset, suffix)`` gives the type of a new file, or refuses what the format cannot hold.
    write
        ``(dataset, suffix)`` gives the content of a new file.
    for_quantity
        ``(quantity, source)`` gives the dataset to write for a `Quantity`. A format whose metadata
        describe the values must leave those out.
    as_stored
        ``(content, dataset, suffix)`` gives the values to score, after any loss in writing.
    as_copied
        ``(dataset, values)`` gives the values that a copy of the input holds for these.
    arranged
        ``(dataset, array, suffix)`` gives an array like the values, in a new file's order of axes.
    as_read
        ``(dataset, suffix)`` gives the values that a new file reads back as, and their precision.
        None means the stored values, as they are ``arranged``.
    add_history
        ``(place, dataset, suffix, line)`` adds a line to a written file's history. None means that
        the format has no place for one.
    """

    stored_type: Callable[[Dataset, str], DTypeLike]
    write: Callable[[Dataset, str], Content]
    for_quantity: Callable[[Quantity, Dataset], Dataset] = Quantity.dataset
    as_stored: Callable[[Any, Dataset, str], Array] = lambda _, dataset, suffix: dataset.values
    as_copied: Callable[[Dataset, Array], Array] = lambda dataset, values: values
    arranged: Callable[[Dataset, Array, str], Array] = lambda dataset, array, suffix: array
    as_read: Callable[[Dataset, str], tuple[Array, Precision]] | None = None
    add_history: Callable[[Path, Dataset, str, str], None] | None = None
