"""Encode a dataset as a .vpz file, and choose how many decimals a decoded table gets."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from vpcli.files import vpz
from vpcli.files.dataset import Dataset
from vpcli.methods.codec import container, fields
from vpcli.methods.codec.decode import decode_container
from vpcli.methods.codec.encode import encode_array, storable
from vpcli.methods.codec.goal import Goal, Meter
from vpcli.methods.codec.original import Original
from vpcli.support.arrays import Array
from vpcli.support.warning import warn

_ROUNDING_COST = 1.005  # where the goal is a size, rounding may raise the error by this factor
_SHARE_FOR_ROUNDING = 0.06  # of a bound, at the most
_SHARE_FOR_COORDINATES = 0.5  # of a size, at the most
_TIGHT_BOUND = 1e-4  # a bound below this has no room for the rounding of a recording to 24 bits
_EXTRA_DECIMALS = 5  # tried beyond the first that is finer than the error


def encode_dataset(dataset: Dataset, goal: Goal, wavelet: str) -> tuple[bytes, Dataset, Meter]:
    """Encode a dataset. Return the bytes, the dataset that they decode to, and a `Meter`.

    Packed values are coded and scored as they are stored.
    """
    is_tight = goal.measure == "max_error" and goal.value < _TIGHT_BOUND
    form, arrangement = vpz.form_of(dataset, is_exact=is_tight), dataset.arrangement()
    packing, dataset = dataset.storage.packing, dataset.as_packed()
    if "labels" in form and goal.is_size:
        form["labels"] = _labels_within(form["labels"], goal, dataset)
    values = storable(dataset.values, goal)
    if dataset.mask is not None:
        values = np.ma.masked_array(values, dataset.mask)
    original = Original.of(values, arrangement, dataset.markers, _exact(dataset))
    has_bound, reserve = goal.measure == "max_error", np.zeros(len(original.ranges))
    if packing and has_bound and not goal.is_percent:
        goal = replace(goal, value=packing.stored_bound(goal.value, original.ranges))
    if (
        has_bound
        and not is_tight
        and dataset.origin.format
        and dataset.origin.suffix in dataset.origin.format.written_as
    ):
        reserve += vpz.ROUNDING_OF_SOUND
    if "table" in form and has_bound:
        within_bound, reserve = _decimals_within(
            goal.bounds(original.ranges, is_image=False), original
        )
        form["table"] = {**form["table"], "decimals": within_bound}

    def encoded() -> bytes:
        options: dict[str, Any] = {
            "wavelet": wavelet,
            "depth": dataset.storage.span,
            "form": vpz.form_bytes(form),
        }
        return encode_array(original, arrangement, goal, reserve=reserve, **options)

    if dataset.axes.alpha_bands:
        warn(
            "the alpha band is coded with loss, like the other bands; keep the input if it must "
            "stay exact"
        )
    content = encoded()
    file = vpz.parsed(content)
    decoded, meter = decode_container(file), Meter(original.filled, file.header, original.kinds)
    meter.gap_count -= len(dataset.kept) * values.shape[dataset.axis or 0]
    if "table" in form and not has_bound:
        form["table"] = {**form["table"], "decimals": _fewest_decimals(decoded, meter, goal)}
        attached = container.attachments(vpz.form_bytes(form), None, file.amendments)
        noted = container.write(file.header, attached, file.parts)
        if not goal.is_size or len(noted) <= goal.most_bytes(file.header):
            content = noted
        else:
            with suppress(ValueError):  # there is no room for the note
                content = encoded()
                decoded = decode_container(container.read(content))
    return content, vpz.dataset_of(vpz.parsed(content), decoded), meter


def _exact(dataset: Dataset) -> Array | None:
    """The values that are stored exactly: the gaps, and the columns that are no signals."""
    if not dataset.kept:
        return dataset.gaps
    exact = np.zeros(dataset.values.shape, bool) if dataset.gaps is None else dataset.gaps.copy()
    np.moveaxis(exact, dataset.axis or 0, 0)[:, list(dataset.kept)] = True
    return exact


def _labels_within(labels: dict[str, Any], goal: Goal, dataset: Dataset) -> dict[str, Any]:
    """The metadata to store in a .vpz, without multidimensional coordinates if they are too large.

    They are too large if they would take much of the size that the ``goal`` allows.
    """
    grids = [
        each for each in labels["coordinates"] if sum(n > 2 for n in each["values"]["shape"]) > 1
    ]
    values, cost = dataset.values, len(fields.packed(vpz.form_bytes({"grids": grids})))
    room = values.nbytes / goal.value if goal.measure == "cr" else goal.value * values.size / 8
    if not grids or cost <= _SHARE_FOR_COORDINATES * room:
        return labels
    warn(
        f"the coordinates {', '.join(each['name'] for each in grids)} would take {cost:,} of the "
        f"{room:,.0f} bytes, so they are left out; `max_error` and `snr` keep them"
    )
    return {**labels, "coordinates": [each for each in labels["coordinates"] if each not in grids]}


def _decimals_within(bounds: Array, original: Original) -> tuple[list[int], Array]:
    """The decimals to print each signal with, and the part of its error bound that this uses."""
    last_place = np.spacing(np.abs(original.ranges).max(axis=1))
    has_room = (bounds > 1000 * last_place) & (bounds > 1e-300)
    wanted = np.where(has_room, bounds, 1) * _SHARE_FOR_ROUNDING
    decimals = np.maximum(np.ceil(-np.log10(2 * wanted)), 0)
    reserve = np.where(has_room, 0.501 * 10**-decimals + last_place, 0)
    return np.where(has_room, decimals, vpz.ALL_DECIMALS).astype(int).tolist(), reserve


def _fewest_decimals(decoded: Array, meter: Meter, goal: Goal) -> int | list[int]:
    """For each signal, the fewest decimals that keep its quality. One number if all agree."""
    errors = meter.errors(decoded)
    allowed = errors * _ROUNDING_COST
    if not goal.is_size:
        allowed = meter.reference(goal.measure) / 10 ** (goal.value / 20)
    decimals, is_open = np.full(len(errors), vpz.ALL_DECIMALS), np.ones(len(errors), bool)
    coarsest = -np.ceil(np.log10(np.where(errors > 0, errors, 1))).astype(int)
    for more in range(_EXTRA_DECIMALS + 1):
        trial = np.maximum(coarsest + more, 0)
        fits = is_open & (
            meter.errors(vpz.rounded(decoded, trial.tolist(), meter.header)) <= allowed
        )
        decimals[fits], is_open[fits] = trial[fits], False
        if not is_open.any():
            break
    return int(decimals[0]) if np.ptp(decimals) == 0 else list(map(int, decimals))
