"""The evidence for one signal that a program has wrapped, with several values on each line."""

import numpy as np

from vpcli.files.forms import Rows
from vpcli.files.tables.cells import Numbers, filled_width
from vpcli.files.tables.grid import Grid

_WRAPPED_WIDTHS = range(5, 17)  # how many values a program puts on a line before it wraps


def wrapped_rows(rows: Rows, grid: Grid, number: Numbers) -> list[int] | None:
    """The rows of a table that is one signal wrapped over several lines, if it is one.

    It counts as such if it is far smoother when read row by row than down its columns.
    """
    width, places = len(grid.columns), list(grid.row_places)
    if width not in _WRAPPED_WIDTHS or len(places) < 4:
        return None
    following = rows[places[-1] + 1] if places[-1] + 1 < len(rows) else ()
    last = following[: filled_width(following)]
    if last and len(last) < width and all(number(cell) is not None for cell in last):
        places.append(places[-1] + 1)
    block = np.array(
        [number.column(cells[: min(len(places) - 1, 2000)])[0] for cells in grid.columns]
    ).T
    half = width // 2
    along, across, down, joints = (
        np.mean(np.abs(later - earlier))
        for later, earlier in (
            (block[:, 1:], block[:, :-1]),
            (block[:, half:], block[:, :-half]),
            (block[1:], block[:-1]),
            (block[1:, 0], block[:-1, -1]),
        )
    )
    if filled_width(rows[places[-1]]) < width:  # a short last row is strong evidence by itself
        runs_on = down > 0.8 * along and joints < 2.5 * along
    else:  # columns that measure one thing are as alike across half a row as side by side
        runs_on = min(down, across) > 1.3 * max(along, joints)
    are_full = all(filled_width(rows[i]) == width for i in places[:-1])
    return places if runs_on and are_full else None
