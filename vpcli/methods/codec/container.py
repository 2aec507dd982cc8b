"""The outer layout of a .vpz file: magic number, version, header, metadata, tiles and checksum."""

import math
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np

from vpcli.methods.codec import fields
from vpcli.methods.codec.fields import Reader
from vpcli.methods.codec.header import Header
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_limit

MAGIC = b"\x89VPZ"
VERSIONS = (1, 2)
_AGAIN = "copy it again, or encode the original anew"


@dataclass(frozen=True)
class Container:
    """The sections of a .vpz file whose checksum is right. Its tiles are not yet decoded."""

    header: Header
    form: bytes  # the source file's metadata, as JSON
    alpha: Array | None  # with the axes (page, sample...)
    amendments: list[bytes]  # one for each part in version 2, and else none
    parts: list[bytes]
    size: int  # of the whole file, in bytes


def attachments(form: bytes, alpha: Array | None, amendments: Sequence[bytes] = ()) -> bytes:
    """Return the lossless sections of a .vpz: source metadata, alpha and the tiles' corrections.

    Alpha is stored as the difference of each row from the one above.
    """
    amended = b"".join(map(fields.block, amendments))
    if alpha is None:
        return fields.packed(form) + amended
    bits = np.ascontiguousarray(alpha, alpha.dtype.newbyteorder("<")).view(f"<u{alpha.itemsize}")
    changes = np.diff(bits, axis=1, prepend=np.zeros_like(bits[:, :1]))
    return fields.packed(form) + fields.packed(changes.astype(bits.dtype).tobytes()) + amended


def write(header: Header, attached: bytes, parts: list[bytes]) -> bytes:
    body = b"".join([header.to_bytes(), attached, *map(fields.block, parts)])
    content = MAGIC + bytes([header.version]) + fields.block(body)
    return content + zlib.crc32(content).to_bytes(4, "little")


def read(data: bytes) -> Container:
    """Check the bytes of a .vpz file and split them into sections, or raise a ValueError."""
    reader = Reader(_checked_body(data))
    with damage_reported():
        header = Header.read(reader, version=data[4])
        form = reader.packed(partial(check_limit, "VP_MAX_TABLE_BYTES"))
        alpha = _read_alpha(reader, header) if header.has_alpha else None
        amendments = [reader.block() for _ in range(header.part_count if header.limits else 0)]
        parts = [reader.block() for _ in range(header.part_count)]
        if reader.remaining:
            raise ValueError("bytes follow its last part")
    return Container(header, form, alpha, amendments, parts, size=len(data))


@contextmanager
def damage_reported() -> Iterator[None]:
    """Within the block, turn a ValueError into a `Refusal` which says that the .vpz is damaged."""
    try:
        yield
    except Refusal:
        raise
    except ValueError as error:
        raise Refusal(f"the .vpz data are damaged ({error}); {_AGAIN}") from None


def _checked_body(data: bytes) -> bytes:
    if not MAGIC.startswith(data[:4]):
        raise Refusal(
            "this is not a .vpz file, since it does not start as one; vp encode makes them"
        )
    reader = Reader(data)
    try:
        version = reader.take(5)[-1]
        length = reader.number() if version in VERSIONS else 0
    except ValueError:
        raise Refusal(f"the .vpz data are cut short, at {len(data)} bytes; {_AGAIN}") from None
    if version not in VERSIONS:
        raise Refusal(
            f"this .vpz has format version {version}, and this vpcli knows up to {VERSIONS[-1]}; "
            "install a newer vpcli"
        )
    size = reader.position + length + 4
    if len(data) < size:
        raise Refusal(f"the .vpz data are cut short, at {len(data)} of {size} bytes; {_AGAIN}")
    if len(data) > size:
        raise Refusal(
            f"the .vpz data are damaged ({len(data) - size} bytes follow their end); {_AGAIN}"
        )
    if zlib.crc32(data[:-4]) != int.from_bytes(data[-4:], "little"):
        raise Refusal(f"the .vpz data have been altered, since their checksum is wrong; {_AGAIN}")
    return reader.take(length)


def _read_alpha(reader: Reader, header: Header) -> Array:
    shape, width = (header.pages, *header.tiling.shape), header.dtype.itemsize

    def check_size(size: int) -> None:
        if len(shape) < 3 or size != math.prod(shape) * width:
            raise ValueError("its alpha has the wrong size")

    changes = np.frombuffer(reader.packed(check_size), f"<u{width}").reshape(shape)
    bits = np.cumsum(changes, axis=1, dtype=f"u{width}")
    return bits.view(header.dtype.newbyteorder("="))
