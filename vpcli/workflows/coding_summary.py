"""What the summary of an encoded or a decoded file says."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vpcli.workflows.coding import Coded, EncodedFile


def size_and_basis(file: "Coded") -> Iterator[tuple[str, str]]:
    basis, unit = file.wavelet, "pixel" if file.kind == "image" else "sample"
    if file._bands is not None:
        basis += f", {file._bands} bands" + (" a side" if file.kind == "image" else "")
    if file._bands_across:
        basis += f"; {file._bands_across} bands across the pages"
    yield "basis", basis
    yield (
        "size",
        f"{file.bytes:,} bytes, 1/{file.cr:.4g} of the raw size, {file.bpp:.3g} bits a {unit}",
    )


def encoding(file: "EncodedFile") -> Iterator[tuple[str, str]]:
    yield from size_and_basis(file)
    quality = f"lossy: PSNR {file.psnr:.2f} dB, SNR {file.snr:.2f} dB"
    quality += ", in the worst signal" if file._signals > 1 else ""
    yield "quality", quality if file.max_error else "lossy in general, but exact here"
    yield "error", f"at most {file.max_error:.6g} in any value"
    if file._bytes_of_labels > file.bytes / 10:
        yield "labels", f"{file._bytes_of_labels:,} of the bytes hold coordinates and attributes"
    if file._gaps:
        yield "gaps", f"{file._gaps}, kept exactly"
