"""Read and write MRC images, stacks and volumes, through mrcfile."""

import base64
import bz2
import gzip
from functools import partial
from pathlib import Path
from typing import Any

import mrcfile
import numpy as np
from mrcfile import dtypes, utils

from vpcli.files.atomic import Content
from vpcli.files.dataset import Axes, Dataset, Origin
from vpcli.files.metadata import Form
from vpcli.files.selection import Selection
from vpcli.files.writer import Writer
from vpcli.methods.arrangement import MIN_AXIS_LENGTH, PAGE, SAMPLE
from vpcli.methods.packing import Packing
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_array_shape
from vpcli.support.warning import filtered

_TYPES = ("int8", "int16", "uint16", "float16", "float32")
_SET_BY_MRCFILE = ("mode", "dmin", "dmax", "dmean", "rms", "map", "machst")
_IMOD_STAMP, _IMOD_PLACE = 1146047817, 152


@filtered("ignore")  # many instruments bend the standard harmlessly
def read(path: Path, selection: Selection) -> Dataset:
    _check_extended_header(path)
    with mrcfile.open(path, permissive=True, header_only=True) as file:
        itemsize = utils.data_dtype_from_header(file.header).itemsize
        check_array_shape(utils.data_shape_from_header(file.header), itemsize=itemsize)
    with mrcfile.open(path, permissive=True) as file:
        if file.data is None:
            raise EOFError("it ends before its last value")
        header, values = file.header, file.data.astype(file.data.dtype.newbyteorder("="))
        is_stack = file.is_image_stack() or selection.format == ".mrcs"
        sides = 3 if values.ndim > 2 and values.shape[-3] >= MIN_AXIS_LENGTH and not is_stack else 2
        roles = PAGE * (values.ndim - sides) + SAMPLE * sides
        extended = b"" if file.extended_header is None else file.extended_header.tobytes()
        tags = {
            "order": header.mode.dtype.str[0],
            "header": base64.b64encode(header.tobytes()).decode(),
            "extended": base64.b64encode(extended).decode(),
        }
        with np.errstate(all="ignore"):
            voxel_size = list(np.nan_to_num(file.voxel_size.item(), posinf=0).tolist())
    return Dataset(
        values.view(np.uint8) if _has_unsigned_bytes(header) else values,
        roles=roles if min(values.shape[-2:]) >= MIN_AXIS_LENGTH else "",
        axes=Axes(_names(header, values.ndim)),
        origin=Origin(
            form=Form({"mrc": tags}),
            extras=("the voxel size and origin", *["the extended header"] * bool(extended)),
            facts={"voxel_size": voxel_size},
        ),
    ).unpacked(Packing())


def _check_extended_header(path: Path) -> None:
    """Refuse an extended header that is longer than its file, before mrcfile allocates it."""
    with path.open("rb") as handle:
        head = handle.read(1024)
    if head[208:211] == b"MAP":  # else the file is compressed, or mrcfile will refuse it
        in_both_orders = (np.frombuffer(head, f"{order}u4", 24) for order in "<>")
        words = min(in_both_orders, key=lambda words: words[:3].max())  # by the array's sides
        if words[23] > path.stat().st_size:
            raise EOFError("it ends inside its extended header")


def _names(header: Any, ndim: int) -> tuple[str, ...]:
    """Return "x", "y" or "z" for each axis of the array, from the header's MAPS, MAPR and MAPC."""
    order = [int(header[name]) for name in ("maps", "mapr", "mapc")]
    order = order if sorted(order) == [1, 2, 3] else [3, 2, 1]
    return ("", *("xyz"[axis - 1] for axis in order))[-ndim:]


def arranged(dataset: Dataset, array: Array, suffix: str) -> Array:
    return array if "mrc" in dataset.origin.form.tags else dataset.in_space_order(array)


def stored_type(dataset: Dataset, suffix: str) -> np.dtype:
    if not 2 <= dataset.values.ndim <= 4:
        raise Refusal("this format holds images and volumes; write .npy")
    dtype = dataset.values.dtype
    is_own = "mrc" in dataset.origin.form.tags and dtype != np.float64
    stays = is_own or (dataset.storage.is_type_final and dtype.name in _TYPES)
    return dtype if stays else np.dtype(np.float32)


def write(dataset: Dataset, suffix: str) -> Content:
    return partial(_save, dataset, suffix)


def _has_unsigned_bytes(header: Any) -> bool:
    """Whether the header's IMOD flags declare 8-bit values unsigned. By default they are signed."""
    stamp, flags = np.frombuffer(header.tobytes(), header.mode.dtype, 2, _IMOD_PLACE)
    return bool(header.mode == 0 and stamp == _IMOD_STAMP and not flags & 1)


def _save(dataset: Dataset, suffix: str, place: Path) -> None:
    tags = dataset.origin.form.tags.get("mrc")
    with filtered("ignore"), mrcfile.new(place) as file:
        if tags is not None:
            _fill_like(file, dataset.values, tags)
        else:
            file.set_data(np.ascontiguousarray(arranged(dataset, dataset.values, suffix)))
            file.header.label[0] = "Created by mrcfile.py".ljust(80)  # without the time
            if dataset.values.ndim == 3 and (PAGE in dataset.roles or suffix == ".mrcs"):
                file.set_image_stack()
    if suffix.endswith(".gz"):  # the library's own way would put the time and a name into the file
        place.write_bytes(gzip.compress(place.read_bytes(), 6, mtime=0))
    elif suffix.endswith(".bz2"):
        place.write_bytes(bz2.compress(place.read_bytes()))


def _fill_like(file: Any, values: Array, tags: dict[str, Any]) -> None:
    """Set a new MRC file's values, and copy the header in ``tags`` but for type and statistics."""
    kind = dtypes.HEADER_DTYPE.newbyteorder(tags["order"])
    (old,) = np.frombuffer(base64.b64decode(tags["header"]), kind)
    bits = values.view(np.int8) if values.dtype == np.uint8 else values
    file.set_data(bits.astype(bits.dtype.newbyteorder(tags["order"]), copy=False))
    if values.dtype == np.uint8:
        header = file.header
        header.dmin, header.dmax = values.min(), values.max()
        header.dmean, header.rms = values.mean(), values.std()
    for name in set(old.dtype.names) - set(_SET_BY_MRCFILE):
        file.header[name] = old[name]
    file.set_extended_header(np.frombuffer(base64.b64decode(tags["extended"]), "V1"))


WRITER = Writer(stored_type, write, arranged=arranged)
