"""What a file holds, as the format's own library reads it."""

import re

import h5py
import imagecodecs
import mrcfile
import nibabel
import numpy as np
import openpyxl
import soundfile
import tifffile
import xarray
from astropy.io import fits
from PIL import Image
from scipy.io import loadmat, wavfile

_NUMBER = re.compile(rb"(-?\d+(?:[.,]\d{3,})(?:e[-+]\d+)?)")
_PLACES_IN_THE_FILE = ("StripOffsets", "StripByteCounts", "RowsPerStrip")


def contents(path):
    return _READERS.get(path.suffix, _picture)(path)


def _text(path):
    """The numbers apart from the rest, since their last digits depend on the machine."""
    content = path.read_bytes()
    if content.startswith(b"\xff\xfe"):
        content = b"UTF-16: " + content.decode("utf-16").encode()
    pieces = _NUMBER.split(content)
    return pieces[::2], [float(number.replace(b",", b".")) for number in pieces[1::2]]


def _tiff(path):
    with tifffile.TiffFile(path) as file:
        tags = {t.name: repr(t.value) for t in file.pages.first.tags}
        described = {name: tags[name] for name in tags if name not in _PLACES_IN_THE_FILE}
        return file.asarray(), file.series[0].axes, described


def _picture(path):
    with Image.open(path) as image:
        is_png = path.suffix == ".png"  # Pillow would cut 16-bit colour
        return imagecodecs.imread(path) if is_png else np.asarray(image), image.info


def _sound(path):
    with soundfile.SoundFile(path) as file:
        return file.read(), file.samplerate, file.format, file.subtype, file.title


def _labelled(path):
    options = {"engine": "zarr", "consolidated": False} if path.is_dir() else {}
    with xarray.open_dataset(path, **options) as dataset:
        return {
            name: (array.values, array.dims, array.attrs, array.encoding["dtype"])
            for name, array in dataset.variables.items()
        }


def _hdf5(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        arrays = [file[name] for name in names if isinstance(file[name], h5py.Dataset)]
        return {array.name: (array[...], dict(array.attrs)) for array in arrays}


def _fits(path):
    values, header = fits.getdata(path, header=True, memmap=False)
    return values, dict(header)


def _nifti(path):
    image = nibabel.load(path)
    return np.asarray(image.dataobj), image.affine


def _mrc(path):
    with mrcfile.open(path) as file:
        return file.data.copy(), file.voxel_size.tolist()


_READERS = {
    ".h5": _hdf5,
    ".fits": _fits,
    ".gz": _nifti,
    ".mrc": _mrc,
    **dict.fromkeys((".nc", ".zarr"), _labelled),
    **dict.fromkeys((".flac", ".aiff", ".rf64"), _sound),
    ".npy": np.load,
    ".npz": lambda path: dict(np.load(path)),
    ".mat": lambda path: {name: x for name, x in loadmat(path).items() if name[0] != "_"},
    ".wav": lambda path: (*wavfile.read(path), path.stat().st_size),
    ".xlsx": lambda path: {s.title: list(s.values) for s in openpyxl.load_workbook(path)},
    **dict.fromkeys((".csv", ".tsv", ".txt", ".dat"), _text),
    **dict.fromkeys((".tif", ".tiff"), _tiff),
}
