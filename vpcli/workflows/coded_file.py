"""What came of encoding or decoding a file, as a result and as a summary in plain words."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from vpcli.support.pickling import pickled_by_public_name
from vpcli.workflows.results import Described, Recorded, Written


@dataclass(frozen=True, kw_only=True)
class Coded(Described):
    """The size of a .vpz file, and the basis of its first part."""

    wavelet: str
    bytes: int
    cr: float
    bpp: float
    _bands: int | None = field(repr=False)  # along each axis, of packets
    _bands_across: int = field(repr=False)  # the pages


@dataclass(frozen=True, kw_only=True)
class VpzHeader(Coded):
    version: int
    shape: list[int]
    dtype: str
    suffix: str  # of the format that it decodes to


@pickled_by_public_name
@dataclass(frozen=True, kw_only=True)
class DecodedFile(Written, VpzHeader):
    """The result of `decode_file`.

    Attributes
    ----------
    input, output, kind, left_out, wavelet, bytes, cr, bpp
        As in `EncodedFile`.
    shape : list of int
    dtype : str
    suffix : str
        The extension of the format that was encoded.
    version : int
        That of the .vpz format. ``vpcli_version`` is that of vpcli.
    """

    vpcli_version: str | None = None
    options: dict[str, Any] | None = field(default=None, repr=False)


@pickled_by_public_name
@dataclass(frozen=True, kw_only=True)
class EncodedFile(Recorded, Coded):
    """The result of `encode_file`.

    Attributes
    ----------
    input, output, kind, left_out, version, options, tip
        As in `DenoisedFile`.
    wavelet : str
    bytes : int
        The size of the file.
    cr, bpp : float
        The compression ratio, and the bits for each pixel or sample.
    psnr, snr : float
        In dB, of the values as they decode. Of several signals, those of the worst.
    max_error : float
        The largest error of any value, in the data's units.
    """

    psnr: float
    snr: float
    max_error: float
    _signals: int = field(repr=False)
    _gaps: int = field(repr=False)
    _bytes_of_labels: int = field(repr=False)
    tip: str | None = None


def summary_of_header(file: Coded) -> Iterator[tuple[str, str]]:
    """Rows of a label and its text, on the basis and the size of a .vpz file."""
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


def summary_of_encoding(file: EncodedFile) -> Iterator[tuple[str, str]]:
    """Rows of a label and its text, on the size and the quality of a new .vpz file."""
    yield from summary_of_header(file)
    quality = f"lossy: PSNR {file.psnr:.2f} dB, SNR {file.snr:.2f} dB"
    quality += ", in the worst signal" if file._signals > 1 else ""
    yield "quality", quality if file.max_error else "exact: no value has changed"
    yield "error", f"at most {file.max_error:.6g} in any value"
    if file._bytes_of_labels > file.bytes / 10:
        yield "labels", f"{file._bytes_of_labels:,} of the bytes hold coordinates and attributes"
    if file._gaps:
        yield "gaps", f"{file._gaps}, kept exactly"
