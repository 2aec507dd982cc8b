"""The same square of each image: clean, noisy, and under each method."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from vpcli.figures.score_tables import case_names, metric_columns, score_text, variant_names
from vpcli.studies.kinds.pictures import is_displayable
from vpcli.studies.kinds.protocol import Square
from vpcli.studies.kinds.study import CROPS, Row
from vpcli.studies.sources import Source
from vpcli.support.arrays import Array

_MOST_CASES = 12


def check_zoom(zoom: Square | None, sources: Sequence[Source]) -> None:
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


def crops(zoom: Square | None, clean: Source, noisy: Array, result: Array) -> Row:
    """The crops of the clean, the noisy and the denoised image, as one entry of a result's row."""
    if zoom is None or not _is_shown(clean):
        return {}
    top, left, side = zoom
    pages = [_first_page(clean, values) for values in (clean.values, noisy, result)]
    black, white = float(pages[0].min()), float(pages[0].max())
    squares = np.array([page[top : top + side, left : left + side] for page in pages], float)
    shades = np.clip((squares - black) * 255 / (white - black or 1), 0, 255).round().astype(int)
    return {CROPS: [side, *(" ".join(map(str, shade.ravel())) for shade in shades)]}


def crops_table(frame: pd.DataFrame, rows: list[Row]) -> pd.DataFrame:
    """The table of the crops, with one row for each picture, from the study's rows and table."""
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
    """The first page of an array: in colour if it has three channels, or else the first."""
    channels = source.layout().units(values)[0]
    return np.moveaxis(channels, 0, -1) if len(channels) == 3 else channels[0]
