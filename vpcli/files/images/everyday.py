"""Read and write PNG, JPEG, BMP and WebP images, with their metadata."""

import base64
import io
import logging
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import ExifTags, Image, PngImagePlugin
from PIL.BmpImagePlugin import BmpImageFile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile
from PIL.WebPImagePlugin import WebPImageFile

from vpcli.files.dataset import Axes, Dataset, Origin
from vpcli.files.images import conventions
from vpcli.files.metadata import ImageForm, Precision, Storage
from vpcli.files.selection import Selection
from vpcli.files.writer import Writer
from vpcli.methods.layout import quantise
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_image_shape
from vpcli.support.warning import filtered

# By their first bytes, since an extension may be wrong.
_OPENERS: dict[bytes, Any] = {
    b"\x89P": PngImageFile,
    b"\xff\xd8": JpegImageFile,
    b"BM": BmpImageFile,
    b"RI": WebPImageFile,
}
_JPEG = {"format": "JPEG", "quality": 98, "subsampling": 0}
_JPEG_ERROR = 16  # levels; at that quality, even pure noise is off by under 10
_SAVE: dict[str, dict[str, Any]] = {
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".bmp": {"format": "BMP"},
    ".webp": {"format": "WEBP", "lossless": True, "exact": True},
}
_LONGEST_SIDE = {".jpg": 65500, ".jpeg": 65500, ".webp": 16383}
_LONGEST_SEGMENT = 65500  # of a JPEG
_WRITTEN_ANEW = (b"JFIF", b"Exif", b"ICC_PROFILE", b"Adobe", b"MPF", b"http://ns.adobe.com/xap/")
_ASSOCIATED = 1  # TIFF's number for alpha that the colours are multiplied by

Chunk = tuple[bytes, bytes]  # of a PNG, as are the constants that follow
_SIGNATURE, _HEADER_END = 8, 33
_PALETTE = 3
_COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP")
_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_CHUNKS_WRITTEN_ANEW = (b"iCCP", b"pHYs", b"eXIf")
# These go by the depth, the palette or the bytes of the input's pixels.
_OF_THE_OLD_PIXELS = (b"bKGD", b"hIST", b"sBIT", b"iDOT", b"dSIG", b"acTL", b"fcTL", b"fdAT")
# Text that may repeat the orientation, which must not be applied twice.
_WITH_ORIENTATION = (b"XML:", b"Raw profile type exif", b"Raw profile type APP1")
_INCH = 0.0254  # metres


def read(path: Path, selection: Selection) -> Dataset:
    with path.open("rb") as handle:
        opener = _OPENERS.get(handle.read(2))
    if opener is None:
        raise ValueError("it does not start as a PNG, JPEG, BMP or WebP does")
    with _without_pillow_limits(), opener(path) as image:
        channels = len(image.getbands()) if image.mode != "P" else 3
        check_image_shape(image.height, image.width, channels=channels)
        if (count := getattr(image, "n_frames", 1)) > 1:
            raise Refusal(
                f"it is a multi-page or animated image with {count} pages, and only TIFF is read "
                "with several pages; save it as TIFF, or each page as a file of its own"
            )
        image.verify()  # PNG's checksums; it leaves the file unreadable, hence the second opening
    with _without_pillow_limits(), opener(path) as image:
        exif = image.getexif()
        orientation = exif.get(ExifTags.Base.Orientation, 1)
        tags: dict[str, Any] = {}
        form = ImageForm(profile=image.info.get("icc_profile"), exif=_upright_exif(image, exif))
        if image.format == "PNG":
            tags["png"], chunks = _read_chunks(path, is_turned=orientation != 1)
            form = replace(form, png_chunks=chunks)
        elif orientation == 1:  # XMP may repeat it
            form = replace(form, xmp=image.info.get("xmp"))
        if image.format == "JPEG":
            _check_whole_scan(path, is_cmyk=image.mode == "CMYK")
            form = replace(form, jpeg_segments=_other_segments(image))
        if min(dpi := [float(dots) for dots in image.info.get("dpi", [0])]) > 0:
            tags["dpi"] = dpi[:: -1 if orientation in (5, 6, 7, 8) else 1]
        values = _png_values(path) if image.format == "PNG" else _values(image)
        if (table := _look_up_table(image, is_exact=selection.is_exact)) is not None:
            values, tags["lut"] = np.asarray(image), table.tolist()
        form = replace(form, tags={key: value for key, value in tags.items() if value})
        return Dataset(
            conventions.upright(values, orientation),
            axes=Axes(cmyk=image.mode == "CMYK"),
            storage=Storage(span=None if table is None else (0, len(table) - 1)),
            origin=Origin(form=form, extras=_inventory(form)),
        )


def stored_type(dataset: Dataset, suffix: str) -> type[np.integer]:
    if max(dataset.values.shape) > _LONGEST_SIDE.get(suffix, np.inf):
        raise Refusal(
            f"this format holds at most {_LONGEST_SIDE[suffix]} pixels a side; write .png"
        )
    return conventions.integer_type(
        dataset,
        deep=suffix == ".png",
        alpha=suffix in (".png", ".webp"),
        cmyk=suffix in (".jpg", ".jpeg"),
    )


def write(dataset: Dataset, suffix: str) -> bytes:
    values = np.ascontiguousarray(_straight(dataset))
    form, tags = ImageForm.of(dataset.origin.form), dataset.origin.form.tags
    has_table = "lut" in tags and values.dtype == np.uint8 and suffix in (".png", ".bmp")
    table = np.array(tags["lut"], np.uint8) if has_table else None
    if suffix == ".png":
        return _png_bytes(dataset, values, table)
    size = values.shape[1], values.shape[0]
    image = Image.frombytes("CMYK", size, values) if dataset.axes.cmyk else Image.fromarray(values)
    if table is not None:
        image.putpalette(table.tobytes())
    options = {"icc_profile": form.profile, **_SAVE[suffix]}
    if "dpi" in tags and max(tags["dpi"]) < 2**16:
        options["dpi"] = tuple(tags["dpi"])
    for key, segment in {"exif": form.exif, "xmp": form.xmp}.items():
        if segment and len(segment) <= _LONGEST_SEGMENT:
            options[key] = segment
    options["extra"] = b"".join(
        struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body
        for marker, body in form.jpeg_segments
    )
    buffer = io.BytesIO()
    image.save(buffer, **options)
    return buffer.getvalue()


def as_read(dataset: Dataset, suffix: str) -> tuple[Array, Precision]:
    """Return the pixels that the written image must read back as, and JPEG's tolerance.

    WebP has no gray, and drops an alpha that is opaque throughout.
    """
    values = _straight(dataset)
    if suffix == ".webp":
        values = np.atleast_3d(values)
        values = values[..., [0, 0, *range(values.shape[2])]] if values.shape[2] < 3 else values
        values = values[..., :3] if (values[..., 3:] == 255).all() else values
    return values, Precision(_JPEG_ERROR if _SAVE.get(suffix) is _JPEG else 0)


def as_stored(content: bytes, dataset: Dataset, suffix: str) -> Array:
    if _SAVE.get(suffix) is not _JPEG:
        return dataset.values
    stored = np.empty_like(dataset.values)
    shown = dataset.in_space_order(stored)
    shown[...] = np.asarray(JpegImageFile(io.BytesIO(content))).reshape(shown.shape)
    return stored


@contextmanager
def _without_pillow_limits() -> Iterator[None]:
    """Lift Pillow's limits on pixels and on single text chunks, and hide its warnings.

    VP_MAX_PIXELS limits the pixels instead. Pillow's limit on all the text of a file stays.
    """
    previous = Image.MAX_IMAGE_PIXELS, PngImagePlugin.MAX_TEXT_CHUNK
    Image.MAX_IMAGE_PIXELS, PngImagePlugin.MAX_TEXT_CHUNK = None, PngImagePlugin.MAX_TEXT_MEMORY
    try:
        with filtered("ignore"):
            yield
    except ValueError as error:
        if "MAX_TEXT" not in str(error):
            raise
        raise Refusal("it holds more than 64 MB of text; save it without its metadata") from None
    finally:
        Image.MAX_IMAGE_PIXELS, PngImagePlugin.MAX_TEXT_CHUNK = previous


def _values(image: Image.Image) -> Array:
    """Return the pixels of an image of up to 8 bits, with palette indices replaced by colours."""
    if image.mode == "P":
        return conventions.collapse_gray(np.asarray(image.convert("RGB")))
    return np.asarray(image.convert("L") if image.mode == "1" else image)


def _look_up_table(image: Image.Image, *, is_exact: bool) -> Array | None:
    """Return an image's palette if it is a colour map for measured values, and else None."""
    if image.mode != "P" or "transparency" in image.info:
        return None
    table = np.array(image.getpalette(), np.uint8).reshape(-1, 3)
    is_for_display = is_exact or conventions.is_look_up_table(table)
    is_identity = (table == np.arange(len(table))[:, None]).all()  # plain gray
    return table if is_for_display and not is_identity else None


def _straight(dataset: Dataset) -> Array:
    """Return an image's pixels with unassociated alpha, undoing a TIFF's premultiplied colours."""
    values = conventions.pixels_of(dataset)
    kinds = dataset.origin.form.tags.get("tiff", {}).get("extrasamples")
    if not dataset.has_alpha or kinds != [_ASSOCIATED]:
        return values
    opacity = values[..., -1:] / np.iinfo(values.dtype).max
    colours = quantise(values[..., :-1] / np.where(opacity > 0, opacity, 1), values.dtype)
    return np.dstack([colours, values[..., -1]])


def _other_segments(image: Any) -> list[tuple[int, bytes]]:
    """Return the marker and body of each JPEG segment that Pillow would not write by itself."""
    return [
        (0xFE if name == "COM" else 0xE0 + int(name[3:]), body)
        for name, body in image.applist
        if not body.startswith(_WRITTEN_ANEW)
    ]


def _inventory(form: ImageForm) -> tuple[str, ...]:
    """List in words the metadata that an image file holds, such as "EXIF data"."""
    tags = form.tags
    found = {
        conventions.EXIF: form.exif,
        conventions.XMP: form.xmp,
        conventions.PROFILE: form.profile,
        conventions.PIXEL_SIZE: {round(dots) for dots in tags.get("dpi", ())} - {1, 72, 96},
        conventions.LOOK_UP_TABLE: tags.get("lut"),
        "the JPEG's comments and makers' data": form.jpeg_segments,
    }
    chunks = [_describe_chunk(*chunk) for chunk in form.png_chunks]
    return tuple(dict.fromkeys([*filter(found.get, found), *chunks]))


def _upright_exif(image: Image.Image, exif: Image.Exif) -> Any:
    """Return an image's EXIF bytes with the orientation reset to upright, or None."""
    if exif.get(ExifTags.Base.Orientation, 1) == 1:
        stored = image.info.get("exif")
        return stored and b"Exif\0\0" + stored.removeprefix(b"Exif\0\0")
    exif[ExifTags.Base.Orientation] = 1
    try:
        return exif.tobytes()
    except (ValueError, TypeError, OverflowError):  # some cameras write tags that Pillow cannot
        return None


def _check_whole_scan(path: Path, *, is_cmyk: bool) -> None:
    """Refuse a JPEG that lacks some of its pixels.

    Pillow paints gray whatever a scan lacks, as long as the end marker is there.
    """
    import simplejpeg

    try:
        colours = "CMYK" if is_cmyk else "GRAY"
        simplejpeg.decode_jpeg(path.read_bytes(), colours, min_height=1, min_width=1, strict=True)
    except ValueError as error:  # its other complaints are about files that decode well
        if "premature end" in str(error).lower() or "instead of RST" in str(error):
            raise EOFError("some of its pixels are missing") from error


def _read_chunks(path: Path, *, is_turned: bool) -> tuple[dict[str, str], list[Chunk]]:
    """Return a PNG's colour-space chunks in base 64, and its other chunks that can be copied."""
    chunks = list(_chunks(path.read_bytes()))
    colour = {n.decode(): base64.b64encode(b).decode() for n, b in chunks if n in _COLOUR_CHUNKS}
    others = [
        (name, body)
        for name, body in chunks
        if name not in (*_COLOUR_CHUNKS, *_PIXEL_CHUNKS, *_CHUNKS_WRITTEN_ANEW, *_OF_THE_OLD_PIXELS)
        and not (is_turned and name in _TEXT_CHUNKS and body.startswith(_WITH_ORIENTATION))
    ]
    return colour, others


def _describe_chunk(name: bytes, body: bytes) -> str:
    if name not in _TEXT_CHUNKS:
        return f"the PNG's chunk {name.decode('latin-1')}"
    if body.startswith(_WITH_ORIENTATION):
        return conventions.XMP if body.startswith(b"XML:") else conventions.EXIF
    return "the PNG's text"


def _png_values(path: Path) -> Array:
    """Decode a PNG with libpng, which keeps 16-bit colour and notices missing rows."""
    content = path.read_bytes()
    chunks = [chunk for chunk in _chunks(content) if chunk[0] in _PIXEL_CHUNKS]
    # libpng remarks on harmless things, and has less to remark on without the other chunks.
    with conventions.captured_log("imagecodecs", logging.ERROR):
        values = imagecodecs.png_decode(content[:_SIGNATURE] + _joined(chunks))
    return conventions.collapse_gray(values) if chunks[0][1][9] == _PALETTE else values


def _png_bytes(dataset: Dataset, values: Array, table: Array | None) -> bytes:
    """Return a PNG of ``values`` with the dataset's metadata, and any ``table`` as its palette."""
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


WRITER = Writer(stored_type, write, as_stored=as_stored, as_read=as_read)
