"""Read and write NIfTI 1 and 2, through nibabel, whose axes are x, y, z and then time."""

import base64
import gzip
import io
from pathlib import Path
from typing import Any

import numpy as np
from nibabel.nifti1 import Nifti1Header
from nibabel.nifti2 import Nifti2Header

from vpcli.files.containers.gzipped import open_unpacked
from vpcli.files.dataset import Axes, Dataset, Origin
from vpcli.files.metadata import Form
from vpcli.files.selection import Selection
from vpcli.files.variables import scientific_type
from vpcli.files.writer import Quantity, Writer
from vpcli.methods.arrangement import CHANNEL, MIN_AXIS_LENGTH, PAGE, SAMPLE
from vpcli.methods.packing import Packing
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_array_shape

_DIMENSIONS = ("x", "y", "z", "t", "u", "v", "w")
_LONGEST_HEADER = 540
# Codes of intent. CIFTI's axes 4 and 5 count times or maps, and places in the brain.
_LABELS = (1002, 1003, 3007)  # plain, of NeuroNames, and of CIFTI
_CIFTI, _CIFTI_SERIES, _CIFTI_TIME = range(3000, 3100), (3002, 3004), 4


def read(path: Path, selection: Selection) -> Dataset:
    with open_unpacked(path) as handle:
        header = _header_in(handle.read(_LONGEST_HEADER))
        shape, dtype = header.get_data_shape(), header.get_data_dtype()
        if dtype.names:
            raise Refusal("its voxels are colours; save each colour as a scan of its own")
        check_array_shape(shape, itemsize=dtype.itemsize)
        check_array_shape([header.get_data_offset()], itemsize=1)
        handle.seek(0)
        start = handle.read(header.get_data_offset())
        stored = np.array(header.raw_data_from_fileobj(handle), dtype.newbyteorder("="))
        handle.seek(0, io.SEEK_END)  # only there does gzip test its checksum
    space = [axis for axis, length in enumerate(shape[:3]) if length >= MIN_AXIS_LENGTH]
    roles = "".join(SAMPLE if axis in space else PAGE for axis in range(len(shape)))
    slope, intercept = header.get_slope_inter()
    intent, is_open = int(header["intent_code"]), selection.axis is None
    is_map = intent in _CIFTI and intent not in (*_CIFTI_SERIES, *_LABELS)
    is_series = intent in _CIFTI_SERIES and stored.ndim > _CIFTI_TIME
    if is_map and is_open and selection.is_lossy:
        raise Refusal(
            "it is a CIFTI map, whose neighbours in the file are not those in the brain; smooth it "
            "on its surface, with Connectome Workbench"
        )
    return Dataset(
        stored,
        axis=_CIFTI_TIME if is_series and is_open else None,
        roles=roles if len(space) > 1 else "",
        is_categorical=intent in _LABELS,
        axes=Axes(_DIMENSIONS[: len(shape)]),
        origin=Origin(
            form=Form({"nifti": base64.b64encode(start).decode()}),
            extras=("the affine and the voxel size",),
            facts={
                "dimensions": list(_DIMENSIONS[: len(shape)]),
                "voxel_size": [float(size) for size in header.get_zooms()[:3]],
            },
        ),
    ).unpacked(Packing(slope or 1, intercept or 0))


def arranged(dataset: Dataset, array: Array, suffix: str) -> Array:
    """Transpose an array so that x comes first, as in NIfTI. Unnamed axes keep their order."""
    kind = dataset.origin.format
    is_bare = (kind is None or kind.is_bare) and not any(dataset.axes.names)
    if "nifti" in dataset.origin.form.tags or is_bare or not dataset.is_image:
        return array
    array = dataset.in_space_order(array)
    return np.moveaxis(array.T, 0, -1) if CHANNEL in dataset.roles else array.T


def write(dataset: Dataset, suffix: str) -> bytes:
    """Return a NIfTI file's bytes. An input's header and extensions stay, but for the data type."""
    values = arranged(dataset, dataset.values, suffix)
    if "nifti" in dataset.origin.form.tags:
        start = base64.b64decode(dataset.origin.form.tags["nifti"])
        header = _header_in(start)
    else:
        header = Nifti1Header() if max(values.shape) < 2**15 else Nifti2Header()
        header.set_data_shape(values.shape)
        header.set_data_offset(header.single_vox_offset)
        start = bytes(header.single_vox_offset)
    header.set_data_dtype(values.dtype)
    voxels = values.astype(header.get_data_dtype(), copy=False).tobytes(order="F")
    content = header.binaryblock + start[header.sizeof_hdr :] + voxels
    return gzip.compress(content, 6, mtime=0) if suffix.endswith(".gz") else content


def for_quantity(quantity: Quantity, source: Dataset) -> Dataset:
    """Return an error or a derivative to write, with scaling, display range and intent reset."""
    if "nifti" not in source.origin.form.tags:
        return quantity.dataset(source)
    start = base64.b64decode(source.origin.form.tags["nifti"])
    header = _header_in(start)
    header.set_slope_inter(1, 0)
    header["cal_min"] = header["cal_max"] = 0
    if int(header["intent_code"]) not in _CIFTI:
        header.set_intent("none")
    start = header.binaryblock + start[header.sizeof_hdr :]
    return quantity.dataset(source, Form({"nifti": base64.b64encode(start).decode()}))


def _header_in(block: bytes) -> Any:
    """Parse the NIfTI header at the start of ``block``, without nibabel's automatic repairs."""
    for kind in (Nifti1Header, Nifti2Header):
        if kind.may_contain_header(block):
            header = kind(block[: kind.sizeof_hdr], check=False)
            if header["magic"] != header.single_magic:
                raise Refusal("its voxels are in another file; join the pair with nib-convert")
            if header.get_data_offset() < kind.sizeof_hdr:
                header.set_data_offset(kind.single_vox_offset)
            return header
    raise ValueError("it has no NIfTI header")


WRITER = Writer(scientific_type, write, for_quantity, arranged=arranged)
