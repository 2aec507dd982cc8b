"""PNG, JPEG, BMP and WebP. Pillow cuts 16-bit colour PNG to 8 bits, so imagecodecs takes those."""

import io
import struct
import zlib
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import ExifTags, Image
from PIL.BmpImagePlugin import BmpImageFile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile
from PIL.WebPImagePlugin import WebPImageFile

from vpcli.files.dataset import Dataset, Selection
from vpcli.files.images import conventions
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_limit

# By their first bytes. Image.open would apply Pillow's own size limit in place of ours.
_OPENERS: dict[bytes, Any] = {
    b"\x89P": PngImageFile,
    b"\xff\xd8": JpegImageFile,
    b"BM": BmpImageFile,
    b"RI": WebPImageFile,
}
_JPEG = {"format": "JPEG", "quality": 98, "subsampling": 0}
_SAVE: dict[str, dict[str, Any]] = {
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".bmp": {"format": "BMP"},
    ".webp": {"format": "WEBP", "lossless": True, "exact": True},
}
_LONGEST_SIDE = {".jpg": 65500, ".jpeg": 65500, ".webp": 16383}
_PNG_DEPTH_AT, _PNG_HEADER_END = 24, 33


def read(path: Path, selection: Selection) -> Dataset:
    with path.open("rb") as handle:
        start = handle.read(_PNG_HEADER_END)
    if start[:2] not in _OPENERS:
        raise ValueError("it does not start as a PNG, JPEG, BMP or WebP does")
    opener = _OPENERS[start[:2]]
    with opener(path) as image:
        check_limit("VP_MAX_PIXELS", image.width * image.height)
        conventions.refuse_pages(getattr(image, "n_frames", 1))
        image.verify()  # PNG's checksums; it leaves the file unreadable, hence the second opening
    with opener(path) as image:
        if image.format == "PNG" and start[_PNG_DEPTH_AT] == 16:
            values = imagecodecs.png_decode(path.read_bytes())
        else:
            values = _values(image)
        values = conventions.upright(values, image.getexif().get(ExifTags.Base.Orientation, 1))
        return Dataset(
            values,
            cmyk=image.mode == "CMYK",
            profile=image.info.get("icc_profile"),
            extras=("EXIF data",) if image.getexif() else (),
        )


def stored_type(dataset: Dataset, suffix: str) -> type[np.integer]:
    if max(dataset.values.shape) > _LONGEST_SIDE.get(suffix, np.inf):
        raise Refusal(f"this format holds {_LONGEST_SIDE[suffix]} pixels a side; write .png")
    return conventions.integer_type(
        dataset,
        deep=suffix == ".png",
        alpha=suffix in (".png", ".webp"),
        cmyk=suffix in (".jpg", ".jpeg"),
    )


def write(dataset: Dataset, suffix: str) -> bytes:
    values = np.ascontiguousarray(conventions.without_unit_channel(dataset.values))
    if suffix == ".png":
        content = bytes(imagecodecs.png_encode(values))
        return content[:_PNG_HEADER_END] + _icc_chunk(dataset.profile) + content[_PNG_HEADER_END:]
    if suffix == ".bmp":
        conventions.warn_of_lost_profile(dataset, suffix)
    size = values.shape[1], values.shape[0]
    image = Image.frombytes("CMYK", size, values) if dataset.cmyk else Image.fromarray(values)
    buffer = io.BytesIO()
    image.save(buffer, icc_profile=dataset.profile, **_SAVE[suffix])
    return buffer.getvalue()


def decode_jpeg(jpeg: bytes) -> Array:
    return np.asarray(JpegImageFile(io.BytesIO(jpeg)))


def _values(image: Image.Image) -> Array:
    """The samples of an image of up to 8 bits, with palette and transparency spelt out."""
    alpha = "A" if image.has_transparency_data else ""
    if image.mode in ("P", "PA"):
        return conventions.collapse_gray(np.asarray(image.convert(f"RGB{alpha}")))
    if image.mode in ("1", "L", "RGB"):
        return np.asarray(image.convert(("RGB" if image.mode == "RGB" else "L") + alpha))
    return np.asarray(image)


def _icc_chunk(profile: bytes | None) -> bytes:
    """The PNG chunk that holds a colour profile."""
    if not profile:
        return b""
    body = b"iCCPICC profile\0\0" + zlib.compress(profile)
    return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))
