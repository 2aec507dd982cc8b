"""PNG through libpng, which keeps 16-bit colour whole and notices missing rows."""

import base64
import logging
import struct
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import imagecodecs
import numpy as np

from vpcli.files.dataset import Dataset
from vpcli.files.forms import ImageForm
from vpcli.files.images import conventions
from vpcli.support.arrays import Array

Chunk = tuple[bytes, bytes]

_SIGNATURE, _HEADER_END = 8, 33
_PALETTE = 3
_COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP")
_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_WRITTEN_ANEW = (b"iCCP", b"pHYs", b"eXIf")
# These go by the depth, the palette or the bytes of the input's pixels.
_OF_THE_OLD_PIXELS = (b"bKGD", b"hIST", b"sBIT", b"iDOT", b"dSIG", b"acTL", b"fcTL", b"fdAT")
# Text that may repeat the orientation, which must not be applied twice.
_WITH_ORIENTATION = (b"XML:", b"Raw profile type exif", b"Raw profile type APP1")
_INCH = 0.0254  # metres


def read_chunks(path: Path, *, is_turned: bool) -> tuple[dict[str, str], list[Chunk]]:
    """A PNG's chunks on the meaning of its values, as JSON, and all that can be copied."""
    chunks = list(_chunks(path.read_bytes()))
    colour = {n.decode(): base64.b64encode(b).decode() for n, b in chunks if n in _COLOUR_CHUNKS}
    others = [
        (name, body)
        for name, body in chunks
        if name not in (*_COLOUR_CHUNKS, *_PIXEL_CHUNKS, *_WRITTEN_ANEW, *_OF_THE_OLD_PIXELS)
        and not (is_turned and name in _TEXT_CHUNKS and body.startswith(_WITH_ORIENTATION))
    ]
    return colour, others


def describe_chunk(name: bytes, body: bytes) -> str:
    if name not in _TEXT_CHUNKS:
        return f"the PNG's chunk {name.decode('latin-1')}"
    if body.startswith(_WITH_ORIENTATION):
        return conventions.XMP if body.startswith(b"XML:") else conventions.EXIF
    return "the PNG's text"


def decode(path: Path) -> Array:
    """The pixels, with any palette looked up."""
    content = path.read_bytes()
    chunks = [chunk for chunk in _chunks(content) if chunk[0] in _PIXEL_CHUNKS]
    # libpng remarks on harmless things, and has less to remark on without the other chunks.
    with conventions.captured_log("imagecodecs", logging.ERROR):
        values = imagecodecs.png_decode(content[:_SIGNATURE] + _joined(chunks))
    return conventions.collapse_gray(values) if chunks[0][1][9] == _PALETTE else values


def encode(dataset: Dataset, values: Array, table: Array | None) -> bytes:
    """A PNG of the values, which a look-up ``table`` may display."""
    form, colour = ImageForm.of(dataset.origin.form), dataset.origin.form.tags.get("png", {})
    chunks = [
        (name, base64.b64decode(colour[name.decode()]))
        for name in _COLOUR_CHUNKS
        if name.decode() in colour
    ]
    if form.profile:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(form.profile)))
    if dpi := dataset.origin.form.tags.get("dpi"):
        per_metre = (min(round(dots / _INCH), 2**31 - 1) for dots in dpi)
        chunks.append((b"pHYs", struct.pack(">IIB", *per_metre, 1)))
    if exif := form.exif:
        chunks.append((b"eXIf", exif.removeprefix(b"Exif\0\0")))
    chunks += form.png_chunks
    content = bytes(imagecodecs.png_encode(np.ascontiguousarray(values)))
    header = bytearray(content[_SIGNATURE + 8 : _HEADER_END - 4])
    if table is not None:  # the rows of 8-bit gray and of a palette's numbers are stored alike
        header[9] = _PALETTE
        chunks.append((b"PLTE", table.tobytes()))
    first = (b"IHDR", bytes(header))
    return content[:_SIGNATURE] + _joined([first, *chunks]) + content[_HEADER_END:]


def _chunks(content: bytes) -> Iterator[Chunk]:
    at, name = _SIGNATURE, b""
    while name != b"IEND":
        length, name = struct.unpack_from(">I4s", content, at)
        yield name, content[at + 8 : at + 8 + length]
        at += 12 + length


def _joined(chunks: Iterable[Chunk]) -> bytes:
    return b"".join(
        struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))
        for name, body in chunks
    )
