"""Classify each column of a table or a matrix as a signal, an axis, errors, labels and so on.

A column of numbers is a signal, unless its name or its values show otherwise. Such a guess only
ever leaves a column alone. Where it is close, a warning names the option that overrules it.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vpcli.files.column import MIN_VALUES_FOR_A_PATTERN, Column, has_word
from vpcli.files.selection import Selection
from vpcli.methods.measured import evidence_of_errors, holds_classes, is_positive, whole_levels
from vpcli.support.checks import Refusal, first_few
from vpcli.support.warning import warn

SIGNAL, AXIS, COUNTER, DATE, LABEL = "signal", "axis", "counter", "date", "label"
CONSTANT, MONOTONIC, SWEEP, FLAGS, ERRORS = "constant", "monotonic", "sweep", "flags", "errors"
TEXT, SETTINGS, EMPTY, NOT_CHOSEN = "text", "settings", "empty", "not chosen"
KEYS = AXIS, COUNTER, DATE
_MOST_COMPARED = 32  # columns; a wider table holds spectra or channels of one kind

_NAME_OF_ERRORS = r"err(or)?s?|unc(ert\w*)?|std(ev|dev|err)?|stddev|s\.?[de]|sem|esd|deviation"
_HINT_OF_ERRORS = r"err|unc|std|dev\b|sig(?!n)|noise|rms|delta|[\u03c3\u03b4±]|\+/?-"
_NAME_OF_FLAGS = r"flags?|quality|q[ac]|status|state|mask|label|class|code|event|trigger"
_MOST_LABELS = 32
_LIKENESS_TO_A_SIGNAL = {CONSTANT: 0, LABEL: 1, FLAGS: 3}  # a ramp has 2
_MAX_SHARE_OF_EVENTS = 0.02  # of the samples at which triggers or set points change
_CLEAR_LOG_RATIO, _NEUTRAL_LOG_RATIO = 10, -4  # log-likelihood ratios


@dataclass(frozen=True)
class Roles:
    """What each column of a table holds, such as SIGNAL or AXIS, and which hold errors of which."""

    columns: Sequence[Column]
    roles: list[str]
    errors_of: dict[int, int]

    def having(self, *roles: str) -> list[int]:
        return [j for j, role in enumerate(self.roles) if role in roles]

    def names(self, *roles: str) -> tuple[str, ...]:
        return tuple(self.columns[j].name for j in self.having(*roles))

    def listed(self, places: Sequence[int]) -> list[dict[str, Any]]:
        """Describe each column for ``vp info``. ``places`` has their positions in the file."""
        return [
            {"number": place + 1, "name": self.columns[j].name, "role": self.roles[j]}
            | ({"of": self.columns[self.errors_of[j]].name} if j in self.errors_of else {})
            for j, place in enumerate(places)
        ]

    @property
    def axis(self) -> int | None:
        """The index of the column that gives the samples' times or positions, or None.

        Of several, it is one that stands before the signals or is a time, and then one that does
        more than number the rows. A part of a date, such as the month, is never chosen.
        """
        keys, first_signal = self.having(*KEYS), min(self.having(SIGNAL), default=0)

        def is_time(j: int) -> bool:
            return self.roles[j] == DATE or self.columns[j].is_called_time

        def places_samples(j: int) -> bool:
            column = self.columns[j]
            if len(keys) == 1 and column.steps.size:
                return column.moves or (is_time(j) and self.roles[j] != COUNTER)
            if not column.moves or column.runs_one_way:
                return column.moves
            may_cycle = COUNTER in self.roles and not column.runs_nearly_one_way
            return not (may_cycle or column.follows_the_calendar)

        def rank(j: int) -> tuple[bool, ...]:
            follows, is_other = j > first_signal, not is_time(j)
            is_index = is_other and self.columns[j].is_index
            return follows and is_other, is_index, follows, is_other, self.roles[j] == DATE

        return min(filter(places_samples, keys), key=rank, default=None)


def decide(
    columns: Sequence[Column],
    roles: Sequence[str],
    selection: Selection,
    *,
    are_spectra: bool = False,
) -> Roles:
    """Classify the columns as signals, axes, errors and so on, unless the user has chosen signals.

    ``roles`` is the first guess: SIGNAL for each column of numbers, or AXIS if the layout shows it.
    If the columns ``are_spectra``, only columns of errors are sought.
    """
    roles = list(roles)
    named_keys = [0] if are_spectra else _mark_unmeasured(columns, roles)
    errors_of = _mark_errors(columns, roles)
    if selection.columns:
        roles = _as_chosen(columns, roles, selection.columns, named_keys)
    elif not selection.has_errors:
        _warn_of_close_cases(columns, roles, errors_of)
    return Roles(columns, roles, {j: k for j, k in errors_of.items() if roles[j] == ERRORS})


def _mark_unmeasured(columns: Sequence[Column], roles: list[str]) -> list[int]:
    """Reclassify non-signals in ``roles``. Return the columns named as a time or an index."""
    named, others, seeks_keys = list[int](), list[int](), AXIS not in roles
    leading = None  # the first column that varies, and is neither text nor labels
    for j, column in enumerate(columns):
        if roles[j] == SIGNAL:
            is_named = seeks_keys and column.is_named_as_key(first=leading is None)
            (named if is_named else others).append(j)
            key = seeks_keys and _key_role(
                column, is_named=is_named, leads=leading is None, precedes=SIGNAL not in roles[:j]
            )
            roles[j] = key or _role_by_values(column)
        varies = roles[j] in (SIGNAL, AXIS, COUNTER) and not column.is_constant
        if leading is None and (varies or roles[j] == DATE):
            leading = j
    # Some signal must remain, unless it is a named column that lacks its values.
    lacks_values = any(role == EMPTY and any(columns[j].headers) for j, role in enumerate(roles))
    if SIGNAL not in roles and others and not (lacks_values and others == [leading]):
        spare = [j for j in others if j > (leading or 0) or not seeks_keys] or others
        last = max(spare, key=lambda j: (_LIKENESS_TO_A_SIGNAL.get(roles[j], 2), j))
        are_counts = roles[last] in (FLAGS, LABEL)  # zeros and ones may be sparse counts
        for j in [j for j in others if roles[j] == roles[last]] if are_counts else [last]:
            roles[j] = SIGNAL
    return named


def _key_role(column: Column, *, is_named: bool, leads: bool, precedes: bool) -> str | None:
    """Return AXIS, COUNTER or CONSTANT for a column that indexes the rows, and else None."""
    # A column that precedes all signals needs less evidence.
    if column.counts and (is_named or precedes or np.unique(column.known).size > 2):
        return AXIS if np.mean(column.steps > 0) > 0.95 else COUNTER
    if column.is_constant:  # as the year of a short record is
        return COUNTER if is_named else CONSTANT if precedes and not any(column.headers) else None
    is_axis = is_named or (column.could_lead if leads else column.is_ramp)
    return AXIS if is_axis or (precedes and column.restarts.size) else None


def _role_by_values(column: Column) -> str:
    known = column.known
    if known.size < MIN_VALUES_FOR_A_PATTERN:
        return SIGNAL
    if column.is_nearly_constant:
        return FLAGS if np.ptp(known) == 1 else CONSTANT
    if column.runs_nearly_one_way:
        return MONOTONIC
    levels = whole_levels(known)
    is_named = has_word(" ".join(column.headers), _NAME_OF_FLAGS)
    if levels <= 2 or (levels <= _MOST_LABELS and is_named):
        return FLAGS
    are_events = np.mean(column.steps != 0) < _MAX_SHARE_OF_EVENTS
    if are_events or (levels <= _MOST_LABELS and holds_classes(known)):
        return LABEL
    return SWEEP if column.sweeps else SIGNAL


def _mark_errors(columns: Sequence[Column], roles: list[str]) -> dict[int, int]:
    """Set ``roles`` to ERRORS for columns of uncertainties. Map the clear ones to their signals."""
    errors_of, is_narrow = {}, len(columns) <= _MOST_COMPARED
    signals: list[int] = []
    for j in [j for j, role in enumerate(roles) if role == SIGNAL]:
        candidates = reversed(signals if is_narrow else signals[-1:])
        for k in candidates if is_positive(columns[j].known) else ():
            is_likely, is_clear = _states_errors(columns[j], columns[k], is_next=k == signals[-1])
            if is_clear:
                errors_of[j] = k
            if is_clear or (is_likely and is_narrow):
                roles[j] = ERRORS
                break
        else:
            signals.append(j)
    return errors_of


def _states_errors(column: Column, signal: Column, *, is_next: bool) -> tuple[bool, bool]:
    """Return whether ``column`` holds the uncertainties of ``signal``: (likely, clearly)."""
    header, signal_header = " ".join(column.headers), " ".join(signal.headers)
    is_named = has_word(header, _NAME_OF_ERRORS) and not has_word(signal_header, _NAME_OF_ERRORS)
    if is_named and is_next:
        return True, True
    # The less the name suggests errors, the more the values must show.
    symbol = re.escape(signal.name.lower()[0])  # as in dI or e_flux
    is_hinted = is_named or bool(re.search(_HINT_OF_ERRORS, header.lower()))
    is_hinted |= column.is_called(rf"[des](_?{symbol}|_{symbol}\w*)?")
    found = evidence_of_errors(column.values, signal.values)
    is_proven = found.log_ratio > _CLEAR_LOG_RATIO
    is_plausible = is_next and found.has_its_size and found.log_ratio > _NEUTRAL_LOG_RATIO
    if any(column.headers) and not is_hinted:
        return is_proven and is_plausible and found.is_proportional, False
    return is_plausible, is_proven or (is_plausible and is_hinted)


def _warn_of_close_cases(
    columns: Sequence[Column], roles: list[str], errors_of: dict[int, int]
) -> None:
    """Warn of each column that was taken for errors or labels, but may well be a signal."""
    close = [
        f"{column.name} was taken for {'labels' if role == LABEL else role}"
        for j, (column, role) in enumerate(zip(columns, roles, strict=True))
        if (role == ERRORS and j not in errors_of) or (role == LABEL and column.steps_by_one)
    ]
    if close:
        warn(
            f"{first_few(close, 4)}, and is left as it is; if it is a signal, name all signals "
            "with `column`"
        )


def _as_chosen(
    columns: Sequence[Column], roles: list[str], wanted: Sequence[str], keys: list[int]
) -> list[str]:
    """Reclassify the columns so that only the ``wanted`` ones are signals. Refuse a time column."""
    chosen = {j for name in wanted for j in _find(columns, name)}
    for j in chosen:
        if j in keys or roles[j] == DATE:
            raise Refusal(f"{columns[j].name} is the time or index; choose a signal with `column`")
    return [
        SIGNAL if j in chosen else NOT_CHOSEN if role == SIGNAL else role
        for j, role in enumerate(roles)
    ]


def _find(columns: Sequence[Column], wanted: str) -> list[int]:
    """Return the indices of the columns that ``wanted`` lists, by header or by number from 1."""

    def plain(name: str) -> str:  # a header may be given in another case, or without its unit
        return re.sub(r"[(\[].*", "", name).strip().casefold()

    for found in (
        [j for j, each in enumerate(columns) if wanted in each.headers],
        [j for j in range(len(columns)) if wanted == str(j + 1)],
        [j for j, each in enumerate(columns) if wanted.casefold() in map(plain, each.headers)],
    ):
        if len(found) > 1:
            raise Refusal(f"several columns are called {wanted!r}; give `column` a number")
        if found:
            return found
    if "," in wanted:
        return [j for part in wanted.split(",") for j in _find(columns, part.strip())]
    names = first_few([each.name for each in columns if any(each.headers)], 20)
    remedy = f"a number from 1 to {len(columns)}" + f", or one of {names}" * bool(names)
    raise Refusal(f"there is no column {wanted!r}; give `column` {remedy}")
