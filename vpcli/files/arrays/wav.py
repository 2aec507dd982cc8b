"""Read and write WAV recordings in their stored units. An output keeps the input's other chunks."""

import io
import struct
import wave
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

import numpy as np
from scipy.io import wavfile

from vpcli.files.dataset import Dataset
from vpcli.files.metadata import Precision, SoundForm, Storage
from vpcli.files.selection import Selection
from vpcli.files.writer import Quantity, Writer
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_array_shape
from vpcli.support.warning import warn

_DEFAULT_RATE = 44100
_LONGEST_PLAIN_HEADER = 80  # with the extensible form, and a count of the samples
_SPAN_OF_24_BITS = (-(2**23), 2**23 - 1)
_SAMPLE_TYPES = ("uint8", "int16", "int32", "int64", "float32", "float64")
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_LARGEST_SIZE = 0xFFFFFFFF
_FEWEST_COUNTS = 256  # a peak above this is in counts, and not just a little too loud


@dataclass(frozen=True)
class _Samples:
    """Where a WAV file's samples lie, and how they are encoded."""

    fmt_start: int  # of the body of the chunk that describes them
    start: int
    size: int  # in bytes
    width: int  # of one sample
    channels: int
    rate: int
    is_float: bool
    speakers: int  # a bit for the place of each channel, or 0
    was_streamed: bool  # its recorder could not go back and write the sizes


def read(path: Path, selection: Selection) -> Dataset:
    length = path.stat().st_size
    with path.open("rb") as handle:
        samples = _locate_samples(handle, length)
        check_array_shape([samples.size // samples.width], itemsize=samples.width)
        if samples.start + samples.size > length:
            raise EOFError("it ends before its last sample")
        values = _read_samples(handle, samples)
    top = 2 ** (8 * samples.width - 1)
    has_more = samples.start > _LONGEST_PLAIN_HEADER or length > samples.start + samples.size + 1
    extras = {"the WAV file's tags and markers": has_more, "the speaker mask": samples.speakers}
    storage = Storage(span=(-top, top - 1) if values.dtype.kind == "i" else None)
    dataset = Dataset(values, axis=0, rate=samples.rate, storage=storage)
    return dataset.with_origin(
        rewrite=lambda new: _splice(path, samples, as_copied(dataset, new)),
        extras=tuple(filter(extras.get, extras)),
    )


def stored_type(dataset: Dataset, suffix: str) -> np.dtype:
    if dataset.columns().shape[1] > 1024:
        raise Refusal("there are too many signals for a recording; write .npy")
    dtype = dataset.values.dtype
    stays = dtype.name == "int16" or (_is_recording(dataset) and dtype.name in _SAMPLE_TYPES)
    return dtype.newbyteorder("=") if stays else np.dtype(np.float32)


def _is_recording(dataset: Dataset) -> bool:
    return dataset.origin.suffix == ".wav" or "sound" in dataset.origin.form.tags


def usable_rate(dataset: Dataset, highest: int) -> int:
    if 1 <= (rate := round(dataset.rate or 0)) <= highest:
        return rate
    warn(f"the input gives no usable sample rate, so {_DEFAULT_RATE} Hz is set")
    return _DEFAULT_RATE


def as_read(dataset: Dataset, suffix: str) -> tuple[Array, Precision]:
    """Return the samples as a new WAV file of this dataset stores them, with zero tolerance."""
    columns = dataset.columns()
    span = dataset.storage.span if "sound" in dataset.origin.form.tags else None
    if span and columns.dtype.kind == "f":
        columns = columns / -span[0]  # unrounded counts
    elif span == (-128, 127):  # its bytes are unsigned
        columns = (columns + 128).astype(np.uint8)
    elif columns.dtype.kind == "f" and not _is_recording(dataset):
        columns = _within_full_scale(columns)
    return columns, Precision()


def write(dataset: Dataset, suffix: str) -> bytes:
    columns, _ = as_read(dataset, suffix)
    highest = 2**32 // (8 * columns.shape[1]) if _is_recording(dataset) else 1_000_000
    rate, buffer = usable_rate(dataset, highest), io.BytesIO()
    if dataset.storage.span == _SPAN_OF_24_BITS and columns.dtype.name == "int32":
        with wave.open(buffer, "wb") as file:  # SciPy writes no 24 bits
            file.setparams((columns.shape[1], 3, rate, 0, "NONE", ""))
            file.writeframes(_sample_bytes(columns, width=3))
    else:
        wavfile.write(buffer, rate, columns)
    return buffer.getvalue()


def _within_full_scale(values: Array) -> Array:
    """Return floats for a WAV file, whose full scale is 1, with a warning if they exceed it.

    Values of the size of 16-, 24- or 32-bit samples are divided by that depth's full scale.
    """
    peak = float(np.abs(values[np.isfinite(values)]).max())
    if peak <= 1:
        return values
    # Denoising may overshoot the full scale a little.
    scale = next((2**bits for bits in (15, 23, 31) if _FEWEST_COUNTS < peak <= 1.5 * 2**bits), 1)
    done = f"they were divided by {scale}" if scale > 1 else "players will clip them"
    warn(
        f"the values peak at {peak:.4g}, but the full scale of a float WAV is 1, so {done}; "
        ".npy or .csv keeps them in their units"
    )
    return values / scale


def _locate_samples(handle: IO[bytes], length: int) -> _Samples:
    """Parse a WAV file's chunks up to its samples, and leave ``handle`` at the first sample."""
    riff, riff_size, kind = struct.unpack("<4sI4s", handle.read(12))
    if riff == b"RF64":
        raise Refusal('it is of the RF64 variant; give `format="rf64"`')
    if riff == b"RIFX":
        raise Refusal("the RIFX variant is not handled; export it as an ordinary WAV")
    if (riff, kind) != (b"RIFF", b"WAVE"):
        raise ValueError("it has no RIFF WAVE header")
    fmt, fmt_start = b"", 0
    while True:
        name, size = struct.unpack("<4sI", handle.read(8))
        start = handle.tell()
        if name == b"data" and fmt:
            break
        if name == b"fmt ":
            fmt, fmt_start = handle.read(min(size, 40)), start
        handle.seek(start + size + size % 2)

    coding, channels, rate, _, frame, bits = struct.unpack_from("<HHIIHH", fmt)
    speakers = 0
    if coding == _EXTENSIBLE:
        speakers, coding = struct.unpack_from("<IH", fmt, 20)
    if coding not in (_PCM, _FLOAT):
        raise Refusal("its samples are compressed; export it as PCM or float")
    was_streamed = _is_placeholder(size, riff_size, start, length)
    if was_streamed:
        size = (length - start) // frame * frame
    width = frame // channels
    is_possible = width in ((4, 8) if coding == _FLOAT else (1, 2, 3, 4, 8)) and bits <= 8 * width
    if not is_possible or frame % channels or size % frame:
        raise ValueError("its header and its samples disagree")
    is_float = coding == _FLOAT
    return _Samples(fmt_start, start, size, width, channels, rate, is_float, speakers, was_streamed)


def _is_placeholder(size: int, riff_size: int, start: int, length: int) -> bool:
    """Whether a WAV's sizes were never filled in: they are zero, or near 2**31 or 2**32."""
    if size == 0:
        return riff_size + 8 <= start or riff_size == _LARGEST_SIZE

    def is_at_a_limit(number: int) -> bool:
        return any(abs(number - limit) <= 2**16 for limit in (2**31, 2**32))

    both_are = is_at_a_limit(size) and is_at_a_limit(riff_size)
    return start + size > length and (both_are or size in (_LARGEST_SIZE, _LARGEST_SIZE // 2))


def _read_samples(handle: IO[bytes], samples: _Samples) -> Array:
    data = np.fromfile(handle, np.uint8, samples.size)
    if samples.width == 3:  # put each at the top of 32 bits, so that the shift keeps its sign
        values = np.zeros(samples.size // 3, "<i4")
        values.view(np.uint8).reshape(-1, 4)[:, 1:] = data.reshape(-1, 3)
        values >>= 8
    else:
        kind = "f" if samples.is_float else "u" if samples.width == 1 else "i"
        values = data.view(f"<{kind}{samples.width}")
    return values if samples.channels == 1 else values.reshape(-1, samples.channels)


def _full_scale(dataset: Dataset) -> int:
    """Return the sample value of a recording that corresponds to 1.0 in a recording of floats."""
    if dataset.values.dtype.kind == "f":
        return 1
    return -dataset.storage.span[0] if dataset.storage.span else 128


def for_quantity(quantity: Quantity, source: Dataset) -> Dataset:
    """Return a standard error or a derivative as a float recording, with full scale at 1."""
    if not _is_recording(source) and np.nanmax(np.abs(source.values)) > 1:
        raise Refusal(
            f"a recording has no place for the units of the {quantity.name}; write .npy or .csv"
        )
    values = (quantity.values / _full_scale(source)).astype(np.float32)
    return replace(quantity, values=values).dataset(source, SoundForm({"sound": {}}))


def as_copied(dataset: Dataset, values: Array) -> Array:
    """Return new ``values`` for a copy of a WAV. Floats in integer units are scaled to -1 to 1."""
    old = dataset.values.dtype
    if values.dtype.kind != "f" or old.kind == "f":
        return values
    return values / _full_scale(dataset) - (old.kind == "u")  # only 8 bits are unsigned


def _splice(path: Path, samples: _Samples, values: Array) -> bytes:
    """Return a WAV file's bytes with new samples, and with a header that fits them."""
    with path.open("rb") as handle:
        head = bytearray(handle.read(samples.start))
        handle.seek(samples.start + samples.size)
        tail = handle.read()
    width, size = samples.width, samples.size
    if values.dtype.kind == "f" and not samples.is_float:
        width, size, tail = values.itemsize, values.nbytes, tail[size % 2 :]
        _declare_floats(head, samples, width)
        if len(head) + size + len(tail) > _LARGEST_SIZE:
            raise Refusal("as floats, the samples are too many for a WAV file; write .npy")
    if samples.was_streamed:
        tail = bytes(size % 2)
    if (samples.was_streamed or size != samples.size) and samples.start + size < _LARGEST_SIZE:
        struct.pack_into("<I", head, 4, samples.start - 8 + size + len(tail))
        struct.pack_into("<I", head, samples.start - 4, size)
    return b"".join([head, _sample_bytes(values, width), tail])


def _declare_floats(head: bytearray, samples: _Samples, width: int) -> None:
    at, frame = samples.fmt_start, width * samples.channels
    struct.pack_into("<IHH", head, at + 8, samples.rate * frame, frame, 8 * width)
    if struct.unpack_from("<H", head, at) == (_EXTENSIBLE,):
        struct.pack_into("<HIH", head, at + 18, 8 * width, samples.speakers, _FLOAT)
    else:
        struct.pack_into("<H", head, at, _FLOAT)


def _sample_bytes(values: Array, width: int) -> memoryview:
    little = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    return little.view(np.uint8).reshape(values.size, -1)[:, :width].ravel().data


WRITER = Writer(stored_type, write, for_quantity, as_copied=as_copied, as_read=as_read)
