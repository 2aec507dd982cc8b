"""Coefficients as named arrays, which NumPy stores in an ``.npz`` without pickling anything."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vpcli.core.basis import Basis, Pyramid, band_keys
from vpcli.methods.transform.coefficients import Coefficients, pyramid_of, zero_filled
from vpcli.methods.transform.wavelets import make_basis
from vpcli.support.arrays import Array

_VERSION = 1
_OPTIONS = ("theta", "padding", "scale", "filters", "bands")


def named_bands(pyramid: Pyramid) -> dict[str, Array]:
    """The arrays of a decomposition by name, from coarse to fine: "a3", "d3", "d2", "d1"."""
    bands = {f"{'a' * len(pyramid.axes)}{len(pyramid.details)}": pyramid.approximation}
    for level in range(len(pyramid.details), 0, -1):
        bands |= {f"{key}{level}": band for key, band in pyramid.details[level - 1].items()}
    return bands


def frequency_bands(basis: Basis, pyramid: Pyramid) -> dict[str, Array]:
    """The frequency bands of a 1-D decomposition by name, from low to high: "a2", "d2", "d1".

    Where a level has several, they are numbered from the lowest, as in "d2.1" and "d2.2".
    """
    bands = {f"a{len(pyramid.details)}": pyramid.approximation}
    for level in range(len(pyramid.details), 0, -1):
        detail, shape = pyramid.details[level - 1]["d"], pyramid.shapes[level - 1]
        parts = basis.bands("d", detail, pyramid.axes, shape)
        for number, part in enumerate(parts, 1):
            bands[f"d{level}.{number}" if len(parts) > 1 else f"d{level}"] = part
    return bands


def to_archive(basis: Basis, pyramid: Pyramid) -> dict[str, Any]:
    how = {"level": len(pyramid.details), "shape": pyramid.shapes[0], "axes": pyramid.axes}
    settings = {"version": _VERSION, "wavelet": basis.name, **basis.options(), **how}
    return settings | named_bands(pyramid)


def from_archive(archive: Mapping[str, Any]) -> Coefficients:
    def setting(key: str) -> Any:
        return np.asarray(archive[key]).tolist()

    if "components" in archive:
        raise ValueError("these are the components that `mra` gives; add them up instead")
    try:
        if setting("version") != _VERSION:
            raise ValueError("these bands were stored by a later vpcli; upgrade it")
        options = {key: setting(key) for key in _OPTIONS if key in archive}
        basis = make_basis(setting("wavelet"), **options)
        axes, deepest = setting("axes"), setting("level")
        approximation, *keys = band_keys(len(axes))
        bands = [archive[f"{approximation}{deepest}"]]
        bands += [{key: archive[f"{key}{n}"] for key in keys} for n in range(deepest, 0, -1)]
        pyramid = zero_filled(*pyramid_of(bands, basis, setting("shape"), axes))
        return Coefficients(basis, pyramid, "dict")
    except KeyError as error:
        raise ValueError(
            f"these are not all the arrays that vp decompose stores ({error.args[0]}); to drop a "
            "band, set it to zeros"
        ) from None
