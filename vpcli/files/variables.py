"""Choose, name and type the variable of an array file, such as .npz or .mat."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from vpcli.files.dataset import Dataset
from vpcli.files.registry import by_suffix
from vpcli.files.selection import choose_one
from vpcli.methods.arrangement import CHANNEL, MIN_AXIS_LENGTH, PAGE, SAMPLE
from vpcli.support.limits import check_array_shape

_TIME = re.compile(r"(.*\.)?(t|(?i:times?))")
_FEW_VALUES = 32  # a shorter array is more likely a list of settings
_INSIDE = re.compile(r"\.[A-Za-z]|\{\d+\}")


def choose_variable(shapes: Mapping[str, Sequence[int]], wanted: str | None) -> str:
    """Return the name of the ``wanted`` array, or of the only one besides scalars and a time axis.

    An array inside a MATLAB struct or cell counts only if the others are too short to be the data.
    """
    arrays = [name for name, shape in shapes.items() if math.prod(shape) >= MIN_AXIS_LENGTH]
    likely = [name for name in arrays if not _TIME.fullmatch(name)]
    outer = [name for name in likely if not _INSIDE.search(name)]
    long = [name for name in likely if math.prod(shapes[name]) >= _FEW_VALUES]
    if outer and (not long or not set(long).isdisjoint(outer)):
        likely = outer
    name = choose_one(list(shapes), wanted, "variable", likely or arrays or list(shapes))
    check_array_shape(shapes[name], itemsize=1)  # the least that it could be
    return name


def variable_name(dataset: Dataset) -> str:
    """Return the input's variable name if it is valid in MATLAB, or else "image" or "signal"."""
    last_field = (dataset.origin.variable or "").rpartition(".")[2]
    valid = re.fullmatch(r"[A-Za-z]\w{0,62}", last_field, re.ASCII)
    return valid[0] if valid else "image" if dataset.is_image else "signal"


def float_type(dataset: Dataset, suffix: str) -> np.dtype:
    """Return a new array file's dtype: float64, or the values' own if float32 or from a .vpz."""
    dtype = dataset.values.dtype
    return dtype if dataset.storage.is_type_final or dtype == np.float32 else np.dtype(np.float64)


def scientific_type(dataset: Dataset, suffix: str) -> np.dtype:
    """Return the dtype for a new FITS or NIfTI file: that of an input in this format, or float."""
    is_own = dataset.origin.format is by_suffix()[suffix]
    dtype = dataset.values.dtype if is_own else float_type(dataset, suffix)
    return np.dtype({"float16": "float32", "bool": "uint8"}.get(dtype.name, dtype.name))


def other_variables(names: Iterable[str], chosen: str) -> tuple[str, ...]:
    """Describe in words each variable of a .mat or .npz file besides the ``chosen`` one."""
    others = [name for name in names if name != chosen and name[:1] not in "_#"]
    holder = re.split(r"[.({]", chosen)[0]
    return tuple(
        f"the path {chosen} and the rest of {name}" if name == holder else f"the variable {name}"
        for name in others
    )


def matlab_roles(shape: Sequence[int]) -> str:
    """Mark a MATLAB stack's axes as rows, columns, any colours and pages; "" for another array."""
    if len(shape) < 3 or min(shape[:2]) < MIN_AXIS_LENGTH or (len(shape) == 3 and shape[2] <= 4):
        return ""
    colours = CHANNEL if len(shape) > 3 and shape[2] in (1, 3) else PAGE
    return 2 * SAMPLE + colours + PAGE * (len(shape) - 3)
