"""Fonts for names in a script that Matplotlib's own font lacks, such as Chinese."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from vpcli.support.warning import warn

_OWN = "DejaVu Sans"


def find_fonts(figure: Figure, *, must_draw: bool) -> None:
    """Give each text of a figure an installed font that has its characters.

    With ``must_draw``, warn of characters that no font has. An SVG leaves fonts to its viewer.
    """
    lacking: dict[str, None] = {}
    for text in figure.findobj(Text):
        unusual = (each for each in text.get_text() if not each.isascii() and each.isprintable())
        families = {each: _family_with(each) for each in unusual}
        lacking |= {each: None for each, family in families.items() if family is None}
        if others := sorted(set(filter(None, families.values())) - {_OWN}):
            text.set_fontfamily([_OWN, *others])
    if lacking and must_draw:
        warn(
            f"no installed font has {''.join(lacking)[:12]}, so the plot shows boxes there; "
            "install one such as Noto Sans CJK and clear Matplotlib's cache, or plot to an .svg"
        )


@cache
def _family_with(character: str) -> str | None:
    if FT2Font(font_manager.findfont(_OWN)).get_char_index(ord(character)):
        return _OWN
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        if font.style == "normal" and not font.name.startswith("Last Resort"):  # it has only boxes
            with suppress(OSError, RuntimeError):
                if FT2Font(font.fname).get_char_index(ord(character)):
                    return font.name
    return None
