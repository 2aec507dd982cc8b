"""The labels of pandas and xarray objects: axes by name, and results that get the labels back.

Neither library is imported here. A caller who has not imported one cannot have its objects.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from vpcli.support.arrays import Array

Relabel = Callable[[Array], Any]


def is_instance(x: object, library: str, kind: str) -> bool:
    return library in sys.modules and isinstance(x, getattr(sys.modules[library], kind))


def axis_number(x: Any, axis: Any) -> Any:
    """The number of the dimension of ``x`` that ``axis`` names. A number or None is unchanged."""
    if not isinstance(axis, str):
        return axis
    names = ("index", "columns") if is_instance(x, "pandas", "DataFrame") else ()
    names = x.dims if is_instance(x, "xarray", "DataArray") else names
    if axis not in names:
        remedy = f"choose from {', '.join(map(str, names))}" if names else "give its number"
        raise ValueError(f"the input has no dimension called {axis!r}; {remedy}")
    return names.index(axis)


def labels_of(x: Any) -> Relabel | None:
    """A function that wraps an array in the pandas or xarray labels of ``x``, if it has any."""
    if is_instance(x, "pandas", "Series"):
        return partial(sys.modules["pandas"].Series, index=x.index, name=x.name)
    if is_instance(x, "pandas", "DataFrame"):
        return partial(sys.modules["pandas"].DataFrame, index=x.index, columns=x.columns)
    if is_instance(x, "xarray", "DataArray"):
        labels = {"coords": x.coords.to_dataset().coords, "dims": x.dims, "name": x.name}
        return partial(sys.modules["xarray"].DataArray, **labels, attrs=dict(x.attrs))
    return None
