"""The style that all figures share, helpers for their panels, and their rendering to bytes."""

import io
import math
import re
import textwrap
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text

from vpcli.figures.score_tables import input_names
from vpcli.support.warning import filtered, warn

# Okabe and Ito's colours, which stay apart under every common colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^DvPX<>"
DASHES: tuple[Any, ...] = ("--", ":", "-.", (0, (8, 2)), (0, (5, 1, 1, 1, 1, 1)))
GRAY = "#B8B8B8"

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#EBEBEB",
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,  # text stays text, in a font type that journals accept
    "svg.fonttype": "none",
    "svg.hashsalt": "vpcli",  # with no date either, a rerun gives the same bytes
}
_UNDATED: dict[str, Any] = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
_one_at_a_time = threading.RLock()  # Matplotlib's settings are those of the whole process
_AUTOMATIC_LABEL = re.compile(r"_(child\d+|container\d+|nolegend_)")
_NAMES = {"heavisine": "Heavy Sine", "boat": "Boats", "ecg": "ECG"}
_OWN_FONT = "DejaVu Sans"
_FORMULA = re.compile(r"(\$[^$]+\$)")


def render(
    draw: Callable[[], Figure],
    title: str = "",
    suffix: str = ".png",
    *,
    has_math: bool = False,
    software: str | None = None,
    dpi: int = 150,
) -> bytes:
    """Call ``draw`` under the package's Matplotlib style, and return the figure's file as bytes.

    Dollar signs are text, as in a file's name, unless the figure ``has_math``. A PNG names the
    ``software`` that made it, by default Matplotlib.
    """
    with (
        _one_at_a_time,
        mpl.rc_context(_STYLE | {"text.parse_math": has_math}),
        filtered("ignore", "Glyph"),  # `_find_fonts` says it in fewer words
        filtered("ignore", category=DeprecationWarning),  # of Matplotlib's own dependencies
    ):
        figure = draw()
        if title:
            # Matplotlib's own wrapping reads dollar signs as mathematics, whatever the style says.
            lines = textwrap.fill(printable(title), int(10.5 * figure.get_figwidth()))
            figure.suptitle(lines, fontweight="bold", parse_math=False)
        _find_fonts(figure, must_draw=suffix != ".svg")
        buffer = io.BytesIO()
        metadata = _UNDATED.get(suffix, {"Software": software} if software else None)
        figure.savefig(buffer, format=suffix[1:], dpi=dpi, metadata=metadata)
    return buffer.getvalue()


def printable(name: str) -> str:
    """Return a file's name as text that can be drawn, with undecodable bytes read as Latin-1."""
    return re.sub(r"[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), name)


def panels(
    count: int, columns: int = 3, size: tuple[float, float] = (3.5, 2.7), **options: Any
) -> tuple[Figure, list[Axes]]:
    """Make a figure with ``count`` panels of ``size`` inches each, in rows of ``columns``."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(max(6, size[0] * columns), max(3.2, size[1] * rows) + 0.6))
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def series(index: int) -> dict[str, Any]:
    """Return the colour and the marker of the curve at ``index``, as Matplotlib's keywords."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def ordered(index: int, count: int) -> dict[str, Any]:
    """Return a marker and a viridis colour for curve ``index`` of ``count`` that have an order."""
    return series(index) | {"color": mpl.colormaps["viridis"](0.9 * index / max(1, count - 1))}


def log_scale(axis: Axis) -> None:
    """Make an axis logarithmic, with plain numbers, since the default labels need mathtext."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


def legend_below(figure: Figure, axes: Axes, title: str | None = None) -> None:
    """Put one legend under the whole figure, with the labelled curves of one panel."""
    for artist in (*axes.lines, *axes.collections):
        label = str(artist.get_label())
        if label.startswith("_") and not _AUTOMATIC_LABEL.fullmatch(label):
            artist.set_label(f" {label}")  # Matplotlib would leave it out
    handles, labels = axes.get_legend_handles_labels()
    rows = math.ceil(sum(len(label) + 9 for label in labels) / (14 * figure.get_figwidth()))
    columns = math.ceil(len(labels) / rows)
    legend = figure.legend(handles, labels, loc="outside lower center", ncols=columns, title=title)
    for text in legend.get_texts():
        text.set_text(text.get_text().lstrip(" "))


def groups(frame: pd.DataFrame, column: str) -> list[tuple[Any, pd.DataFrame]]:
    """List each value of ``column`` with its rows, in the order of the table."""
    return list(frame.groupby(column, sort=False))


def without_rivals(frame: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Split a theta sweep's table into the rows of the swept wavelet and those of its rivals."""
    is_rival = frame.get("is_rival", pd.Series(False, frame.index))
    return frame[~is_rival], frame[is_rival]


def with_options(frame: pd.DataFrame) -> pd.DataFrame:
    """Append each row's options, if it has any, to its label in the column "method"."""
    if "options" not in frame:
        return frame
    return frame.assign(method=frame["method"] + (", " + frame["options"]).fillna(""))


def by_input(frame: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield a title and the rows of each input in a study's table. A stand-in is titled so."""
    short = input_names(frame["input"])
    for name, rows in groups(frame, "input"):
        is_a_word = name.isalpha() and name.islower()
        title = _NAMES.get(name, name.capitalize() if is_a_word else short[name])
        stand_in = rows["stand_in"].iloc[0] if "stand_in" in rows else None
        yield (f"Stand-in for {title} ({stand_in})" if isinstance(stand_in, str) else title), rows


def _find_fonts(figure: Figure, *, must_draw: bool) -> None:
    """Give each text of a figure an installed font that has its characters, such as Chinese.

    With ``must_draw``, warn of characters that no font has. An SVG leaves fonts to its viewer.
    """
    lacking: dict[str, None] = {}
    for text in figure.findobj(Text):
        unusual = (each for each in text.get_text() if not each.isascii() and each.isprintable())
        families = {each: _family_with(each) for each in unusual}
        lacking |= {each: None for each, family in families.items() if family is None}
        if others := sorted(set(filter(None, families.values())) - {_OWN_FONT}):
            text.set_fontfamily([_OWN_FONT, *others])
    if lacking and must_draw:
        warn(
            f"no installed font has {''.join(lacking)[:12]}, so the plot shows boxes there; "
            "install one such as Noto Sans CJK and clear Matplotlib's cache, or plot to an .svg"
        )


@cache
def _family_with(character: str) -> str | None:
    if FT2Font(font_manager.findfont(_OWN_FONT)).get_char_index(ord(character)):
        return _OWN_FONT
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        if font.style == "normal" and not font.name.startswith("Last Resort"):  # it has only boxes
            with suppress(OSError, RuntimeError):
                if FT2Font(font.fname).get_char_index(ord(character)):
                    return font.name
    return None


def split_math(label: str) -> list[str]:
    """Split a label into text, at the even indices, and formulas in dollar signs, at the odd."""
    return _FORMULA.split(label)


def check_math(label: str) -> None:
    """Refuse a formula that Matplotlib cannot set. That also keeps LaTeX's other commands out."""
    parts = split_math(label)
    try:
        if "$" in "".join(parts[::2]) or re.search(r"(?<!\\)[%#&]", "".join(parts[1::2])):
            raise ValueError
        for formula in parts[1::2]:
            with filtered("ignore", category=DeprecationWarning):
                MathTextParser("path").parse(formula)  # an older Matplotlib, with a new pyparsing
    except ValueError:
        raise ValueError(
            f"the label {label!r} is not valid mathematics; close each $, and use only the "
            "commands of Matplotlib's mathtext"
        ) from None
