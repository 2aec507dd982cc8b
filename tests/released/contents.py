"""What a file holds, as the format's own library reads it."""

import re

import imagecodecs
import numpy as np
import openpyxl
import tifffile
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


_READERS = {
    ".npy": np.load,
    ".npz": lambda path: dict(np.load(path)),
    ".mat": lambda path: {name: x for name, x in loadmat(path).items() if name[0] != "_"},
    ".wav": lambda path: (*wavfile.read(path), path.stat().st_size),
    ".xlsx": lambda path: {s.title: list(s.values) for s in openpyxl.load_workbook(path)},
    **dict.fromkeys((".csv", ".tsv", ".txt", ".dat"), _text),
    **dict.fromkeys((".tif", ".tiff"), _tiff),
}
