"""Read and write TIFF of any sample type: one image, a stack of pages, or the bands of a map."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from vpcli.files.dataset import Axes, Dataset, Origin, StaysOnDisk, stand_in
from vpcli.files.images import conventions, tiff_pages, tiff_tags
from vpcli.files.images.tiff_copy import TiffCopy
from vpcli.files.images.tiff_pages import Page, Pages
from vpcli.files.metadata import ImageForm, ReadPages, Storage, WritePages
from vpcli.files.selection import Selection
from vpcli.files.writer import Quantity, Writer
from vpcli.methods.arrangement import CHANNEL, PAGE, SAMPLE
from vpcli.methods.parts import Window
from vpcli.support.arrays import Array, Shape
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_image_shape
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
    """Turns a TIFF's stored samples upright with their colours last, and back."""

    shape: tuple[int, ...]  # as stored, without axes of length 1
    colour_axis: int  # it moves to the end
    orientation: int
    white: int | None  # in an image of one bit, the bit that stands for white

    def shown(self, stored: Array) -> Array:
        arranged = np.moveaxis(stored.reshape(self.shape), self.colour_axis, -1)
        return conventions.upright(arranged, self.orientation)

    def stored(self, shown: Array) -> Array:
        inverse = {6: 8, 8: 6}.get(self.orientation, self.orientation)
        samples = np.moveaxis(conventions.upright(shown, inverse), -1, self.colour_axis)
        if self.white is None or shown.dtype.kind == "f":
            return samples if self.white != 0 else 255 - samples
        return ((conventions.black_or_white(samples) > 0) == self.white).astype(np.uint8)


def read(path: Path, selection: Selection, stays_on_disk: StaysOnDisk) -> Dataset:
    with tiff_pages.opened(path, selection.variable) as pages:
        if _is_plain_stack(pages):
            stack = _dataset(path, pages, loads=False)
            if stack.storage.stream and stays_on_disk(stack):
                return stack
        return _dataset(path, pages, loads=True, is_exact=selection.is_exact)


def _is_plain_stack(pages: Pages) -> bool:
    """Whether a TIFF is a stack that can be streamed: no palette, map bands or one-bit pixels."""
    page = pages.planes[0]
    is_plain = page.colormap is None and page.bitspersample > 1 and not _channels(page)[2]
    return bool(is_plain and page.imagedepth == 1 and math.prod(pages.shape) > page.size)


def _dataset(path: Path, pages: Pages, *, loads: bool, is_exact: bool = False) -> Dataset:
    file, page = pages.file, pages.planes[0]
    colours, alpha, has_bands = _channels(page)
    view, axes = _view_of(pages, has_bands=has_bands)
    stored, gaps = stand_in(pages.shape, page.dtype), None
    if loads:
        stored, gaps = tiff_pages.read_samples(pages)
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
        pages, shape=values.shape, orientation=view.orientation, is_looked_up=is_looked_up
    )
    tags["tiff"] |= {} if is_single else {"axes": axes, "bands": has_bands}
    tags |= {"lut": table.tolist()} if table is not None and not is_looked_up else {}

    letters = {"Y": SAMPLE, "X": SAMPLE, "S": PAGE if has_bands else CHANNEL}
    bits, marker = tags["tiff"].get("bits"), tiff_pages.nodata(page)
    is_one_of_a_set = tiff_tags.is_one_of_a_set(file)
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
        layout = values.shape, axes.index("Y"), -3 if page.axes == "SYX" else -1, values.itemsize
        return dataset.with_storage(stream=_Stream(path, pages.name, *layout, takes_floats))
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
    """Return the bytes of a new TIFF, with the tags and any mask that the dataset carries."""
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
    """Return a standard error or a derivative as an image with only the source's coordinates."""
    form = ImageForm(tiff_tags.locating(source.origin.form.tags))
    return replace(quantity.dataset(source, form), axis=None, roles="", mask=None)


def as_stored(content: object, dataset: Dataset, suffix: str) -> Array:
    is_one_bit = dataset.origin.rewrite and ImageForm.of(dataset.origin.form).is_one_bit
    is_one_bit = is_one_bit and dataset.values.dtype.kind != "f"
    with silenced():  # writing the copy gives the warning
        return conventions.black_or_white(dataset.values) if is_one_bit else dataset.values


def _write_copy(
    path: Path, dataset: Dataset, view: _View, takes_floats: bool, values: Array, place: Path
) -> None:
    """Write new ``values`` to ``place`` in a copy of the TIFF, or if that fails in a new TIFF."""
    gaps = dataset.gaps
    fills_gaps = gaps is not None and not np.array_equal(
        values[gaps], dataset.values[gaps], equal_nan=True
    )
    if takes_floats or values.dtype == dataset.values.dtype:
        with suppress(OverflowError), tiff_pages.opened(path, dataset.origin.variable) as pages:
            stored = view.stored(values)
            with place.open("wb+") as handle:
                copy = TiffCopy(pages.file, handle)
                copy.put(pages, stored, fills_gaps=fills_gaps)
                copy.finish(pages, stored.dtype)
            return
    changed = replace(dataset, values=values, gaps=None if fills_gaps else gaps)
    place.write_bytes(write(changed, ".tiff"))


def _channels(page: Page) -> tuple[int, tuple[int, ...], bool]:
    """Return a TIFF page's number of colours, its alpha samples, and whether it is multi-band."""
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
    """Return the `_View` that turns a TIFF's samples upright, and its axes, such as "ZYXS"."""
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
    """Return a TIFF page's palette as rows of 8-bit RGB, or None if it has no palette."""
    if page.photometric != PHOTOMETRIC.PALETTE:
        return None
    return np.asarray(page.colormap.T >> (8 if page.colormap.max() > 255 else 0), np.uint8)


def _facts(pages: Pages, *, axes: str) -> dict[str, Any]:
    others = list(dict.fromkeys(f"a {tiff_pages.describe_page(page)}" for page in pages.others))
    facts = {"axes": axes, "bits": int(pages.planes[0].bitspersample == 1), "other_images": others}
    return {key: value for key, value in facts.items() if value}


def _as_bands(dataset: Dataset) -> tuple[Array, dict[str, Any]]:
    """Return a multi-band map's values, and the arguments of ``tifffile.imwrite`` for its bands."""
    tags = dataset.origin.form.tags["tiff"]
    kinds = tags.get("extrasamples") or ()
    return dataset.values, {
        "photometric": tags.get("photometric", "minisblack"),
        "planarconfig": "contig" if tags["axes"].endswith("S") else "separate",
        "extrasamples": kinds if any(kinds) or "photometric" in tags else None,
    }


def _as_pictures(dataset: Dataset) -> tuple[Array, dict[str, Any]]:
    """Return an image or a stack in TIFF's order of axes, and tifffile's colour arguments."""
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


@dataclass(frozen=True)
class _Stream:
    """A TIFF stack that is read and written a window of consecutive pages at a time."""

    path: Path
    series: str | None
    shape: Shape  # the pages' axes, the rows and columns, and then any colours
    page_axes: int
    colour_axis: int  # of a stored page
    itemsize: int
    takes_floats: bool
    chunks, cannot_fill_gaps_of = None, "a TIFF"

    def check_size(self, shape: Shape) -> None:
        height, width, *colours = shape[self.page_axes :]
        pages = math.prod(shape[: self.page_axes])
        check_image_shape(
            height, width, channels=math.prod(colours), pages=pages, itemsize=self.itemsize
        )

    @contextmanager
    def reading(self) -> Iterator[ReadPages]:
        with tiff_pages.opened(self.path, self.series) as pages:

            def read(window: Window) -> tuple[Array, Array | None]:
                def shown(stored: Array) -> Array:
                    arranged = np.moveaxis(stored, self.colour_axis, -1)
                    return arranged.reshape([part.stop - part.start for part in window])

                stored, gaps = tiff_pages.read_samples(self._within(pages, window))
                return shown(stored), None if gaps is None else shown(gaps)

            yield read

    @contextmanager
    def copying(self, place: Path, dtype: np.dtype) -> Iterator[WritePages]:
        with tiff_pages.opened(self.path, self.series) as pages:
            if dtype != pages.planes[0].dtype and not self.takes_floats:
                raise Refusal(
                    "a TIFF of this kind cannot be streamed into floats; leave `float` out"
                )

            def write(window: Window, values: Array) -> None:
                planes = values.reshape(-1, *self.shape[self.page_axes :])
                stored = np.moveaxis(planes, -1, self.colour_axis)
                copy.put(self._within(pages, window), stored, fills_gaps=False)

            try:
                with place.open("wb+") as handle:
                    copy = TiffCopy(pages.file, handle)
                    yield write
                    copy.finish(pages, dtype)
            except OverflowError:
                raise Refusal(
                    "the output would pass the 4 GB that this TIFF can hold; "
                    "convert the input to BigTIFF first, as tiffcp -8 does"
                ) from None

    def _within(self, pages: Pages, window: Window) -> Pages:
        """Return a TIFF's ``pages`` narrowed to the planes that the slices in ``window`` select."""
        parts, counts = window[: self.page_axes], self.shape[: self.page_axes]
        first = int(np.ravel_multi_index([part.start for part in parts], counts))
        count = math.prod(part.stop - part.start for part in parts)
        page = pages.planes[0]
        some = replace(pages, shape=(count, *page.shape))
        if pages.block is not None:
            return replace(some, block=pages.block + first * page.nbytes)
        return replace(some, planes=pages.planes[first : first + count])


WRITER = Writer(stored_type, write, for_quantity, as_stored=as_stored, arranged=arranged)
