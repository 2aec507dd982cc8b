"""Which pages of a TIFF hold its image, in what order, and which only go with them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from logging import ERROR
from pathlib import Path
from typing import Any

import tifffile

from vpcli.files.images.conventions import captured_log
from vpcli.files.selection import Undecided
from vpcli.support.checks import Refusal, describe_shape, first_few

Page = Any  # tifffile's types admit None nearly everywhere

_PREVIEW_SHARE = 1 / 4  # of an image's pixels; a page with more could be meant as well
_OME_FILE = re.compile(r"<(?:\w+:)?UUID\b[^>]*>([^<]*)</(?:\w+:)?UUID>")


@dataclass(frozen=True)
class Pages:
    """The pages of one TIFF, sorted into the image itself and those that only go with it."""

    every: list[Page]  # in the file's order, each followed by those that hang from it
    planes: list[Page]  # of the image, in the order of its axes
    shape: tuple[int, ...]
    axes: str  # a letter for each, such as "TZCYX"
    masks: dict[int, Page]  # by the offset of the plane that each belongs to
    overviews: list[tuple[Page, Page]]  # each smaller copy, with its plane
    others: list[Page]  # previews, labels, and series that were not chosen
    name: str | None = None  # of the series, where there is a choice
    are_mixed: bool = False  # they belong to several stacks, in no known way
    block: int | None = None  # where the pixels start, if one directory stands for all pages


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """A TIFF by itself, with every directory read as it stands."""
    # tifffile only logs a broken chain of pages, which could pass for a single image. For
    # ScanImage it would count the pages from the file's size, and can miss the last.
    with (
        captured_log("tifffile", ERROR, harmless="shaped series"),
        tifffile.TiffFile(path, is_scanimage=False, _multifile=False) as file,
    ):
        yield file


def find_pages(file: Any, wanted: str | None) -> Pages:
    """Sort a file's pages. ``wanted`` names a series, where its images differ in size or type."""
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
    arranged = _arranged(file, planes)
    return Pages(every, masks=masks, overviews=overviews, others=others, name=name, **arranged)


def describe_page(page: Page) -> str:
    return f"{describe_shape(_sides(page))} image"


def is_one_of_a_set(file: Any) -> bool:
    """Whether an OME-TIFF's description names other files that hold planes or metadata."""
    if not file.is_ome:
        return False
    text = file.ome_metadata
    own = re.search(r"<(?:\w+:)?OME\b[^>]*\sUUID=[\"']([^\"']*)", text)
    named = {uuid.strip() for uuid in _OME_FILE.findall(text)} | ({own[1]} if own else set())
    return len(named) > 1 or "BinaryOnly" in text


def without_own_name(description: str) -> str:
    """An OME description that no longer points at the input, which it does by the file's name."""
    return _OME_FILE.sub("", description)


def _sides(page: Page) -> tuple[int, int]:
    return page.imagelength, page.imagewidth


def _is_overview(page: Page, plane: Page) -> bool:
    is_alike = all(
        getattr(page, name) == getattr(plane, name)
        for name in ("dtype", "bitspersample", "samplesperpixel", "imagedepth")
    )
    return is_alike and page.is_reduced and (page.colormap is None) == (plane.colormap is None)


def _chosen_series(pages: list[Page], wanted: str | None) -> tuple[list[Page], str | None]:
    """The pages of one size and type: those that are ``wanted``, or else by far the largest."""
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
    """The order and the axes that the file's description gives its planes, if it covers them all.

    Several series of one shape, such as the positions of a stage, gain an axis that counts them.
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
