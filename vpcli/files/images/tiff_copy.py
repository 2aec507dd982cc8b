"""A copy of a TIFF in which only the samples are new.

Makers hide their own structures in a TIFF, which point at places in the file, so nothing may move.
New samples go where the old ones were if they fit, and otherwise at the end of the file. A
directory changes only in the tags that say where its samples are and how they are stored.
"""

import io
import re
import shutil
import struct
from collections.abc import Iterator, Mapping
from itertools import product
from typing import IO, Any

import imagecodecs
import numpy as np
from tifffile import COMPRESSION, DATATYPE, PHOTOMETRIC, TIFF

from vpcli.files.images.tiff_pages import Page
from vpcli.support.arrays import Array

Changes = dict[int, tuple[DATATYPE, Any] | None]  # a new type and value for each tag, or none

_BITS, _COMPRESSION, _PHOTOMETRIC, _FILL_ORDER, _PREDICTOR = 258, 259, 262, 266, 317
_STRIPS, _TILES = (273, 279), (324, 325)  # the tags of their offsets and of their sizes
_COLOUR_MAP, _CHILDREN, _SAMPLE_FORMAT, _RANGE = 320, 330, 339, (280, 281, 340, 341)
_OF_OTHER_CODECS = (292, 293, 347, 529, 530, 531, 532, 50674)  # fax, JPEG and LERC
# Any other codec may lose something, and gives way to Deflate.
_LOSSLESS = {
    COMPRESSION[name]
    for name in ("NONE", "LZW", "ADOBE_DEFLATE", "DEFLATE", "PACKBITS", "LZMA", "ZSTD")
}
_GDAL_LAYOUT = re.compile(rb"GDAL_STRUCTURAL_METADATA_SIZE=(\d{6}) bytes\n")


class TiffCopy:
    """A TIFF that has been copied into ``handle``, and whose pixels are replaced there.

    An OverflowError means that the file has outgrown its format.
    """

    def __init__(self, file: Any, handle: IO[bytes]) -> None:
        self.form, self.order, self._handle = file.tiff, file.byteorder, handle
        file.filehandle.seek(0)
        shutil.copyfileobj(file.filehandle, handle)
        self.changes: dict[int, Changes] = {}  # by the offset of the page
        self._is_lsm = file.is_lsm  # it gives the sizes of its strips before compression
        self._filled: set[int] = set()  # tiles that were equal may share one place
        if promise := _GDAL_LAYOUT.search(self._get(0, 64), 8):  # of a layout that may not last
            end = promise.end() + int(promise[1])
            self._put(promise.start(), bytes(end - promise.start()))

    def put_block(self, offset: int, values: Array) -> None:
        """Replace pixels that lie in one plain block."""
        self._put(offset, values.astype(values.dtype.newbyteorder(self.order)).tobytes())

    def put_pixels(self, page: Page, pixels: Array, *, keeps_unwritten: bool) -> None:
        """Replace a page's pixels, which come in its own shape, as its own type or as floats."""
        changes = self.changes.setdefault(page.offset, {})
        is_retyped = pixels.dtype.kind == "f" != page.dtype.kind
        bits = 8 * pixels.itemsize if is_retyped or pixels.dtype.kind == "f" else page.bitspersample
        is_lossless = page.compression in _LOSSLESS
        compression = page.compression if is_lossless else COMPRESSION.ADOBE_DEFLATE
        predictor = page.predictor if is_lossless and bits == page.bitspersample else 1
        changes |= {_FILL_ORDER: None} | ({_PREDICTOR: None} if predictor != page.predictor else {})
        if is_retyped or bits != page.bitspersample:
            changes |= _as_floats(page, bits)
        if not is_lossless:
            changes |= dict.fromkeys(_OF_OTHER_CODECS)
            changes[_COMPRESSION] = DATATYPE.SHORT, [compression]
        if page.photometric == PHOTOMETRIC.YCBCR:  # the decoder has converted it
            changes[_PHOTOMETRIC] = DATATYPE.SHORT, [PHOTOMETRIC.RGB]

        places = []
        old_places = list(zip(page.dataoffsets, page.databytecounts, strict=True))
        may_stay = bits == page.bitspersample and not (self._is_lsm and compression != 1)
        for block, (offset, room) in zip(_blocks(page, pixels), old_places, strict=False):
            if not room and keeps_unwritten:
                places.append((0, 0))
                continue
            data = _encoded(block, self.order, bits, predictor, compression)
            if may_stay and len(data) <= room and offset not in self._filled:
                self._put(offset, data)
                self._filled.add(offset)
                places.append((offset, len(data)))
            else:
                places.append((self._append(data), len(data)))
        if places != old_places:
            tags = _TILES if page.is_tiled else _STRIPS
            for tag, numbers in zip(tags, zip(*places, strict=True), strict=True):
                changes[tag] = self._offset_type, numbers

    def set_text(self, page: Page, tag: int, text: str) -> None:
        self.changes.setdefault(page.offset, {})[tag] = DATATYPE.ASCII, text.encode() + b"\0"

    def finish(self, pages: list[Page]) -> None:
        """Bring the directories of all the file's ``pages`` up to date."""
        moved: dict[int, int] = {}
        for page in reversed(pages):  # a directory points only at those that follow it here
            changes = self.changes.get(page.offset, {})
            if any(child in moved for child in page.subifds or ()):
                changes[_CHILDREN] = self._offset_type, [moved.get(at, at) for at in page.subifds]
            moved[page.offset] = self._put_directory(page.offset, changes, moved)
            if moved[page.offset] == page.offset:
                del moved[page.offset]
        first = moved.get(pages[0].offset, pages[0].offset)
        self._put(self.form.offsetsize, struct.pack(self.form.offsetformat, first))

    @property
    def _offset_type(self) -> DATATYPE:
        return DATATYPE.LONG8 if self.form.offsetsize == 8 else DATATYPE.LONG

    def _put_directory(self, offset: int, changes: Changes, moved: Mapping[int, int]) -> int:
        """Write a directory with its changes, and return its place. One that grows must move."""
        form = self.form
        (count,) = struct.unpack(form.tagnoformat, self._get(offset, form.tagnosize))
        start = offset + form.tagnosize
        end = start + count * form.tagsize
        entries, pending = [], dict(changes)
        for at in range(start, end, form.tagsize):
            entry = self._get(at, form.tagsize)
            (tag,) = struct.unpack_from(f"{self.order}H", entry)
            if pending.pop(tag, "as it is") == "as it is":
                entries.append((tag, entry))
            elif change := changes[tag]:
                entries.append((tag, self._entry(tag, *change)))
        if added := [(tag, self._entry(tag, *new)) for tag, new in pending.items() if new]:
            entries = sorted(entries + added, key=lambda entry: entry[0])
        link = self._get(end, form.offsetsize).ljust(form.offsetsize, b"\0")
        (following,) = struct.unpack(form.offsetformat, link)
        directory = b"".join(
            [
                struct.pack(form.tagnoformat, len(entries)),
                *(entry for _, entry in entries),
                struct.pack(form.offsetformat, moved.get(following, following)),
            ]
        )
        if len(entries) > count:
            return self._append(directory, aligned=True)
        self._put(offset, directory)
        return offset

    def _entry(self, tag: int, kind: DATATYPE, value: Any) -> bytes:
        data = value
        if kind != DATATYPE.ASCII:
            data = struct.pack(f"{self.order}{len(value)}{TIFF.DATA_FORMATS[kind][-1]}", *value)
        if len(data) > self.form.offsetsize:
            data = struct.pack(self.form.offsetformat, self._append(data, aligned=True))
        return struct.pack(self.form.tagheaderformat, tag, kind, len(value), data)

    def _get(self, offset: int, size: int) -> bytes:
        self._handle.seek(offset)
        return self._handle.read(size)

    def _put(self, offset: int, data: bytes) -> None:
        self._handle.seek(offset)
        self._handle.write(data)

    def _append(self, data: bytes, *, aligned: bool = False) -> int:
        end = self._handle.seek(0, io.SEEK_END)
        offset = end + end % 2 * aligned
        if offset + len(data) >= 256**self.form.offsetsize:
            raise OverflowError
        self._put(offset, data)
        return offset


def _as_floats(page: Page, bits: int) -> Changes:
    changes: Changes = dict.fromkeys(_RANGE)
    changes[_BITS] = DATATYPE.SHORT, [bits] * page.samplesperpixel
    changes[_SAMPLE_FORMAT] = DATATYPE.SHORT, [3] * page.samplesperpixel
    if page.photometric == PHOTOMETRIC.PALETTE:
        changes |= {_PHOTOMETRIC: (DATATYPE.SHORT, [PHOTOMETRIC.MINISBLACK]), _COLOUR_MAP: None}
    return changes


def segment_windows(page: Page) -> Iterator[tuple[int, slice, slice, slice]]:
    """Where each strip or tile lies in ``page.shaped``: (sample, depth, row, column, sample)."""
    planes, *lengths, _ = page.shaped
    steps = _segment_shape(page)
    starts = (range(0, length, step) for length, step in zip(lengths, steps, strict=True))
    for plane, *corner in product(range(planes), *starts):
        depth, rows, columns = (slice(at, at + n) for at, n in zip(corner, steps, strict=True))
        yield plane, depth, rows, columns


def _segment_shape(page: Page) -> tuple[int, int, int]:
    if page.is_tiled:
        return page.tiledepth, page.tilelength, page.tilewidth
    return 1, page.rowsperstrip, page.imagewidth


def _blocks(page: Page, pixels: Array) -> Iterator[Array]:
    """The pixels of each strip or tile. Tiles at the edges are filled up."""
    shaped = pixels.reshape(page.shaped)
    for window in segment_windows(page):
        block = shaped[window]
        if page.is_tiled:
            lacking = np.subtract(_segment_shape(page), block.shape[:3])
            block = np.pad(block, [(0, count) for count in (*lacking, 0)])
        yield block


def _encoded(block: Array, order: Any, bits: int, predictor: int, compression: int) -> bytes:
    block = np.ascontiguousarray(block, block.dtype.newbyteorder(order))
    if predictor != 1:
        block = TIFF.PREDICTORS[predictor](block, axis=-2)
    rows = block.reshape(-1, block.shape[-2] * block.shape[-1])
    if bits < 8 * block.itemsize:  # each row is packed by itself, from the highest bit down
        places = np.arange(bits - 1, -1, -1, dtype=np.uint8)
        rows = np.packbits(((rows[..., None] >> places) & 1).reshape(len(rows), -1), axis=1)
    if compression == COMPRESSION.PACKBITS:
        return bytes(imagecodecs.packbits_encode(rows.view(np.uint8), axis=-1))
    return bytes(TIFF.COMPRESSORS[compression](rows.tobytes()))
