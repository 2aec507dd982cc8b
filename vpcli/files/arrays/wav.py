"""WAV recordings, in their stored units. New samples replace the old in a copy of the file."""

import io
import struct
import warnings
import wave
from functools import partial
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from vpcli.files.dataset import Dataset, Selection
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_array_shape

_DEFAULT_RATE = 44100
_LONGEST_PLAIN_HEADER = 58
_SPAN_OF_24_BITS = (-(2**23), 2**23 - 1)
_SAMPLE_TYPES = ("uint8", "int16", "int32", "int64", "float32", "float64")
_PCM_FLOAT_OR_EXTENSIBLE = (1, 3, 0xFFFE)


def read(path: Path, selection: Selection) -> Dataset:
    start, size, width = _locate_samples(path)
    check_array_shape([size // width])
    if start + size > path.stat().st_size:
        raise EOFError("it ends before its last sample")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wavfile.WavFileWarning)  # about chunks that it skips
        rate, values = wavfile.read(path)
    if values.size * width != size or width not in (3, values.itemsize):
        raise ValueError("its header and its samples disagree")
    if width == 3:
        values = values >> 8  # SciPy puts 24 bits at the top of 32
    span = (-(2 ** (8 * width - 1)), 2 ** (8 * width - 1) - 1) if values.dtype.kind == "i" else None
    rewrite = partial(_splice, path, start, width)
    has_more = start > _LONGEST_PLAIN_HEADER or path.stat().st_size > start + size + 1
    extras = ("the WAV file's tags and markers",) if has_more else ()
    return Dataset(values, axis=0, rewrite=rewrite, span=span, rate=rate, extras=extras)


def stored_type(dataset: Dataset, suffix: str) -> np.dtype:
    if dataset.columns().shape[1] > 1024:
        raise Refusal("there are too many signals for a recording; write .npy")
    dtype = dataset.values.dtype
    stays = dtype.name == "int16" or (dataset.suffix == ".wav" and dtype.name in _SAMPLE_TYPES)
    return dtype.newbyteorder("=") if stays else np.dtype(np.float32)


def write(dataset: Dataset, suffix: str) -> bytes:
    rate = round(dataset.rate or 0)
    highest = 2**32 // (8 * dataset.columns().shape[1]) if dataset.suffix == ".wav" else 1_000_000
    if not 1 <= rate <= highest:
        rate = _DEFAULT_RATE
        warnings.warn(f"the input gives no usable sample rate, so {rate} Hz is set", stacklevel=2)
    buffer = io.BytesIO()
    if dataset.span == _SPAN_OF_24_BITS and dataset.values.dtype.name == "int32":
        with wave.open(buffer, "wb") as file:  # SciPy writes no 24 bits
            file.setparams((dataset.columns().shape[1], 3, rate, 0, "NONE", ""))
            file.writeframes(_sample_bytes(dataset.columns(), width=3))
    else:
        wavfile.write(buffer, rate, dataset.columns())
    return buffer.getvalue()


def _locate_samples(path: Path) -> tuple[int, int, int]:
    """Where the samples start, their size in bytes, and the bytes in one."""
    with path.open("rb") as handle:
        riff, _, kind = struct.unpack("<4sI4s", handle.read(12))
        if riff in (b"RF64", b"RIFX"):
            raise Refusal(
                f"the {riff.decode()} variant is not handled; export it as an ordinary WAV"
            )
        if (riff, kind) != (b"RIFF", b"WAVE"):
            raise ValueError("it has no RIFF WAVE header")
        width = 0
        while True:
            name, size = struct.unpack("<4sI", handle.read(8))
            start = handle.tell()
            if name == b"data" and width:
                return start, size, width
            if name == b"fmt ":
                coding, channels, _, _, frame = struct.unpack("<HHIIH", handle.read(14))
                if coding not in _PCM_FLOAT_OR_EXTENSIBLE:
                    raise Refusal("its samples are compressed; export it as PCM or float")
                width = frame // channels
            handle.seek(start + size + size % 2)


def _splice(path: Path, start: int, width: int, values: Array) -> bytes:
    """The file's bytes with new samples, of ``width`` bytes each, from ``start`` on."""
    samples, content = _sample_bytes(values, width), memoryview(path.read_bytes())
    return b"".join([content[:start], samples, content[start + len(samples) :]])


def _sample_bytes(values: Array, width: int) -> bytes:
    little = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    return little.view(np.uint8).reshape(values.size, -1)[:, :width].tobytes()
