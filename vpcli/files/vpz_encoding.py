"""Encode a dataset as a .vpz file. A table is told how many digits its numbers deserve."""

import warnings
from contextlib import suppress

import numpy as np

from vpcli.files import vpz
from vpcli.files.dataset import Dataset
from vpcli.methods.codec import container
from vpcli.methods.codec.decode import decode_container
from vpcli.methods.codec.encode import encode_array
from vpcli.methods.codec.goal import Goal, Meter
from vpcli.support.arrays import Array

_ROUNDING_COST = 1.005  # where the goal is a size, rounding may raise the error by this factor
_MORE_DECIMALS = 5  # tried beyond the first that is finer than the error


def encode_dataset(dataset: Dataset, goal: Goal, wavelet: str) -> tuple[bytes, Array]:
    """The file's bytes, and the values that ``vp decode`` gets from them."""
    form = vpz.form_of(dataset)

    def encoded() -> bytes:
        values, arrangement = dataset.values, dataset.arrangement()
        return encode_array(
            values, arrangement, goal, wavelet=wavelet, span=dataset.span, form=vpz.form_bytes(form)
        )

    if dataset.alpha_bands:
        warnings.warn(
            "the alpha band is coded with loss, like the other bands; keep the input if it must "
            "stay exact",
            stacklevel=2,
        )
    content = encoded()
    file = container.read(content)
    decoded = decode_container(file)
    if "table" in form:
        decimals = _fewest_decimals(
            decoded, dataset.axis or 0, Meter(dataset.values, file.header), goal
        )
        form["table"] = {**form["table"], "decimals": decimals}
        noted = container.write(
            file.header, container.attachments(vpz.form_bytes(form), None), file.parts
        )
        if not goal.is_size or len(noted) <= goal.most_bytes(file.header):
            content = noted
        else:
            with suppress(ValueError):  # there is no room for the note
                content = encoded()
                decoded = decode_container(container.read(content))
        decoded = vpz.dataset_of(container.read(content), decoded).values
    return content, decoded


def _fewest_decimals(decoded: Array, axis: int, meter: Meter, goal: Goal) -> int | list[int]:
    """For each signal, the fewest decimals that keep its quality. One number if all agree."""
    errors = meter.errors(decoded)
    allowed = errors * _ROUNDING_COST
    if not goal.is_size:
        allowed = meter.reference(goal.measure) / 10 ** (goal.value / 20)
    # No table has numbers that need more decimals than this, so it leaves them as they are.
    decimals, is_open = np.full(len(errors), 400), np.ones(len(errors), bool)
    coarsest = -np.ceil(np.log10(np.where(errors > 0, errors, 1))).astype(int)
    for more in range(_MORE_DECIMALS + 1):
        trial = np.maximum(coarsest + more, 0)
        fits = is_open & (meter.errors(vpz.rounded(decoded, trial.tolist(), axis)) <= allowed)
        decimals[fits], is_open[fits] = trial[fits], False
        if not is_open.any():
            break
    return int(decimals[0]) if np.ptp(decimals) == 0 else list(map(int, decimals))
