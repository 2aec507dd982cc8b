"""``decode``: from the bytes of a .vpz file to an array."""

from vpcli.methods.codec import container
from vpcli.methods.codec.assembly import assemble
from vpcli.methods.codec.container import Container
from vpcli.methods.codec.part import decode_part
from vpcli.support.arrays import Array
from vpcli.support.progress import track
from vpcli.support.threads import thread_map


def decode(data: bytes) -> Array:
    """Return the array that `encode` or ``vp encode`` stored, in its shape and type.

    Raises
    ------
    ValueError
        If the data are cut short, altered, or from a newer release.

    Examples
    --------
    >>> from vpcli import demo_signal, encode
    >>> decode(encode(demo_signal("doppler", 1000), snr=40)).shape
    (1000,)
    """
    if not isinstance(data, bytes | bytearray | memoryview):
        raise ValueError(
            f"decode takes bytes, not {type(data).__name__}; for a file, pass path.read_bytes()"
        )
    return decode_container(container.read(bytes(data)))


def decode_container(file: Container) -> Array:
    jobs = list(zip(file.parts, file.header.parts(), strict=True))
    with container.damage_reported():
        planes = thread_map(lambda job: decode_part(*job), jobs)
        return assemble(file.header, track(planes, "Decoding", len(jobs)), file.alpha)
