"""Files whose signals lie on the same axis, denoised as the columns of one table would be."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from vpcli.files.companions import unit_in
from vpcli.files.dataset import Dataset
from vpcli.methods.denoising import estimation, pipeline
from vpcli.methods.denoising.inputs import Input
from vpcli.methods.denoising.options import Options
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.limits import Size, check_memory
from vpcli.support.progress import track
from vpcli.support.warning import silenced

_POSITION_TOLERANCE = 0.1  # of the step between two samples
_RATE_TOLERANCE = 1e-3


@dataclass(frozen=True)
class SignalAxis:
    length: int
    positions: Array | None
    rate: float | None
    unit: str  # of the positions
    calibration: str  # what the file says of positions that cannot be computed

    @classmethod
    def of(cls, dataset: Dataset) -> "SignalAxis | None":
        """The axis of a dataset's signals, or None for images and signals of unequal length."""
        if dataset.axis is None or dataset.axes.signal_lengths:
            return None
        found = dataset.positions(dataset.axis)
        positions = np.asarray(found[1], float) if found else None
        unit, calibration = (unit_in(found[0]), "") if found else ("", dataset.axes.calibration)
        length = dataset.values.shape[dataset.axis]
        return cls(length, positions, dataset.rate, unit, calibration)

    def matches(self, other: "SignalAxis") -> bool:
        if self.length != other.length or (self.positions is None) != (other.positions is None):
            return False
        units_differ = self.unit and other.unit and self.unit != other.unit
        if units_differ or self.calibration != other.calibration:
            return False
        if self.positions is None or other.positions is None:
            return bool(np.isclose(self.rate or 0, other.rate or 0, rtol=_RATE_TOLERANCE, atol=0))
        step = np.median(np.abs(np.diff(self.positions)))
        return bool(np.abs(self.positions - other.positions).max() <= _POSITION_TOLERANCE * step)

    def __str__(self) -> str:
        if self.positions is not None:
            ends = f"from {self.positions[0]:.7g} to {self.positions[-1]:.7g}"
            return f"{self.length} samples {ends} {self.unit}".rstrip()
        if self.calibration:
            return f"{self.length} samples with a calibration of their own"
        return f"{self.length} samples" + (f" at a rate of {self.rate:g}" if self.rate else "")


@dataclass(frozen=True)
class Member:
    """One file that may be denoised with others: its signals, and the axis that they lie on."""

    path: Path
    axis: SignalAxis
    noisy: Input
    rounded_type: np.dtype | None  # of its output, if that is the type of its own values


@dataclass(frozen=True)
class Share:
    """One file's outcome of denoising files together. Without a ``run``, it is denoised alone."""

    run: pipeline.DenoisingRun | None = None
    files: int | None = None  # in its group
    warning: str | None = None
    error: Exception | None = None
    sigmas: list[float] | None = None  # its own part of a list that has one for each file's signals


def shares(readers: Sequence[Callable[[], Member | None]], options: Options) -> Iterator[Share]:
    """Denoise files together by axis, and yield each one's outcome in the order of ``readers``.

    A reader returns None for a file that can join no group.
    """
    try:
        members = _read_all(readers, options)
    except Refusal as too_large:
        cause = f"the files do not fit into the memory together ({too_large.cause})"
        if options.together:
            raise Refusal(f"{cause}; give fewer at a time") from None
        yield from [Share(warning=f"{cause}, so each was despiked by itself")] * len(readers)
        return
    members = _with_their_sigmas(members, options)
    groups = _grouped(members)
    place = {index: group for group in groups for index in group}
    pending: dict[int, Callable[[], Share]] = {}
    for index in range(len(readers)):
        if (group := place.get(index)) is None:
            yield Share()
            continue
        if index == group[0]:
            pending |= zip(group, _denoised([members[i] for i in group], options), strict=True)
        share = replace(pending.pop(index)(), sigmas=members[index].noisy.sigmas)
        if group is not groups[0] or (len(group) == 1 and len(groups) > 1):
            other = members[groups[group is groups[0]][0]]
            share = _as_mismatch(share, members[index], other, options)
        yield share


def _read_all(
    readers: Sequence[Callable[[], Member | None]], options: Options
) -> dict[int, Member]:
    """Read the files that can be denoised with others, and return them by their index.

    A file's errors and warnings come again when it is read for its own output.
    """
    members, samples = {}, 0
    for index, read in enumerate(track(readers, "Reading", len(readers))):
        try:
            with silenced():
                member = read()
        except Exception:
            continue
        if member:
            members[index] = member
            samples += member.noisy.layout.array.size
            size = Size(samples, 8, (member.axis.length,))
            check_memory(3 * size.nbytes + estimation.memory(size, options))
    return members


def _with_their_sigmas(members: dict[int, Member], options: Options) -> dict[int, Member]:
    """Split one list of sigmas for the signals of all the files, and give each file its part.

    A file for which that has the wrong length is left out, and reports it in its own turn.
    """
    given = np.ravel(() if options.sigma is None else options.sigma)
    counts = [each.noisy.total for each in members.values()]
    if len(given) < 2 or len(given) != sum(counts):
        return {i: each for i, each in members.items() if len(given) in (0, 1, each.noisy.total)}
    parts = np.split(given.astype(float), np.cumsum(counts)[:-1])
    return {
        index: replace(member, noisy=replace(member.noisy, sigmas=part.tolist()))
        for (index, member), part in zip(members.items(), parts, strict=True)
    }


def _grouped(members: dict[int, Member]) -> list[list[int]]:
    """Group the indices of the files whose sample axes match, with the largest group first."""
    groups: list[list[int]] = []
    for index, member in members.items():
        same = (group for group in groups if members[group[0]].axis.matches(member.axis))
        if group := next(same, None):
            group.append(index)
        else:
            groups.append([index])
    return sorted(groups, key=len, reverse=True)


def _denoised(group: Sequence[Member], options: Options) -> list[Callable[[], Share]]:
    if len(group) == 1:
        return [Share]
    types = {member.rounded_type for member in group}
    try:
        checks = pipeline.run_as_one(
            [member.noisy for member in group], options, types.pop() if len(types) == 1 else None
        )
    except Exception as error:
        return [partial(Share, error=error)] * len(group)

    def share(check: Callable[[], pipeline.DenoisingRun]) -> Share:
        try:
            return Share(check(), len(group))
        except Exception as error:
            return Share(error=error)

    return [partial(share, check) for check in checks]


def _as_mismatch(share: Share, member: Member, other: Member, options: Options) -> Share:
    cause = f"its axis ({member.axis}) does not match that of {other.path} ({other.axis})"
    if options.together and share.files is None and member.noisy.total == 1:
        remedy = "interpolate this file onto that axis, or run it by itself without `together`"
        return Share(error=Refusal(f"{cause}; {remedy}"))
    if share.files is None:
        return replace(share, warning=f"{cause}, so it was denoised by itself")
    company = f"the {share.files - 1} other files on its own axis"
    return replace(share, warning=f"{cause}, so it was denoised with {company}")
