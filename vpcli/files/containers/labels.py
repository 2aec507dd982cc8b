"""Convert an HDF5, NetCDF or Zarr variable, with its attributes, to JSON and back."""

import base64
import lzma
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from vpcli.files.containers.contents import Variable, is_text_or_numbers
from vpcli.support.arrays import Array
from vpcli.support.limits import check_array_shape

Json = dict[str, Any]


def variable_to_json(variable: Variable, values: Array | None = None) -> Json:
    fields = {
        "name": variable.name,
        "dtype": variable.dtype.str,
        "dimensions": variable.dimensions,
        "attributes": attributes_to_json(variable.attributes),
        "chunks": variable.chunks,
        "compression": variable.compression,
        "fill": variable.fill if variable.fill is None else str(variable.fill),
        "unlimited": variable.unlimited,
        "values": None if values is None else array_to_json(values),
    }
    return {key: value for key, value in fields.items() if value}


def variable_from_json(fields: Json, values: Array | None = None) -> tuple[Variable, Array]:
    """Rebuild a `Variable` from JSON. Return it with ``values``, or else with those in the JSON."""
    values = array_from_json(fields["values"]) if values is None else values
    dtype, name = np.dtype(fields["dtype"]), fields["name"]
    if any(part in ("", ".", "..") or "\\" in part for part in name.split("/")):
        raise ValueError(f"{name!r} is not a valid name for a variable")
    variable = Variable(
        name,
        values.shape,
        values.dtype if dtype.kind not in "iuf" else dtype,
        tuple(fields.get("dimensions", ())),
        attributes_from_json(fields.get("attributes", {})),
        chunks=tuple(fields["chunks"]) if "chunks" in fields else None,
        compression=fields.get("compression", 0),
        fill=dtype.type(fields["fill"]).item() if "fill" in fields else None,
        unlimited=tuple(fields.get("unlimited", ())),
    )
    return variable, values


def attributes_to_json(attributes: Mapping[str, Any]) -> Json:
    """Return those attributes that are text, numbers or JSON, as JSON that keeps their types."""
    fields: Json = {}
    for name, value in attributes.items():
        if isinstance(value, np.ndarray | np.generic | bytes | float):
            if is_text_or_numbers(value):
                fields[name] = _as_texts(np.asarray(value))
        elif isinstance(value, str):
            fields[name] = value
        elif isinstance(value, int | list | dict | None):
            fields[name] = {"json": value}
    return fields


def attributes_from_json(fields: Json) -> Json:
    def value(field: str | Json) -> Any:
        if isinstance(field, str):
            return field
        return field["json"] if "json" in field else array_from_json(field)[()]

    return {name: value(field) for name, field in fields.items()}


def _as_texts(array: Array) -> Json:
    """Return an array as JSON with each value as text, so NaN and long integers stay exact."""
    kind = array.dtype.kind
    texts = [x.decode("latin-1") if kind == "S" else str(x) for x in array.flat]
    return {"dtype": "U" if kind in "OT" else array.dtype.str, "shape": array.shape, "text": texts}


def array_to_json(array: Array) -> Json:
    """Return an array as compact, exact JSON: many numbers are delta-coded and LZMA-compressed."""
    if array.dtype.kind not in "iuf" or array.size <= 8:
        return _as_texts(array)
    little = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    bits = little.view(f"<u{array.itemsize}")
    steps = np.diff(bits, prepend=np.zeros_like(bits[..., :1])).astype(bits.dtype)
    by_byte = steps.view(np.uint8).reshape(-1, array.itemsize).T.tobytes()
    packed = base64.b64encode(lzma.compress(by_byte, lzma.FORMAT_ALONE)).decode()
    return {"dtype": little.dtype.str, "shape": array.shape, "steps": packed}


def array_from_json(fields: Json) -> Array:
    dtype, shape = np.dtype(fields["dtype"]), fields["shape"]
    check_array_shape([*shape, max(1, dtype.itemsize // 8)])
    if "text" in fields:
        texts = fields["text"]
        if dtype.kind in "bS":
            texts = [x == "True" if dtype.kind == "b" else x.encode("latin-1") for x in texts]
        return np.array(texts, dtype).reshape(shape)
    size = math.prod(shape) * dtype.itemsize
    unpacker = lzma.LZMADecompressor(lzma.FORMAT_ALONE, memlimit=2**27)
    by_byte = np.frombuffer(unpacker.decompress(base64.b64decode(fields["steps"]), size), np.uint8)
    steps = by_byte.reshape(dtype.itemsize, -1).T.copy().view(f"<u{dtype.itemsize}").reshape(shape)
    return np.cumsum(steps, axis=-1, dtype=steps.dtype).astype(steps.dtype).view(dtype)
