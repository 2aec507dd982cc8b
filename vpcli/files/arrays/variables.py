"""What the formats with named arrays share: .npz and .mat."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from vpcli.files.dataset import Dataset, choose_one
from vpcli.methods.arrangement import SHORTEST
from vpcli.support.limits import check_array_shape


def choose_variable(shapes: Mapping[str, Sequence[int]], wanted: str | None) -> str:
    """The array that was asked for, or the only one besides scalars and a time axis."""
    arrays = [name for name, shape in shapes.items() if math.prod(shape) >= SHORTEST]
    likely = [name for name in arrays if name != "t" and name.lower() not in ("time", "times")]
    name = choose_one(list(shapes), wanted, "variable", likely or arrays or list(shapes))
    check_array_shape(shapes[name])
    return name


def variable_name(dataset: Dataset) -> str:
    """The input's variable name, if MATLAB can use it."""
    valid = re.fullmatch(r"[A-Za-z]\w{0,62}", dataset.variable or "", re.ASCII)
    return valid[0] if valid else "image" if dataset.is_image else "signal"


def float_type(dataset: Dataset, suffix: str) -> np.dtype:
    """Results go into a new array file unrounded, unless they are final already."""
    dtype = dataset.values.dtype
    is_too_short_for_matlab = suffix == ".mat" and dtype.name == "float16"
    if dataset.keeps_type and not is_too_short_for_matlab:
        return dtype
    return np.dtype(np.float32 if dtype == np.float32 else np.float64)


def other_variables(names: Iterable[str], chosen: str) -> tuple[str, ...]:
    """The rest of a workspace, in words."""
    return tuple(
        f"the variable {name}" for name in names if name != chosen and name[:1] not in "_#"
    )
