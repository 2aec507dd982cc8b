"""Read and write FLAC, AIFF and RF64 as their stored samples, and read Ogg and MP3 as floats."""

import base64
import io
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import soundfile

from vpcli.files.arrays.wav import for_quantity, usable_rate
from vpcli.files.dataset import Dataset, Origin
from vpcli.files.metadata import Precision, SoundForm, Storage
from vpcli.files.registry import by_suffix
from vpcli.files.selection import Selection
from vpcli.files.writer import Writer
from vpcli.methods.layout import quantise
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_array_shape
from vpcli.support.warning import warn

_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_FLOATS = {"FLOAT": "float32", "DOUBLE": "float64"}
_CONTAINERS = {".flac": "FLAC", ".rf64": "RF64"}  # the other suffixes are AIFF's
_FLAC_BITS, _FLAC_CHANNELS = 24, 8  # at the most
_TAGS = (
    "title",
    "artist",
    "album",
    "date",
    "tracknumber",
    "genre",
    "comment",
    "copyright",
    "license",
    "software",
)
_UNKNOWN_LENGTH = 2**63 - 1
_APPLICATION, _COMMENTS, _CUES, _PICTURE = 2, 4, 5, 6  # kinds of a FLAC file's blocks
_OTHER_BLOCKS = {_APPLICATION: "a program's notes", _CUES: "the cues", _PICTURE: "the picture"}


class _CallbackReader(io.BufferedReader):
    """A file for soundfile's callbacks, which cannot raise, so a failed seek is ignored."""

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        """Seek, and stay in place if that fails, since a damaged header may point anywhere."""
        try:
            return super().seek(offset, whence)
        except (OSError, ValueError, OverflowError):
            return self.tell()


def read(path: Path, selection: Selection) -> Dataset:
    with _CallbackReader(io.FileIO(path)) as reader, soundfile.SoundFile(reader) as file:
        if file.frames == _UNKNOWN_LENGTH:
            raise Refusal("it does not say how long it is; encode it again, with flac or ffmpeg")
        check_array_shape([file.frames, file.channels], itemsize=4)
        start, bits = reader.tell(), _BITS.get(file.subtype)
        values = file.read(dtype="int32" if bits else _FLOATS.get(file.subtype, "float32"))
        _check_whole(file, len(values))
        tags: dict[str, Any] = {"text": {k: v for k, v in file.copy_metadata().items() if v}}
        rate, subtype, container = file.samplerate, file.subtype, file.format
    if bits:
        values = (values >> (32 - bits)).astype(np.int32 if bits > 16 else np.int16)
    extras = [f"the tag {name}" for name in tags["text"] if name != "software"]
    blocks, rewrite = [], None
    with path.open("rb") as handle:
        if container == "FLAC":
            blocks = [b for b in _flac_blocks(handle) if b[0] in (_COMMENTS, *_OTHER_BLOCKS)]
            comments = [body for kind, body in blocks if kind == _COMMENTS]
            tags |= {"comments": base64.b64encode(comments[0]).decode()} if comments else {}
            extras += [_OTHER_BLOCKS[kind] for kind, _ in blocks if kind in _OTHER_BLOCKS]
        elif bits or subtype in _FLOATS:
            if order := _byte_order(handle, start, values, subtype):
                rewrite = partial(_splice, path, start, subtype, order)
        else:
            head = handle.read(2**20)
            has_picture = b"APIC" in head[:4096] or b"METADATA_BLOCK_PICTURE" in head.upper()
            extras += [_OTHER_BLOCKS[_PICTURE]] * has_picture
    return Dataset(
        values,
        axis=0,
        rate=rate,
        storage=Storage(span=(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) if bits else None),
        origin=Origin(
            rewrite=rewrite,
            form=SoundForm({"sound": tags}, flac_blocks=blocks),
            extras=tuple(extras),
        ),
    )


def _check_whole(file: Any, count: int) -> None:
    """Refuse a recording of which fewer samples were read (``count``) than its header states.

    soundfile reads what there is of a truncated file. An MP3's stated length is only a guess.
    """
    has_short_chunk = re.search(r"SSND.*should be|does not match value from 'ds64", file.extra_info)
    if has_short_chunk or (count < file.frames and file.format != "MP3"):
        raise EOFError("it ends before its last sample")


def stored_type(dataset: Dataset, suffix: str) -> np.dtype:
    if suffix in by_suffix()[suffix].written_as:
        raise Refusal("this format would add noise of its own; write .flac or .wav")
    if dataset.columns().shape[1] > (_FLAC_CHANNELS if suffix == ".flac" else 1024):
        raise Refusal("there are too many signals for this format; write .wav or .npy")
    if suffix == ".flac" and (_bits(dataset) or 0) > _FLAC_BITS:
        raise Refusal(f"FLAC holds {_FLAC_BITS} bits here, and the input has more; write .wav")
    dtype = dataset.values.dtype
    return dtype.newbyteorder("=") if _bits(dataset) or dtype == np.float64 else np.dtype("f4")


def as_read(dataset: Dataset, suffix: str) -> tuple[Array, Precision]:
    return _samples(dataset, suffix)[0], Precision()


def _samples(dataset: Dataset, suffix: str) -> tuple[Array, int | None]:
    """Return the samples as a sound file stores them, and their bit depth unless floats."""
    samples, bits = dataset.columns(), _bits(dataset)
    if samples.dtype.kind == "f" and bits:  # unrounded counts
        samples, bits = samples / 2 ** (bits - 1), None
    return (_as_counts(samples), _FLAC_BITS) if suffix == ".flac" and not bits else (samples, bits)


def as_stored(content: bytes, dataset: Dataset, suffix: str) -> Array:
    if suffix != ".flac" or dataset.values.dtype.kind != "f":
        return dataset.values
    top = 2 ** (_FLAC_BITS - 1)
    return np.clip(np.rint(dataset.values * top), -top, top - 1) / top


def write(dataset: Dataset, suffix: str) -> bytes:
    container, (samples, bits) = _CONTAINERS.get(suffix, "AIFF"), _samples(dataset, suffix)
    subtype = f"PCM_{bits}" if bits else "DOUBLE" if samples.itemsize == 8 else "FLOAT"
    subtype = subtype.replace("_8", "_U8" if container == "RF64" else "_S8")
    tags, buffer = dataset.origin.form.tags.get("sound", {}), io.BytesIO()
    form = (usable_rate(dataset, 655_350), samples.shape[1], subtype)
    with soundfile.SoundFile(buffer, "w", *form, format=container) as file:
        for name in (name for name in _TAGS if name in tags.get("text", ())):
            setattr(file, name, tags["text"][name])
        file.write(_at_full_scale(samples, subtype))
    blocks = SoundForm.of(dataset.origin.form).flac_blocks
    if "comments" in tags and not blocks:
        blocks = [(_COMMENTS, base64.b64decode(tags["comments"]))]
    return _with_blocks(buffer, blocks) if container == "FLAC" and blocks else buffer.getvalue()


def _bits(dataset: Dataset) -> int | None:
    """Return the bit depth of a recording of integers, or None for one of floats."""
    if dataset.storage.span is not None and dataset.storage.span[0] < 0:
        return (dataset.storage.span[1] - dataset.storage.span[0]).bit_length()
    return 16 if dataset.values.dtype.name == "int16" else None


def _as_counts(samples: Array) -> Array:
    """Convert floats from -1 to 1 into 24-bit integers for FLAC, and warn of any clipping."""
    peak, top = float(np.abs(samples).max()), 2 ** (_FLAC_BITS - 1)
    if not peak < 2:
        raise Refusal(f"FLAC holds values from -1 to 1, and these reach {peak:.4g}; write .wav")
    if peak > 1:
        warn(
            f"{np.count_nonzero(np.abs(samples) > 1)} samples pass FLAC's full scale, up to "
            f"{peak:.3g} times, and were clipped; .wav keeps them"
        )
    return quantise(samples * top, np.int32, (-top, top - 1))


def _at_full_scale(samples: Array, subtype: str) -> Array:
    """Return integer samples shifted to the top of 32 bits, as soundfile takes them."""
    return samples.astype(np.int32) << (32 - _BITS[subtype]) if subtype in _BITS else samples


def _sample_bytes(values: Array, subtype: str, order: str) -> bytes:
    buffer = io.BytesIO()
    soundfile.write(buffer, _at_full_scale(values, subtype), 1, subtype, order, "RAW")
    return buffer.getvalue()


def _byte_order(handle: IO[bytes], start: int, values: Array, subtype: str) -> str | None:
    """Return the byte order in which a file holds exactly ``values`` at ``start``, or None."""
    for order in ("BIG", "LITTLE"):
        expected = _sample_bytes(values, subtype, order)
        handle.seek(start)
        if handle.read(len(expected)) == expected:
            return order
    return None


def _splice(path: Path, start: int, subtype: str, order: str, values: Array) -> bytes:
    """Return a sound file's bytes with only its samples, from offset ``start``, replaced."""
    content, samples = path.read_bytes(), _sample_bytes(values, subtype, order)
    return b"".join([content[:start], samples, content[start + len(samples) :]])


def _flac_blocks(handle: IO[bytes]) -> list[tuple[int, bytes]]:
    """Read each metadata block of a FLAC file as (type, body), up to the start of the sound."""
    blocks, is_last = [], handle.read(4) != b"fLaC"
    while not is_last:
        head = handle.read(4)
        blocks.append((head[0] & 0x7F, handle.read(int.from_bytes(head[1:]))))
        is_last = bool(head[0] & 0x80)
    return blocks


def _with_blocks(flac: io.BytesIO, blocks: Sequence[tuple[int, bytes]]) -> bytes:
    """Return a FLAC file with these metadata ``blocks``, which soundfile cannot write itself."""
    flac.seek(0)
    blocks = [_flac_blocks(flac)[0], *blocks]  # the first describes the sound
    parts = [
        bytes([kind | 0x80 * (number == len(blocks))]) + len(body).to_bytes(3) + body
        for number, (kind, body) in enumerate(blocks, start=1)
    ]
    return b"".join([b"fLaC", *parts, flac.read()])


WRITER = Writer(stored_type, write, for_quantity, as_stored=as_stored, as_read=as_read)
