"""TIFF, of any sample type: one image, a stack of pages, or the bands of a map."""

import io
import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from vpcli.files.dataset import Axes, Dataset, Origin, StaysOnDisk, stand_in
from vpcli.files.forms import ImageForm
from vpcli.files.images import conventions, tiff_pages, tiff_samples, tiff_tags
from vpcli.files.images.tiff_pages import Page, Pages
from vpcli.files.images.tiff_samples import TiffStream
from vpcli.files.selection import Selection
from vpcli.files.storage import Storage
from vpcli.files.writer import Quantity, Writer
from vpcli.methods.arrangement import CHANNEL, PAGE, SAMPLE
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.warning import silenced

# The colour channels of each supported colour model.
_COLOURS = {
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
_JPEG = (tifffile.COMPRESSION.JPEG, tifffile.COMPRESSION.OJPEG)
# Files of other kinds state the type of their samples in structures of their own.
_OPEN_TO_FLOATS = {"uniform", "shaped", "imagej", "ome", "geotiff", "gdal"}
_LARGEST_CLASSIC = 2**32 - 2**25  # bytes of pixels; more need BigTIFF


@dataclass(frozen=True)
class _View:
    """The rearrangement of a TIFF's stored samples into the methods' order of axes, and back."""

    shape: tuple[int, ...]  # as stored, without axes of length 1
    colour_axis: int  # it moves to the end
    orientation: int
    white: int | None  # in an image of one bit, the bit that stands for white

    def shown(self, stored: Array) -> Array:
        arranged = np.moveaxis(stored.reshape(self.shape), self.colour_axis, -1)
        return conventions.upright(arranged, self.orientation)

    def stored(self, shown: Array) -> Array:
        turned_back = conventions.upright(
            shown, {6: 8, 8: 6}.get(self.orientation, self.orientation)
        )
        samples = np.moveaxis(turned_back, -1, self.colour_axis)
        if self.white is None or shown.dtype.kind == "f":
            return samples if self.white != 0 else 255 - samples
        return ((conventions.black_or_white(samples) > 0) == self.white).astype(np.uint8)


def read(path: Path, selection: Selection, stays_on_disk: StaysOnDisk) -> Dataset:
    with tiff_pages.opened(path) as file:
        pages = tiff_pages.find_pages(file, selection.variable)
        if _is_plain_stack(pages):
            stack = _dataset(path, file, pages, loads=False)
            if stack.storage.stream and stays_on_disk(stack):
                return stack
        return _dataset(path, file, pages, loads=True, is_exact=selection.is_exact)


def _is_plain_stack(pages: Pages) -> bool:
    """Whether a stack can be streamed: it has no palette, no bands and no single bits."""
    page = pages.planes[0]
    is_plain = page.colormap is None and page.bitspersample > 1 and not _channels(page)[2]
    return bool(is_plain and page.imagedepth == 1 and math.prod(pages.shape) > page.size)


def _dataset(
    path: Path, file: Any, pages: Pages, *, loads: bool, is_exact: bool = False
) -> Dataset:
    page = pages.planes[0]
    colours, alpha, has_bands = _channels(page)
    view, axes = _view_of(pages, has_bands=has_bands)
    stored, gaps = stand_in(pages.shape, page.dtype), None
    if loads:
        stored, gaps = tiff_samples.read_samples(file, pages)
    values, gaps = view.shown(stored), None if gaps is None else view.shown(gaps)

    table = _colour_table(page)
    is_for_display = is_exact or file.is_imagej  # ImageJ has no pictures with a palette
    is_looked_up = table is not None and not (is_for_display or conventions.is_look_up_table(table))
    if is_looked_up and table is not None:
        values, gaps = conventions.collapse_gray(table.take(values, axis=0)), None
        axes += "S" * (values.ndim - len(axes))
    elif view.white is not None:
        values = np.uint8(255) * (values == view.white)
    is_single = axes in ("YX", "YXS") and not has_bands
    tags = tiff_tags.read_tags(
        file, pages, shape=values.shape, orientation=view.orientation, is_looked_up=is_looked_up
    )
    tags["tiff"] |= {} if is_single else {"axes": axes, "bands": has_bands}
    tags |= {"lut": table.tolist()} if table is not None and not is_looked_up else {}

    letters = {"Y": SAMPLE, "X": SAMPLE, "S": PAGE if has_bands else CHANNEL}
    bits, marker = tags["tiff"].get("bits"), tiff_samples.nodata(page)
    is_one_of_a_set = tiff_pages.is_one_of_a_set(file)
    dataset = Dataset(
        values,
        roles="" if is_single else "".join(letters.get(axis, PAGE) for axis in axes),
        axes=Axes(
            depth=next((axes.index(axis) for axis in "ZT" if axis in axes), None),
            makes_volumes=not (pages.are_mixed or is_one_of_a_set),
            cmyk=page.photometric == PHOTOMETRIC.SEPARATED and not has_bands,
            has_extra_colours=not has_bands and not alpha and page.samplesperpixel > colours,
            alpha_bands=alpha if has_bands else (),
        ),
        gaps=gaps,
        mask=gaps if pages.masks else None,
        markers=() if marker is None or is_looked_up else (marker,),
        storage=Storage(span=(0, 2**bits - 1) if bits else None),
        origin=Origin(
            variable=pages.name,
            form=ImageForm(
                tags,
                profile=page.iccprofile,
                is_one_bit=page.bitspersample == 1,
                is_one_of_a_set=is_one_of_a_set,
            ),
            extras=tiff_tags.inventory(pages, is_looked_up=is_looked_up),
            facts=_facts(pages, axes="" if is_single else axes),
        ),
    )
    if is_looked_up or is_one_of_a_set or page.compression == tifffile.COMPRESSION.OJPEG:
        return dataset
    takes_floats = file.flags <= _OPEN_TO_FLOATS and pages.block is None
    takes_floats &= not (file.is_ome and pages.others)  # its description serves them too
    if not loads:
        layout = values.shape, axes.index("Y"), values.itemsize
        return dataset.with_storage(stream=TiffStream(path, pages.name, *layout, takes_floats))
    copy = partial(_write_copy, path, dataset, view, takes_floats)
    return dataset.with_origin(rewrite=lambda new: partial(copy, new))


def stored_type(dataset: Dataset, suffix: str) -> np.dtype:
    if ImageForm.of(dataset.origin.form).is_one_of_a_set:
        raise Refusal(
            "the input is one file of an OME-TIFF set, so this would open with the others' old "
            "planes; join the set into one file first, as bfconvert does, or write .npy"
        )
    dtype = dataset.values.dtype
    is_unknown_to_tiff = dtype.kind == "b" or dtype.itemsize > 8
    return np.dtype(np.float64) if is_unknown_to_tiff else dtype.newbyteorder("=")


def arranged(dataset: Dataset, array: Array, suffix: str) -> Array:
    has_bands = dataset.origin.form.tags.get("tiff", {}).get("bands")
    return array if has_bands else dataset.in_space_order(array)


def write(dataset: Dataset, suffix: str) -> bytes:
    """A new file, with the tags that the dataset carries."""
    tags, dtype = dataset.origin.form.tags.get("tiff", {}), dataset.values.dtype
    options = tiff_tags.write_options(dataset.origin.form.tags, dataset.values.shape, dtype)
    values, layout = _as_bands(dataset) if tags.get("bands") else _as_pictures(dataset)
    if "order" in tags:  # the description says which page holds which plane
        page_axes = len(tags["axes"]) - 2 - ("S" in tags["axes"])
        values = values.reshape(-1, *values.shape[page_axes:])[tags["order"]]
    bits = tags.get("bits") if dtype.kind == "u" else None
    colours = dataset.origin.form.tags.get("lut")
    if colours and dtype.kind == "u" and layout["photometric"] == "minisblack":
        table = np.zeros((3, 2 ** (bits or 8 * dtype.itemsize)), np.uint16)
        table[:, : len(colours)] = 257 * np.transpose(colours)
        layout |= {"photometric": "palette", "colormap": table}
    needs_its_shape = dataset.is_stack and (not tags or tags.get("needs_shape"))
    buffer = io.BytesIO()
    tifffile.imwrite(
        buffer,
        values,
        bigtiff=values.nbytes > _LARGEST_CLASSIC,
        bitspersample=bits,
        iccprofile=ImageForm.of(dataset.origin.form).profile,
        metadata={} if needs_its_shape else None,  # tifffile notes it in a description
        **options,
        **layout,
    )
    # A mask goes into the next page, as GDAL stores it.
    if dataset.mask is not None and dataset.gaps is not None and not dataset.is_stack:
        is_valid = ~np.atleast_3d(dataset.mask).any(axis=2)
        buffer.seek(0)
        as_mask: dict[str, Any] = {"subfiletype": 4, "photometric": "mask", "metadata": None}
        as_mask["append"] = "force"
        tifffile.imwrite(buffer, is_valid, compression="zlib", **as_mask)
    return buffer.getvalue()


def for_quantity(quantity: Quantity, source: Dataset) -> Dataset:
    """An image of the quantity, for a TIFF whose lines were read as signals."""
    form = ImageForm(tiff_tags.locating(source.origin.form.tags))
    return replace(quantity.dataset(source, form), axis=None, roles="", mask=None)


def as_stored(content: object, dataset: Dataset, suffix: str) -> Array:
    is_one_bit = dataset.origin.rewrite and ImageForm.of(dataset.origin.form).is_one_bit
    is_one_bit = is_one_bit and dataset.values.dtype.kind != "f"
    with silenced():  # it has been said
        return conventions.black_or_white(dataset.values) if is_one_bit else dataset.values


def _write_copy(
    path: Path, dataset: Dataset, view: _View, takes_floats: bool, values: Array, place: Path
) -> None:
    """A copy of the file with new values, or else a new file where a copy cannot hold them."""
    gaps = dataset.gaps
    fills_gaps = gaps is not None and not np.array_equal(
        values[gaps], dataset.values[gaps], equal_nan=True
    )
    if takes_floats or values.dtype == dataset.values.dtype:
        with suppress(OverflowError), tiff_pages.opened(path) as file:
            pages = tiff_pages.find_pages(file, dataset.origin.variable)
            stored = view.stored(values)
            with tiff_samples.copying(file, pages, place, stored.dtype) as copy:
                tiff_samples.put(copy, pages, stored, fills_gaps=fills_gaps)
            return
    place.write_bytes(
        write(replace(dataset, values=values, gaps=None if fills_gaps else gaps), ".tiff")
    )


def _channels(page: Page) -> tuple[int, tuple[int, ...], bool]:
    """How many colours a pixel has, which samples are alpha, and whether all are bands."""
    model = page.photometric
    if model == PHOTOMETRIC.YCBCR and page.compression in _JPEG:
        model = PHOTOMETRIC.RGB  # the decoder converts it
    extra = page.samplesperpixel - _COLOURS.get(model, 0)
    if model not in _COLOURS or extra < 0 or (extra and model == PHOTOMETRIC.PALETTE):
        raise Refusal(
            f"its {page.samplesperpixel} channels are not gray, RGB or CMYK; "
            "save each channel as a file of its own"
        )
    colours, kinds = _COLOURS[model], page.extrasamples
    if not kinds and extra == 1 and model == PHOTOMETRIC.RGB:  # old programs did not say so
        kinds = (EXTRASAMPLE.UNASSALPHA,)
    alpha = tuple(colours + place for place, kind in enumerate(kinds[:extra]) if kind)
    is_picture_with_alpha = extra == len(alpha) == 1 and model != PHOTOMETRIC.SEPARATED
    is_rgb_and_more = model == PHOTOMETRIC.RGB and not alpha
    return colours, alpha, bool(extra) and not is_picture_with_alpha and not is_rgb_and_more


def _view_of(pages: Pages, *, has_bands: bool) -> tuple[_View, str]:
    """The `_View` of a TIFF's pages, and the letters that name its axes."""
    page = pages.planes[0]
    kept = [i for i, axis in enumerate(pages.axes) if pages.shape[i] > 1 or axis in "YX"]
    shape, axes = tuple(pages.shape[i] for i in kept), "".join(pages.axes[i] for i in kept)
    colour_axis = -1
    if "S" in axes and not has_bands:
        colour_axis, axes = axes.index("S"), axes.replace("S", "") + "S"
    is_single = axes in ("YX", "YXS") and not has_bands
    orientation = int(page.tags.valueof("Orientation", 1)) if is_single else 1
    is_one_bit = page.bitspersample == 1 and page.photometric != PHOTOMETRIC.PALETTE
    white = int(page.photometric != PHOTOMETRIC.MINISWHITE) if is_one_bit else None
    return _View(shape, colour_axis, orientation, white), axes


def _colour_table(page: Page) -> Array | None:
    """The 8-bit colours of a page that has a palette, one a row."""
    if page.photometric != PHOTOMETRIC.PALETTE:
        return None
    return np.asarray(page.colormap.T >> (8 if page.colormap.max() > 255 else 0), np.uint8)


def _facts(pages: Pages, *, axes: str) -> dict[str, Any]:
    facts = {
        "axes": axes,
        "bits": pages.planes[0].bitspersample == 1 and 1,
        "other_images": list(
            dict.fromkeys(f"a {tiff_pages.describe_page(p)}" for p in pages.others)
        ),
    }
    return {key: value for key, value in facts.items() if value}


def _as_bands(dataset: Dataset) -> tuple[Array, dict[str, Any]]:
    """The values of a map, and the arguments of tifffile that lay them out."""
    tags = dataset.origin.form.tags["tiff"]
    kinds = tags.get("extrasamples") or ()
    return dataset.values, {
        "photometric": tags.get("photometric", "minisblack"),
        "planarconfig": "contig" if tags["axes"].endswith("S") else "separate",
        "extrasamples": kinds if any(kinds) or "photometric" in tags else None,
    }


def _as_pictures(dataset: Dataset) -> tuple[Array, dict[str, Any]]:
    """The values of an image or a stack, and the arguments of tifffile that lay them out."""
    tags = dataset.origin.form.tags.get("tiff", {})
    values = dataset.in_space_order(dataset.values)
    channels = values.shape[-1] if CHANNEL in dataset.arrangement().roles else 0
    is_inverted = tags.get("photometric") == PHOTOMETRIC.MINISWHITE
    gray = "miniswhite" if is_inverted else "minisblack"
    model = gray if channels - dataset.has_alpha <= 1 else "rgb"
    layout: dict[str, Any] = {"photometric": "separated" if dataset.axes.cmyk else model}
    if dataset.has_alpha or dataset.axes.has_extra_colours:
        layout["extrasamples"] = tags.get("extrasamples") or ["unassalpha"]
    if channels == 1:
        values = values[..., 0]
    elif channels:
        layout["planarconfig"] = "separate" if tags.get("planar") else "contig"
        values = np.moveaxis(values, -1, -3) if tags.get("planar") else values
    return values, layout


WRITER = Writer(stored_type, write, for_quantity, as_stored=as_stored, arranged=arranged)
