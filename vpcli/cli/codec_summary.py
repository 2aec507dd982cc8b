"""What ``vp encode`` and ``vp decode`` say about a .vpz file."""

from vpcli.methods.codec.container import Container, damage_reported
from vpcli.methods.codec.fields import Reader
from vpcli.methods.codec.goal import positions, raw_bytes
from vpcli.methods.codec.part_settings import PartSettings


def size_and_basis(file: Container) -> tuple[dict[str, object], list[tuple[str, str]]]:
    """The JSON keys and the summary's rows. The basis is that of the first part."""
    header, size = file.header, file.size
    with damage_reported():
        transform = PartSettings.read(Reader(file.parts[0]), header.parts()[0]).transform
    ratio, bits = raw_bytes(header) / size, 8 * size / positions(header)
    unit = "pixel" if len(header.tiling.shape) > 1 else "sample"
    basis = transform.name
    if basis == "vp-packets":
        basis += f", {transform.splits[0]} bands" + (" a side" if unit == "pixel" else "")
    if transform.across:
        basis += f"; {transform.across} bands across the pages"
    summary = [
        ("basis", basis),
        ("size", f"{size:,} bytes, 1/{ratio:.4g} of the raw size, {bits:.3g} bits a {unit}"),
    ]
    return {"wavelet": transform.name, "bytes": size, "cr": ratio, "bpp": bits}, summary
