"""Read a TIFF's pages: which of them hold the image, in what order, and their samples."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from logging import ERROR
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile

from vpcli.files.images.conventions import captured_log
from vpcli.files.selection import Undecided
from vpcli.support.arrays import Array, equal_to
from vpcli.support.checks import Refusal, describe_shape, first_few
from vpcli.support.limits import check_image_shape

Page = Any  # tifffile's types admit None nearly everywhere

NODATA = 42113  # GDAL's tag
_PREVIEW_SHARE = 1 / 4  # of an image's pixels; a page with more could be meant as well


@dataclass(frozen=True)
class Pages:
    """A TIFF's pages, sorted into the planes of the image, masks, overviews and other images."""

    file: Any  # the open tifffile.TiffFile
    every: list[Page]  # in the file's order, each followed by those that hang from it
    masks: dict[int, Page]  # by the offset of the plane that each belongs to
    overviews: list[tuple[Page, Page]]  # each smaller copy, with its plane
    others: list[Page]  # previews, labels, and series that were not chosen
    name: str | None  # of the series, where there is a choice
    planes: list[Page]  # of the image, in the order of its axes
    shape: tuple[int, ...]
    axes: str  # a letter for each, such as "TZCYX"
    are_mixed: bool = False  # they belong to several stacks, in no known way
    block: int | None = None  # where the pixels start, if one directory stands for all pages


@contextmanager
def opened(path: Path, series: str | None) -> Iterator[Pages]:
    """Open a TIFF without its sibling files, and yield its `Pages` for the chosen ``series``."""
    # tifffile only logs a broken chain of pages, which could pass for a single image. For
    # ScanImage it would count the pages from the file's size, and can miss the last.
    with (
        captured_log("tifffile", ERROR, harmless="shaped series"),
        tifffile.TiffFile(path, is_scanimage=False, _multifile=False) as file,
    ):
        yield _find_pages(file, series)


def _find_pages(file: Any, wanted: str | None) -> Pages:
    """Sort a TIFF's pages into planes, masks and overviews. ``wanted`` picks one of its series."""
    chain = [page.aspage() for page in file.pages]
    planes, name = _chosen_series([p for p in chain if not p.is_reduced and not p.is_mask], wanted)
    offsets = {plane.offset for plane in planes}
    every, masks, overviews, others = [], {}, [], []
    plane = None  # the last one that was passed
    for parent in chain:
        if not parent.is_reduced and not parent.is_mask:
            plane = parent if parent.offset in offsets else None
        for page in (parent, *(child.aspage() for child in parent.pages or ())):
            every.append(page)
            # Copies that follow the last plane of a stack could belong to any of its planes.
            follows_its_plane = page is not parent or len(planes) == 1
            if page.offset in offsets:
                continue
            if plane is not None and page.is_mask:
                if _sides(page) == _sides(plane):
                    masks[plane.offset] = page
            elif plane is not None and follows_its_plane and _is_overview(page, plane):
                overviews.append((page, plane))
            elif not page.is_mask:
                others.append(page)
    return Pages(file, every, masks, overviews, others, name, **_arranged(file, planes))


def describe_page(page: Page) -> str:
    return f"{describe_shape(_sides(page))} image"


def _sides(page: Page) -> tuple[int, int]:
    return page.imagelength, page.imagewidth


def _is_overview(page: Page, plane: Page) -> bool:
    is_alike = all(
        getattr(page, name) == getattr(plane, name)
        for name in ("dtype", "bitspersample", "samplesperpixel", "imagedepth")
    )
    return is_alike and page.is_reduced and (page.colormap is None) == (plane.colormap is None)


def _chosen_series(pages: list[Page], wanted: str | None) -> tuple[list[Page], str | None]:
    """Return the pages and the name of the ``wanted`` series, or else of the clearly largest.

    A series is all pages of one size and type. If several are of similar size, the file is refused.
    """
    if not pages:
        raise Refusal("its pages are only thumbnails; export the full image by itself")
    groups = defaultdict(list)
    for page in pages:
        groups[page.shape, page.dtype, page.bitspersample].append(page)
    series = {str(number): group for number, group in enumerate(groups.values(), start=1)}
    if wanted in series:
        return series[wanted], wanted
    areas = {name: math.prod(_sides(group[0])) for name, group in series.items()}
    largest = max(areas, key=areas.__getitem__)
    rivals = [
        name
        for name, group in series.items()
        if areas[name] * len(group) > _PREVIEW_SHARE * areas[largest] * len(series[largest])
        or areas[name] > _PREVIEW_SHARE * areas[largest]
    ]
    if wanted is None and rivals == [largest]:
        return series[largest], None
    listed = [f"{name} ({describe_shape((len(g), *g[0].shape))})" for name, g in series.items()]
    problem = f"there is no series {wanted!r}" if wanted else "its pages differ in size or type"
    raise Undecided(
        f"{problem}; choose one of the series {first_few(listed, 20)} with `variable`",
        () if wanted else list(series),
    )


def _arranged(file: Any, planes: list[Page]) -> dict[str, Any]:
    """Return the order, shape and axes of a TIFF's planes, as keyword arguments for `Pages`.

    They come from the file's description if that covers all planes. Several series of one shape,
    such as the positions of a stage, gain an axis that counts them.
    """
    first, by_index = planes[0], {plane.index: plane for plane in planes}
    flat = {"planes": planes, "shape": (len(planes), *first.shape), "axes": "I" + first.axes}
    series = [each for each in file.series if each.keyframe.index in by_index]
    if not series or series[0].kind == "generic":
        return flat
    shape, axes = series[0].shape, series[0].axes
    counts = [each.size // first.size for each in series]
    if counts[0] > 1 == len(planes) and not file.is_ome:  # ImageJ may write one directory
        if series[0].dataoffset is None:
            raise EOFError("some of its pages are missing")
        return {"planes": planes, "shape": shape, "axes": axes, "block": series[0].dataoffset}
    order = [page and page.index for each in series for page in each]
    covers_all = sum(counts) == len(order) == len(planes) and set(order) == set(by_index)
    is_one_shape = all((each.shape, each.axes) == (shape, axes) for each in series)
    if not (covers_all and is_one_shape and axes.endswith(first.axes)):
        has_stacks = any(count > 1 for count in counts) and len(series) > 1
        has_more_axes = len(axes) > len(first.axes) + 1 and (file.is_ome or file.is_imagej)
        return flat | {"are_mixed": has_stacks or has_more_axes}
    ordered = [by_index[index] for index in order]
    return {"planes": ordered, "shape": (len(series), *shape), "axes": "I" + axes}


# The samples


def read_samples(pages: Pages) -> tuple[Array, Array | None]:
    """Return the samples of a TIFF's ``pages``, and a mask of the missing ones, or None."""
    file, first = pages.file, pages.planes[0]
    height, width, channels = first.imagelength, first.imagewidth, first.samplesperpixel
    count = math.prod(pages.shape) // (height * width * channels)
    check_image_shape(height, width, channels=channels, pages=count, itemsize=first.dtype.itemsize)
    if pages.block is not None:
        stored = first.dtype.newbyteorder(file.byteorder)
        values = file.filehandle.read_array(stored, math.prod(pages.shape), pages.block)
        return values.reshape(pages.shape), None

    values = np.empty((len(pages.planes), *first.shaped), first.dtype)
    gaps = np.zeros(values.shape, bool)  # it takes no memory until it is written to
    has_gaps = False
    for page, samples, missing in zip(pages.planes, values, gaps, strict=True):
        _check_all_there(page, file.filehandle.size)
        page.asarray(out=samples.reshape(page.shape))
        has_gaps |= _mark_gaps(file, page, pages.masks.get(page.offset), samples, missing)
    if (marker := nodata(first)) is not None:
        gaps |= np.isnan(values) if math.isnan(marker) else equal_to(values, marker)
        has_gaps = bool(gaps.any())
    return values.reshape(pages.shape), gaps.reshape(pages.shape) if has_gaps else None


def nodata(page: Page) -> float | None:
    """Return the value that stands for missing data by a TIFF page's GDAL tag, or None."""
    try:
        return float(str(page.tags.valueof(NODATA)).replace(",", "."))
    except ValueError:
        return None


def _check_all_there(page: Page, size: int) -> None:
    """Refuse a TIFF page whose pixels reach beyond the file's ``size`` in bytes.

    A strip or tile without an offset was left unwritten on purpose. Any other must be whole.
    """
    places = list(zip(page.dataoffsets, page.databytecounts, strict=True))
    is_cut = any(start + length > size or bool(start) != bool(length) for start, length in places)
    if is_cut or len(places) < math.prod(page.chunked):
        raise EOFError("some of its pixels are missing")


def _mark_gaps(file: Any, page: Page, mask: Page | None, samples: Array, missing: Array) -> bool:
    """Set ``missing`` where a TIFF page is masked or unwritten. Return whether any sample is."""
    is_lerc = page.compression == tifffile.COMPRESSION.LERC and samples.dtype.kind == "f"
    if mask is None and not is_lerc and all(page.databytecounts):
        return False
    if mask is not None:
        missing |= mask.asarray(squeeze=False) == 0
    places = zip(segment_windows(page), page.dataoffsets, page.databytecounts, strict=False)
    for window, start, length in places:
        if not length:
            missing[window] = True
        elif is_lerc:  # it keeps NaN in a mask of its own, which tifffile does not read
            file.filehandle.seek(start)
            _, valid = imagecodecs.lerc_decode(file.filehandle.read(length), masks=True)
            if valid is not None:
                _, rows, columns, _ = samples[window].shape
                samples[window][:, ~valid[:rows, :columns]] = np.nan
            missing[window] |= np.isnan(samples[window])
    return bool(missing.any())


def segment_windows(page: Page) -> Iterator[tuple[int, slice, slice, slice]]:
    """Yield the index of each strip or tile of a TIFF page, into an array of ``page.shaped``."""
    planes, *lengths, _ = page.shaped
    steps = segment_shape(page)
    starts = (range(0, length, step) for length, step in zip(lengths, steps, strict=True))
    for plane, *corner in product(range(planes), *starts):
        depth, rows, columns = (slice(at, at + n) for at, n in zip(corner, steps, strict=True))
        yield plane, depth, rows, columns


def segment_shape(page: Page) -> tuple[int, int, int]:
    if page.is_tiled:
        return page.tiledepth, page.tilelength, page.tilewidth
    return 1, page.rowsperstrip, page.imagewidth
