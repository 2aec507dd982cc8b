"""Pictures as rows of a study's table, so that figures can be redrawn from the table alone."""

from vpcli.methods.metrics import SSIM_WINDOW
from vpcli.studies.kinds.study import Row
from vpcli.studies.sources import Source
from vpcli.support.arrays import Array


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


def picture_of(source: Source) -> list[Row]:
    return panel(source, "original", source.layout().planes[0] * 255 / source.peak())


def panel(
    source: Source,
    label: str,
    pixels: Array,
    corner: tuple[int, int] = (0, 0),
    *,
    is_map: bool = False,
) -> list[Row]:
    """A picture as rows of a study's table, one for each row of its pixels.

    A part of an image has its top left at ``corner``.
    """
    shown = pixels.clip(0, 1).round(2) if is_map else pixels.clip(0, 255).round().astype(int)
    labels = {**source.labels(), "panel": label, "is_map": is_map, "left": corner[1]}
    return [
        {**labels, "row": row, "pixels": " ".join(map(str, line))}
        for row, line in enumerate(shown.tolist(), start=corner[0])
    ]
