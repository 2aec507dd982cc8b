"""Write a copy of a TIFF in which only the samples are new.

Makers hide their own structures in a TIFF, which point at offsets in the file, so nothing may move.
New samples go where the old ones were if they fit, and otherwise at the end of the file. A
directory changes only in the tags that say where its samples are and how they are stored.
"""

import io
import re
import shutil
import struct
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import IO, Any

import imagecodecs
import numpy as np
from tifffile import COMPRESSION, DATATYPE, PHOTOMETRIC, TIFF

from vpcli.files.images.tiff_pages import Page, Pages, segment_shape, segment_windows
from vpcli.files.images.tiff_tags import DESCRIPTION, description_for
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
    """Copies a TIFF into ``handle``, and replaces its pixels there: call `put`, then `finish`.

    An OverflowError means that the file has outgrown its offsets, as a classic TIFF does at 4 GB.
    """

    def __init__(self, file: Any, handle: IO[bytes]) -> None:
        self.tiff, self.order, self._handle = file.tiff, file.byteorder, handle
        self._offset_type = DATATYPE.LONG8 if self.tiff.offsetsize == 8 else DATATYPE.LONG
        file.filehandle.seek(0)
        shutil.copyfileobj(file.filehandle, handle)
        self.changes: dict[int, Changes] = defaultdict(dict)  # by the offset of the page
        self._is_lsm = file.is_lsm  # it gives the sizes of its strips before compression
        self._filled: set[int] = set()  # tiles that were equal may share one place
        if promise := _GDAL_LAYOUT.search(self._get(0, 64), 8):  # of a layout that may not last
            end = promise.end() + int(promise[1])
            self._put(promise.start(), bytes(end - promise.start()))

    def put(self, pages: Pages, values: Array, *, fills_gaps: bool) -> None:
        """Replace the samples of the ``pages`` by ``values``, and renew their overviews."""
        if pages.block is not None:
            self._put(pages.block, values.astype(values.dtype.newbyteorder(self.order)).tobytes())
            return
        stack = values.reshape(len(pages.planes), *pages.planes[0].shaped)
        planes = {page.offset: pixels for page, pixels in zip(pages.planes, stack, strict=True)}
        # In the file's order, since ImageJ expects each page's pixels to follow the last one's.
        for page in (page for page in pages.every if page.offset in planes):
            self._put_pixels(page, planes[page.offset], keeps_unwritten=not fills_gaps)
        for overview, plane in pages.overviews:
            if plane.offset in planes:
                pixels = _thinned(planes[plane.offset], overview)
                self._put_pixels(overview, pixels, keeps_unwritten=not fills_gaps)
        for mask in (page for page in pages.every if fills_gaps and page.is_mask):
            valid = np.full(mask.shaped, 2**mask.bitspersample - 1, np.uint8)
            self._put_pixels(mask, valid, keeps_unwritten=False)

    def _put_pixels(self, page: Page, pixels: Array, *, keeps_unwritten: bool) -> None:
        """Replace one page's strips or tiles by ``pixels`` of the page's own type, or floats."""
        changes = self.changes[page.offset]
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

    def finish(self, pages: Pages, dtype: np.dtype) -> None:
        """Write the changed tags of all pages, once their new samples of this type are stored."""
        first = pages.every[0]
        text = description_for(first.description, dtype)
        if pages.block is None and text != first.description:
            self.changes[first.offset][DESCRIPTION] = DATATYPE.ASCII, text.encode() + b"\0"
        moved: dict[int, int] = {}
        for page in reversed(pages.every):  # a directory points only at those that follow it here
            changes = self.changes[page.offset]
            if any(child in moved for child in page.subifds or ()):
                changes[_CHILDREN] = self._offset_type, [moved.get(at, at) for at in page.subifds]
            if (offset := self._put_directory(page.offset, changes, moved)) != page.offset:
                moved[page.offset] = offset
        start = moved.get(first.offset, first.offset)
        self._put(self.tiff.offsetsize, struct.pack(self.tiff.offsetformat, start))

    def _put_directory(self, offset: int, changes: Changes, moved: Mapping[int, int]) -> int:
        """Write a page's tags with their changes, at the end if they grow. Return the offset."""
        tiff = self.tiff
        (count,) = struct.unpack(tiff.tagnoformat, self._get(offset, tiff.tagnosize))
        start = offset + tiff.tagnosize
        end = start + count * tiff.tagsize
        entries, pending = [], dict(changes)
        for at in range(start, end, tiff.tagsize):
            entry = self._get(at, tiff.tagsize)
            (tag,) = struct.unpack_from(f"{self.order}H", entry)
            if pending.pop(tag, "as it is") == "as it is":
                entries.append((tag, entry))
            elif change := changes[tag]:
                entries.append((tag, self._entry(tag, *change)))
        if added := [(tag, self._entry(tag, *new)) for tag, new in pending.items() if new]:
            entries = sorted(entries + added, key=lambda entry: entry[0])
        link = self._get(end, tiff.offsetsize).ljust(tiff.offsetsize, b"\0")
        (following,) = struct.unpack(tiff.offsetformat, link)
        directory = b"".join(
            [
                struct.pack(tiff.tagnoformat, len(entries)),
                *(entry for _, entry in entries),
                struct.pack(tiff.offsetformat, moved.get(following, following)),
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
        if len(data) > self.tiff.offsetsize:
            data = struct.pack(self.tiff.offsetformat, self._append(data, aligned=True))
        return struct.pack(self.tiff.tagheaderformat, tag, kind, len(value), data)

    def _get(self, offset: int, size: int) -> bytes:
        self._handle.seek(offset)
        return self._handle.read(size)

    def _put(self, offset: int, data: bytes) -> None:
        self._handle.seek(offset)
        self._handle.write(data)

    def _append(self, data: bytes, *, aligned: bool = False) -> int:
        end = self._handle.seek(0, io.SEEK_END)
        offset = end + end % 2 * aligned
        if offset + len(data) >= 256**self.tiff.offsetsize:
            raise OverflowError
        self._put(offset, data)
        return offset


def _thinned(pixels: Array, overview: Page) -> Array:
    """Subsample pixels to an overview's size. Averaging would smear missing values."""
    for axis in (2, 3):
        full, small = pixels.shape[axis], overview.shaped[axis]
        pixels = pixels.take(((np.arange(small) + 0.5) * full / small).astype(int), axis)
    return pixels if pixels.shape == overview.shaped else pixels.swapaxes(0, -1)


def _as_floats(page: Page, bits: int) -> Changes:
    changes: Changes = dict.fromkeys(_RANGE)
    changes[_BITS] = DATATYPE.SHORT, [bits] * page.samplesperpixel
    changes[_SAMPLE_FORMAT] = DATATYPE.SHORT, [3] * page.samplesperpixel
    if page.photometric == PHOTOMETRIC.PALETTE:
        changes |= {_PHOTOMETRIC: (DATATYPE.SHORT, [PHOTOMETRIC.MINISBLACK]), _COLOUR_MAP: None}
    return changes


def _blocks(page: Page, pixels: Array) -> Iterator[Array]:
    """Yield the pixels of each strip or tile of a TIFF page. Edge tiles are padded with zeros."""
    shaped = pixels.reshape(page.shaped)
    for window in segment_windows(page):
        block = shaped[window]
        if page.is_tiled:
            lacking = np.subtract(segment_shape(page), block.shape[:3])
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
