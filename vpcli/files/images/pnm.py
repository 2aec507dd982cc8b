"""Read and write PGM, PPM and PBM. Pillow would rescale their samples, so it reads only PBM."""

import re
from pathlib import Path

import numpy as np
from PIL.PpmImagePlugin import PpmImageFile

from vpcli.files.dataset import Dataset
from vpcli.files.images import conventions
from vpcli.files.metadata import Precision, Storage
from vpcli.files.selection import Selection
from vpcli.files.writer import Writer
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_image_shape

_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d++)"
_HEADER = re.compile(rb"P(?:[14]" + _NUMBER * 2 + rb"|([2356])" + _NUMBER * 3 + rb")\s")


def read(path: Path, selection: Selection) -> Dataset:
    with path.open("rb") as handle:
        header = _HEADER.match(handle.read(2**16))
        if not header:
            raise ValueError("it has no PGM or PPM header")
        if header[1]:
            check_image_shape(int(header[2]), int(header[1]))
            with PpmImageFile(path) as bitmap:
                return Dataset(np.asarray(bitmap.convert("L")))
        kind, width, height, top = map(int, header.groups()[2:])
        check_image_shape(height, width, channels=3 if kind in (3, 6) else 1)
        handle.seek(header.end())
        body = handle.read()
    shape = (height, width, 3) if kind in (3, 6) else (height, width)
    dtype = np.dtype(np.uint8 if top < 256 else np.uint16)
    if kind < 4:
        values = np.array(re.sub(rb"#.*", b"", body).split(), dtype)
    else:
        values = np.frombuffer(body, dtype.newbyteorder(">"), int(np.prod(shape))).astype(dtype)
        if body[values.nbytes :].strip():
            raise Refusal("more data follow its first image; save each image as a file of its own")
    if not values.max() <= top < 2**16:
        raise ValueError("its samples exceed its stated maximum")
    return Dataset(values.reshape(shape), storage=Storage(span=(0, top)))


def stored_type(dataset: Dataset, suffix: str) -> type[np.integer]:
    is_colour = np.atleast_3d(dataset.values).shape[2] > 2
    if suffix == ".pbm" and (is_colour or not np.isin(dataset.values, (0, 255)).all()):
        raise Refusal("this format holds only black and white; write .pgm or .png")
    if suffix == ".pgm" and is_colour:
        raise Refusal("this format cannot hold the result's colours; write .ppm or .png")
    return conventions.integer_type(dataset, deep=True, alpha=False, cmyk=False)


def as_read(dataset: Dataset, suffix: str) -> tuple[Array, Precision]:
    """Return the pixels as the file stores them: black and white for .pbm, and RGB for .ppm."""
    values = conventions.pixels_of(dataset)
    if suffix == ".pbm":
        values = conventions.black_or_white(values)
    return np.dstack([values] * 3) if suffix == ".ppm" and values.ndim == 2 else values, Precision()


def write(dataset: Dataset, suffix: str) -> bytes:
    values, _ = as_read(dataset, suffix)
    size = f"{values.shape[1]} {values.shape[0]}"
    if suffix == ".pbm":
        return f"P4\n{size}\n".encode() + np.packbits(values == 0, axis=1).tobytes()
    top = dataset.storage.span[1] if dataset.storage.span else np.iinfo(values.dtype).max
    header = f"P{6 if values.ndim == 3 else 5}\n{size}\n{top}\n"
    return header.encode() + values.astype(values.dtype.newbyteorder(">")).tobytes()


def as_stored(content: bytes, dataset: Dataset, suffix: str) -> Array:
    return np.uint8(255) * (dataset.values >= 128) if suffix == ".pbm" else dataset.values


WRITER = Writer(stored_type, write, as_stored=as_stored, as_read=as_read)
