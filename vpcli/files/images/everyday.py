"""PNG, JPEG, BMP and WebP."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image
from PIL.BmpImagePlugin import BmpImageFile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile
from PIL.WebPImagePlugin import WebPImageFile

from vpcli.files.dataset import Dataset, Selection
from vpcli.files.images import conventions, png
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_image_shape

# By their first bytes, since an extension may be wrong.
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
_LONGEST_JPEG_EXIF = 65533


def read(path: Path, selection: Selection) -> Dataset:
    with path.open("rb") as handle:
        opener = _OPENERS.get(handle.read(2))
    if opener is None:
        raise ValueError("it does not start as a PNG, JPEG, BMP or WebP does")
    with _our_pixel_limit(), opener(path) as image:
        channels = len(image.getbands()) if image.mode != "P" else 3
        check_image_shape(image.height, image.width, channels=channels)
        conventions.refuse_pages(getattr(image, "n_frames", 1))
        image.verify()  # PNG's checksums; it leaves the file unreadable, hence the second opening
    with _our_pixel_limit(), opener(path) as image:
        exif = image.getexif()
        orientation = exif.get(ExifTags.Base.Orientation, 1)
        tags: dict[str, Any] = {}
        metadata = {"exif": _upright_exif(image, exif)}
        if image.format == "PNG":
            values, tags["png"], metadata["png text"] = png.decode(path, is_turned=orientation != 1)
        else:
            values = _values(image)
        if image.format == "JPEG":
            _check_whole_scan(path, is_cmyk=image.mode == "CMYK")
        if min(dpi := [float(dots) for dots in image.info.get("dpi", [0])]) > 0:
            tags["dpi"] = dpi[:: -1 if orientation in (5, 6, 7, 8) else 1]
        words = {"exif": "EXIF data", "png text": "the PNG's text"}
        return Dataset(
            conventions.upright(values, orientation),
            cmyk=image.mode == "CMYK",
            profile=image.info.get("icc_profile"),
            tags={key: value for key, value in tags.items() if value},
            metadata=metadata,
            extras=tuple(words[key] for key, value in metadata.items() if value),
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
        return png.encode(dataset, values)
    if suffix == ".bmp":
        conventions.warn_of_lost_profile(dataset, suffix)
    size = values.shape[1], values.shape[0]
    image = Image.frombytes("CMYK", size, values) if dataset.cmyk else Image.fromarray(values)
    options = {"icc_profile": dataset.profile, **_SAVE[suffix]}
    if "dpi" in dataset.tags and max(dataset.tags["dpi"]) < 2**16:
        options["dpi"] = tuple(dataset.tags["dpi"])
    if 0 < len(dataset.metadata.get("exif") or b"") <= _LONGEST_JPEG_EXIF:
        options["exif"] = dataset.metadata["exif"]
    buffer = io.BytesIO()
    image.save(buffer, **options)
    return buffer.getvalue()


def as_stored(content: bytes, dataset: Dataset, suffix: str) -> Array:
    if _SAVE.get(suffix) is not _JPEG:
        return dataset.values
    return np.asarray(JpegImageFile(io.BytesIO(content))).reshape(dataset.values.shape)


@contextmanager
def _our_pixel_limit() -> Iterator[None]:
    """Switch off Pillow's own limit, which VP_MAX_PIXELS replaces, and its remarks on EXIF."""
    previous, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        Image.MAX_IMAGE_PIXELS = previous


def _values(image: Image.Image) -> Array:
    """The samples of an image of up to 8 bits, with any palette looked up."""
    if image.mode == "P":
        return conventions.collapse_gray(np.asarray(image.convert("RGB")))
    return np.asarray(image.convert("L") if image.mode == "1" else image)


def _upright_exif(image: Image.Image, exif: Image.Exif) -> Any:
    """The EXIF data for the pixels once they are upright, or None if there are none."""
    if "exif" not in image.info:
        return None
    if exif.get(ExifTags.Base.Orientation, 1) == 1:
        return b"Exif\0\0" + image.info["exif"].removeprefix(b"Exif\0\0")
    exif[ExifTags.Base.Orientation] = 1
    try:
        return exif.tobytes()
    except (ValueError, TypeError, OverflowError):  # some cameras write tags that Pillow cannot
        return None


def _check_whole_scan(path: Path, *, is_cmyk: bool) -> None:
    """Pillow paints gray whatever a scan lacks, as long as the end marker is there."""
    import simplejpeg

    try:
        colours = "CMYK" if is_cmyk else "GRAY"
        simplejpeg.decode_jpeg(path.read_bytes(), colours, min_height=1, min_width=1, strict=True)
    except ValueError as error:  # its other complaints are about files that decode well
        if "premature end" in str(error).lower() or "instead of RST" in str(error):
            raise EOFError("some of its pixels are missing") from error
