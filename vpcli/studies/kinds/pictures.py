"""Pictures as rows of a study's table, so that figures can be redrawn from the table alone."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from vpcli.figures.score_tables import case_names, metric_columns, score_text, variant_names
from vpcli.methods.metrics import SSIM_WINDOW
from vpcli.studies.kinds.study import CROPS, Row
from vpcli.studies.sources import Source
from vpcli.support.arrays import Array

_MOST_CASES = 12  # of which the zoomed squares are shown


def check_gray(source: Source) -> None:
    shape = source.values.shape
    if source.axis is not None or len(shape) != 2 or min(shape) < SSIM_WINDOW:
        raise ValueError(
            f"inputs: list one gray image of {SSIM_WINDOW} pixels a side or more, not {source.name}"
        )


def is_displayable(source: Source) -> bool:
    """Whether a figure may show an input's pixels.

    Lena, which is also the eighth image of Set12, is for tables and curves only.
    """
    return source.name != "lena" and not (source.is_benchmark and source.name == "08")


def check_displayable(source: Source) -> None:
    check_gray(source)
    if not is_displayable(source):
        raise ValueError("inputs: lena is never displayed; choose another image")


def picture_of(source: Source) -> Iterator[Row]:
    return panel(source, "original", source.layout().planes[0] * 255 / source.peak())


def panel(
    source: Source,
    label: str,
    pixels: Array,
    corner: tuple[int, int] = (0, 0),
    *,
    is_map: bool = False,
) -> Iterator[Row]:
    """Encode a picture as rows of a study's table, one for each row of its pixels.

    A part of an image has its top left at ``corner``.
    """
    shown = pixels.clip(0, 1).round(2) if is_map else pixels.clip(0, 255).round().astype(int)
    labels = {**source.labels(), "panel": label, "is_map": is_map, "left": corner[1]}
    for row, line in enumerate(shown.tolist(), start=corner[0]):
        yield {**labels, "row": row, "pixels": " ".join(map(str, line))}


def check_zoom(zoom: list[int] | None, sources: Sequence[Source]) -> None:
    if zoom is None or not sources:
        return
    if not (images := [source for source in sources if _is_shown(source)]):
        raise ValueError("zoom: no input is an image that may be shown; leave zoom out")
    top, left, side = zoom
    for source in images:
        height, width = _first_page(source, source.values).shape[:2]
        if side < 2 or top + side > height or left + side > width:
            raise ValueError(
                f"zoom: [top, left, side] must be a square inside {source.name}, which is "
                f"{height} x {width}"
            )


def crops(zoom: list[int] | None, clean: Source, noisy: Array, result: Array) -> Row:
    """Encode the square ``zoom`` of the clean, noisy and denoised image as an entry of a row."""
    if zoom is None or not _is_shown(clean):
        return {}
    top, left, side = zoom
    pages = [_first_page(clean, values) for values in (clean.values, noisy, result)]
    black, white = float(pages[0].min()), float(pages[0].max())
    squares = np.array([page[top : top + side, left : left + side] for page in pages], float)
    shades = np.clip((squares - black) * 255 / (white - black or 1), 0, 255).round().astype(int)
    return {CROPS: [side, *(" ".join(map(str, shade.ravel())) for shade in shades)]}


def crops_table(frame: pd.DataFrame, rows: list[Row]) -> pd.DataFrame:
    """Make the table of a study's zoomed squares, with a row and a caption for each picture."""
    cases, names = case_names(frame), variant_names(frame)
    scores = score_text(frame, metric_columns(frame)[0])
    by_case: dict[str, list[int]] = {}
    for index in (index for index, row in enumerate(rows) if CROPS in row):
        by_case.setdefault(cases[index], []).append(index)
    pictures = []
    for case, group in list(by_case.items())[:_MOST_CASES]:
        side, clean, noisy, _ = rows[group[0]][CROPS]
        panels = [("clean", "", clean), ("noisy", "", noisy)]
        panels += [(names[index], scores[index], rows[index][CROPS][-1]) for index in group]
        pictures += [
            {"case": case, "panel": name, "caption": caption, "side": side, "pixels": pixels}
            for name, caption, pixels in panels
        ]
    return pd.DataFrame(pictures)


def _is_shown(source: Source) -> bool:
    return source.layout().is_image and is_displayable(source)


def _first_page(source: Source, values: Array) -> Array:
    """Return an image's first page: in RGB if it has three channels, or else its first channel."""
    channels = source.layout().units(values)[0]
    return np.moveaxis(channels, 0, -1) if len(channels) == 3 else channels[0]
