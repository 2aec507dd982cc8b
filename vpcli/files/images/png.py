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
from vpcli.files.images import conventions
from vpcli.support.arrays import Array

Chunk = tuple[bytes, bytes]

_SIGNATURE, _HEADER_END = 8, 33
_PALETTE = 3
_COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP")
_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_INCH = 0.0254  # metres


def decode(path: Path, *, is_turned: bool) -> tuple[Array, dict[str, str], list[Chunk]]:
    """The pixels, the chunks that say what their values mean (as JSON), and those of text."""
    content = path.read_bytes()
    chunks = list(_chunks(content))
    # libpng remarks on harmless things, and has less to remark on without the other chunks.
    bare = content[:_SIGNATURE] + _joined(chunk for chunk in chunks if chunk[0] in _PIXEL_CHUNKS)
    with conventions.captured_log("imagecodecs", logging.ERROR):
        values = imagecodecs.png_decode(bare)
    if chunks[0][1][9] == _PALETTE:
        values = conventions.collapse_gray(values)
    colour = {n.decode(): base64.b64encode(b).decode() for n, b in chunks if n in _COLOUR_CHUNKS}
    # XMP may repeat the orientation, which must not be applied twice.
    texts = [c for c in chunks if c[0] in _TEXT_CHUNKS and not (is_turned and b"XML:" in c[1][:4])]
    return values, colour, texts


def encode(dataset: Dataset, values: Array) -> bytes:
    colour = dataset.tags.get("png", {})
    chunks = [
        (name, base64.b64decode(colour[name.decode()]))
        for name in _COLOUR_CHUNKS
        if name.decode() in colour
    ]
    if dataset.profile:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(dataset.profile)))
    if dpi := dataset.tags.get("dpi"):
        per_metre = (min(round(dots / _INCH), 2**31 - 1) for dots in dpi)
        chunks.append((b"pHYs", struct.pack(">IIB", *per_metre, 1)))
    if exif := dataset.metadata.get("exif"):
        chunks.append((b"eXIf", exif.removeprefix(b"Exif\0\0")))
    chunks += dataset.metadata.get("png text", [])
    content = bytes(imagecodecs.png_encode(np.ascontiguousarray(values)))
    return content[:_HEADER_END] + _joined(chunks) + content[_HEADER_END:]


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
