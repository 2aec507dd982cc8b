"""A table's dates and times of day, as the time that has passed since the earliest."""

import re
from collections.abc import Sequence

import numpy as np

from vpcli.files.column import Column
from vpcli.files.tables.cells import Cells
from vpcli.support.warning import silenced

_UNITS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}
_PARTS = "year", "month", "day", "hour", "minute"
_CLOCK = re.compile(r"\d{1,2}:\d\d")


def elapsed_time(columns: Sequence[Cells]) -> tuple[int, Column] | None:
    """The place of the first column of a date, and the elapsed time in the unit of its steps.

    A date may have its time of day in a second column, or a column for each of its parts.
    """
    parts = {name: c for name in _PARTS for c in columns if c.is_called(name) and c.known.size}
    dated = [column for column in columns if column.holds_dates]
    if not dated and not {"year", "month"} <= parts.keys():
        return None
    import pandas as pd  # slow to import

    clocks = [column for column in dated if _CLOCK.match(str(column.middle))]
    days = [column for column in dated if column not in clocks]
    if days and len(set(days[0].cells)) == len(days[0].cells):  # they need no time of day
        clocks = []
    with silenced():  # pandas remarks on each format that it infers
        if dated:
            cells = zip(*(column.cells for column in days[:1] + clocks[:1]), strict=True)
            texts = pd.Series(
                [" ".join(map(str, each)).replace(" 00:00:00 ", " ") for each in cells]
            )
            plain = texts.str.replace(r"(?<=:\d\d),", ".", regex=True)
            if not days:  # 12:30.5 counts minutes and seconds
                plain = "2000-01-01 " + plain.str.replace(r"^(?=\d+:\d+\.)", "00:", regex=True)
            readings = [
                pd.to_datetime(plain, errors="coerce", dayfirst=is_day_first, utc=True)
                for is_day_first in (False, True)
            ]
        else:
            numbers = {"day": 1} | {name: column.values for name, column in parts.items()}
            readings = [pd.to_datetime(pd.DataFrame(numbers), errors="coerce")]
            texts = readings[0].astype(str)
    # The day comes first if more dates are valid that way, or else if their steps are more even.
    dates = min(
        readings, key=lambda each: (each.isna().sum(), each.diff().max() - each.diff().min())
    )
    seconds = (dates - dates.min()).dt.total_seconds().to_numpy(copy=True)
    is_known = np.isfinite(seconds)
    if is_known.sum() < max(2, 0.9 * seconds.size):
        return None
    if clocks and not days:
        seconds[is_known] = np.unwrap(seconds[is_known], period=_UNITS["days"])
    step, start = np.median(np.abs(np.diff(seconds[is_known]))), int(np.nanargmin(seconds))
    unit = next((unit for unit, length in _UNITS.items() if step > 0.9 * length), "seconds")
    first = dated[0] if dated else parts["year"]
    name = f"{first.name if dated else 'date'} in {unit} since {texts[start]}"
    return columns.index(first), Column((seconds - seconds[start]) / _UNITS[unit], name=name)
