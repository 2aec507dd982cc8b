"""Convert datasets to and from .vpz files, adding the input file's metadata to the coded values."""

import base64
import json
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from vpcli.files import formats
from vpcli.files.atomic import write_files
from vpcli.files.dataset import Axes, Dataset, Origin, stand_in
from vpcli.files.metadata import Form, ImageForm, LabelledForm, Storage, TableForm
from vpcli.files.output import Output
from vpcli.files.read_back import check_whole
from vpcli.files.registry import by_suffix, usual_extension
from vpcli.methods.arrangement import SAMPLE
from vpcli.methods.codec import container, fields
from vpcli.methods.codec.container import Container
from vpcli.methods.codec.decode import decode_container
from vpcli.methods.codec.encode import encode_array, storable
from vpcli.methods.codec.goal import Goal, Meter
from vpcli.methods.codec.header import Header
from vpcli.methods.codec.original import Original
from vpcli.methods.layout import find_gaps
from vpcli.methods.packing import Packing
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.warning import silenced, warn

ROUNDING_OF_SOUND = 2.0**-24  # as floats go into FLAC; a bound leaves room for it
ALL_DECIMALS = 400  # no number has more, so this leaves each as it is
_ROUNDING_COST = 1.005  # where the goal is a size, rounding may raise the error by this factor
_SHARE_FOR_ROUNDING = 0.06  # of a bound, at the most
_SHARE_FOR_COORDINATES = 0.5  # of a size, at the most
_TIGHT_BOUND = 1e-4  # a bound below this has no room for the rounding of a recording to 24 bits
_EXTRA_DECIMALS = 5  # tried beyond the first that is finer than the error


def _metadata_of(dataset: Dataset, *, is_exact: bool) -> dict[str, Any]:
    """Return the JSON that a .vpz stores beside the values, to write the input's format again."""
    origin, kind, form = dataset.origin, dataset.origin.format, dataset.origin.form
    assert kind
    suffix = {**kind.written_as, **kind.decoded_as}.get(origin.suffix)
    if origin.suffix in kind.written_as and (is_exact or np.abs(dataset.values).max() >= 1):
        suffix = ".wav"  # it holds floats, where the usual stand-in would round and clip them
    skeleton, labels = TableForm.of(form).skeleton, LabelledForm.of(form).labels
    metadata = {
        "suffix": ".tiff" if suffix and dataset.axes.cmyk else suffix or origin.suffix,
        "variable": origin.variable,
        "rate": dataset.rate,
        "cmyk": dataset.axes.cmyk,
        "extra_colours": dataset.axes.has_extra_colours,
        "profile": base64.b64encode(ImageForm.of(form).profile or b"").decode(),
        "tags": form.tags,
        "carried": form.carried,
        "table": skeleton and skeleton(),
        "dimensions": dataset.axes.names,
        "labels": labels and labels(),
        "packing": dataset.storage.packing and dataset.storage.packing.to_json(),
    }
    return {key: each for key, each in metadata.items() if each} | {"depth": dataset.storage.span}


def _form_in(metadata: dict[str, Any]) -> Form:
    tags, carried = dict(metadata.get("tags", {})), tuple(map(str, metadata.get("carried", ())))
    if "labels" in metadata:
        return LabelledForm(tags, carried, labels=partial(dict, metadata["labels"]))
    if "profile" in metadata:
        return ImageForm(tags, carried, profile=base64.b64decode(metadata["profile"]))
    return Form(tags, carried)


def form_bytes(form: dict[str, Any]) -> bytes:
    return json.dumps(form, separators=(",", ":")).encode()


def left_out(dataset: Dataset, decoded: Dataset) -> list[str]:
    """Describe the input's metadata and other contents that ``vp decode`` would not restore."""
    if not dataset.origin.extras:
        return []
    with TemporaryDirectory() as folder, silenced():
        trial = Path(folder, f"trial{decoded.origin.suffix}")
        output = Output(decoded.with_origin(extras=dataset.origin.extras), trial)
        content, stored = output.encode(decoded.values, decoded.gaps)
        write_files({trial: content})
        return check_whole(trial, output, stored)


def parsed(content: bytes) -> Container:
    """Parse a .vpz file's bytes without decoding, and put the input's bit depth in the header."""
    file = container.read(content)
    with form_checked():
        form = _form(file)
        # Metadata without this key leave the depth to the span.
        depth = form.get("depth", file.header.span if form else None)
        depth = depth and (int(depth[0]), int(depth[1]))
    return replace(file, header=replace(file.header, depth=depth))


def read(path: Path) -> Container:
    """Read and check a .vpz file, without decoding its values."""
    formats.check_exists(path)
    with formats.explained(path, ".vpz"), path.open("rb") as handle:
        start = handle.read(len(container.MAGIC))  # some other large file is not read to its end
        return parsed(start + (handle.read() if start == container.MAGIC else b""))


def suffix_of(file: Container) -> str:
    """Return the suffix of the format that a .vpz file decodes to, or ".npy" if it is unknown."""
    with form_checked():
        suffix = _form(file).get("suffix")
    return suffix if suffix in by_suffix() else ".npy"


def dataset_of(file: Container, values: Array | None = None) -> Dataset:
    """Return a .vpz file's decoded ``values`` as a dataset, with the metadata that it stores.

    Without ``values``, the dataset has only their shape and type, to describe the file.
    """
    header, suffix, is_decoded = file.header, suffix_of(file), values is not None
    values = stand_in(header.shape, header.dtype) if values is None else values
    mask = np.ma.getmaskarray(values) if np.ma.is_masked(values) else None
    values = np.ma.getdata(values)
    with form_checked():
        form = _form(file)
        markers = by_suffix()[suffix].markers_in(form.get("tags", {}))
        declares_gaps = is_decoded and (markers or mask is not None)
        dataset = Dataset(
            values,
            axis=header.roles.index(SAMPLE) if header.roles.count(SAMPLE) == 1 else None,
            roles=header.roles,
            gaps=find_gaps(values, markers, mask) if declares_gaps else None,
            mask=mask,
            rate=float(form["rate"]) if math.isfinite(form.get("rate", math.nan)) else None,
            axes=Axes(
                names=tuple(map(str, form.get("dimensions", ()))),
                cmyk=bool(form.get("cmyk")),
                has_extra_colours=bool(form.get("extra_colours")),
            ),
            storage=Storage(span=header.depth, is_type_final=True),
            origin=Origin(
                suffix=suffix,
                variable=str(form["variable"]) if "variable" in form else None,
                form=_form_in(form),
                extension=usual_extension(suffix),
            ),
        )
        if "packing" in form and is_decoded:
            return dataset.unpacked(Packing.from_json(form["packing"]))
        if "table" not in form:
            return dataset
        if (decimals := form["table"].get("decimals")) is not None:
            dataset = replace(dataset, values=rounded(values, decimals, header))
        return by_suffix()[suffix].code().restored(dataset, form["table"])


def rounded(values: Array, decimals: int | Sequence[int], header: Header) -> Array:
    """Round signals to ``decimals``, given once or for each, and clip to the header's range."""
    axis = header.roles.index(SAMPLE)
    samples = np.moveaxis(values, axis, 0)
    signals = samples.reshape(len(samples), -1).T
    places = np.broadcast_to(decimals, len(signals)).tolist()
    # Python rounds exactly, where NumPy may leave a trail of nines. Adding zero clears a -0.
    result = np.array(
        [
            [round(x, n) + 0.0 for x in signal] if n < ALL_DECIMALS else signal
            for signal, n in zip(signals.tolist(), places, strict=True)
        ]
    )
    limits = header.limits
    low, high = limits.ranges.T[..., None] if limits else header.span or (-np.inf, np.inf)
    result = np.clip(result, low, high)
    stays = ~((low <= signals) & (signals <= high))  # gaps stay, and no value becomes one
    if limits:
        stays |= np.isin(signals, limits.markers) | np.isin(result, limits.markers)
    result[stays] = signals[stays]
    return np.moveaxis(np.transpose(result).reshape(samples.shape), 0, axis)


def _form(file: Container) -> dict[str, Any]:
    return dict(json.loads(file.form or b"{}"))


@contextmanager
def form_checked() -> Iterator[None]:
    """Turn any exception in the block into a `Refusal` that a .vpz's metadata are damaged."""
    try:
        yield
    except (MemoryError, Refusal):
        raise
    except Exception as error:  # forged metadata can trip any of the writers' libraries
        if isinstance(error, OSError) and error.errno:  # of the disk
            raise
        raise Refusal(
            f"the .vpz data are damaged (their form does not fit: {str(error)[:80]}); "
            "copy them again, or encode the original anew"
        ) from error


# Encoding, and the decimals that a decoded table gets


def encode_dataset(dataset: Dataset, goal: Goal, wavelet: str) -> tuple[bytes, Dataset, Meter]:
    """Return a dataset's .vpz bytes, the dataset that they decode to, and a `Meter` of its error.

    Values with a scale and an offset are coded and scored in their stored units.
    """
    is_tight = goal.measure == "max_error" and goal.value < _TIGHT_BOUND
    form, arrangement = _metadata_of(dataset, is_exact=is_tight), dataset.arrangement()
    packing, dataset = dataset.storage.packing, dataset.as_packed()
    if "labels" in form and goal.is_size:
        form["labels"] = _labels_within(form["labels"], goal, dataset)
    values = storable(dataset.values, goal)
    if dataset.mask is not None:
        values = np.ma.masked_array(values, dataset.mask)
    exact = dataset.gaps  # and the columns that are no signals
    if dataset.kept:
        exact = dataset.is_kept if exact is None else dataset.is_kept | exact
    original = Original.of(values, arrangement, dataset.markers, exact)
    has_bound, reserve = goal.measure == "max_error", np.zeros(len(original.ranges))
    if packing and has_bound and not goal.is_percent:
        goal = replace(goal, value=packing.stored_bound(goal.value, original.ranges))
    is_lossy_sound = dataset.origin.suffix in by_suffix()[dataset.origin.suffix].written_as
    if has_bound and not is_tight and is_lossy_sound:
        reserve += ROUNDING_OF_SOUND
    if "table" in form and has_bound:
        within_bound, reserve = _decimals_within(goal, original)
        form["table"] = {**form["table"], "decimals": within_bound}
    encode = partial(encode_array, original, arrangement, goal, wavelet=wavelet, reserve=reserve)
    if dataset.axes.alpha_bands:
        warn(
            "the alpha band is coded with loss, like the other bands; keep the input if it must "
            "stay exact"
        )
    content = encode(form=form_bytes(form), depth=dataset.storage.span)
    file = parsed(content)
    decoded, meter = decode_container(file), Meter(original.filled, file.header, original.kinds)
    meter.gap_count -= len(dataset.kept) * values.shape[dataset.axis or 0]
    if "table" in form and not has_bound:
        form["table"] = {**form["table"], "decimals": _fewest_decimals(decoded, meter, goal)}
        attached = container.attachments(form_bytes(form), None, file.amendments)
        noted = container.write(file.header, attached, file.parts)
        if not goal.is_size or len(noted) <= goal.most_bytes(file.header):
            content = noted
        else:
            with suppress(ValueError):  # there is no room for the note
                content = encode(form=form_bytes(form), depth=dataset.storage.span)
                decoded = decode_container(container.read(content))
    return content, dataset_of(parsed(content), decoded), meter


def _labels_within(labels: dict[str, Any], goal: Goal, dataset: Dataset) -> dict[str, Any]:
    """Drop multidimensional coordinates from ``labels`` if they take over half the target size."""
    coordinates = labels["coordinates"]
    grids = [each for each in coordinates if sum(n > 2 for n in each["values"]["shape"]) > 1]
    values, cost = dataset.values, len(fields.packed(form_bytes({"grids": grids})))
    room = values.nbytes / goal.value if goal.measure == "cr" else goal.value * values.size / 8
    if not grids or cost <= _SHARE_FOR_COORDINATES * room:
        return labels
    warn(
        f"the coordinates {', '.join(each['name'] for each in grids)} would take {cost:,} of the "
        f"{room:,.0f} bytes, so they are left out; `max_error` and `snr` keep them"
    )
    return {**labels, "coordinates": [each for each in coordinates if each not in grids]}


def _decimals_within(goal: Goal, original: Original) -> tuple[list[int], Array]:
    """Return the decimals to print each signal with, and how much of its error bound that uses."""
    bounds = goal.bounds(original.ranges, is_image=False)
    last_place = np.spacing(np.abs(original.ranges).max(axis=1))
    has_room = (bounds > 1000 * last_place) & (bounds > 1e-300)
    wanted = np.where(has_room, bounds, 1) * _SHARE_FOR_ROUNDING
    decimals = np.maximum(np.ceil(-np.log10(2 * wanted)), 0)
    reserve = np.where(has_room, 0.501 * 10**-decimals + last_place, 0)
    return np.where(has_room, decimals, ALL_DECIMALS).astype(int).tolist(), reserve


def _fewest_decimals(decoded: Array, meter: Meter, goal: Goal) -> int | list[int]:
    """Return the fewest decimals at which each signal keeps its quality, or one number for all."""
    errors = meter.errors(decoded)
    allowed = errors * _ROUNDING_COST
    if not goal.is_size:
        allowed = meter.reference(goal.measure) / 10 ** (goal.value / 20)
    decimals, is_open = np.full(len(errors), ALL_DECIMALS), np.ones(len(errors), bool)
    coarsest = -np.ceil(np.log10(np.where(errors > 0, errors, 1))).astype(int)
    for more in range(_EXTRA_DECIMALS + 1):
        trial = np.maximum(coarsest + more, 0)
        fits = is_open & (meter.errors(rounded(decoded, trial.tolist(), meter.header)) <= allowed)
        decimals[fits], is_open[fits] = trial[fits], False
        if not is_open.any():
            break
    return int(decimals[0]) if np.ptp(decimals) == 0 else list(map(int, decimals))
