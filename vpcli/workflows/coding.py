"""Encode a file as .vpz and decode it again, with the result and the summary of each."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from vpcli import __version__
from vpcli.files import registry, vpz
from vpcli.files.dataset import Dataset
from vpcli.files.output import Output
from vpcli.files.selection import Selection
from vpcli.methods.codec import decode, encode, fields
from vpcli.methods.codec.choices import WAVELETS, would_gain_as_volume
from vpcli.methods.codec.container import Container, damage_reported
from vpcli.methods.codec.decode import PartSettings
from vpcli.methods.codec.goal import DEFAULT_RATIO, Goal, positions, raw_bytes
from vpcli.methods.codec.original import undeclared_markers
from vpcli.methods.codec.search import has_bound
from vpcli.methods.missing import warn_of_markers
from vpcli.support.arrays import Array, slabs
from vpcli.support.checks import Refusal, check_choice
from vpcli.support.results import pickled_by_public_name
from vpcli.workflows import plots
from vpcli.workflows.job import Job, Task, limited_by, plain_options
from vpcli.workflows.results import Described, Recorded, Written, description_of

_TIP = "the pages resemble each other, so `volume` would likely gain"


@dataclass(frozen=True, kw_only=True)
class Coded(Described):
    """The size, compression ratio and wavelet of a .vpz file, as fields of a result."""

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
    """The result of `decode_file`: the file that was written, and the header of the .vpz file.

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
    """The result of `encode_file`: the .vpz file that was written, its size and its quality.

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
    """Yield the "basis" and "size" rows that the commands print about a .vpz file."""
    basis, unit = file.wavelet, "pixel" if file.kind == "image" else "sample"
    if file._bands is not None:
        basis += f", {file._bands} bands" + (" a side" if file.kind == "image" else "")
    if file._bands_across:
        basis += f"; {file._bands_across} bands across the pages"
    yield "basis", basis
    size = f"{file.bytes:,} bytes, 1/{file.cr:.4g} of the raw size"
    yield "size", f"{size}, {file.bpp:.3g} bits a {unit}"


@dataclass(frozen=True, kw_only=True)
class EncodeJob(Job[EncodedFile]):
    command: ClassVar[str] = "encode"
    tag: ClassVar[str] = ""
    defaults: ClassVar[Mapping[str, Any]] = {"wavelet": "auto", "cr": DEFAULT_RATIO}
    memory = staticmethod(encode.memory)
    goal: Goal
    wavelet: str

    @classmethod
    def of(cls, selection: Selection, *, wavelet: str = "auto", **aim: Any) -> "EncodeJob":
        goal, wavelet = Goal.of(**aim), check_choice(wavelet, "wavelet", WAVELETS)
        value = f"{float(goal.value)}%" if goal.is_percent else float(goal.value)
        given = plain_options(selection, **{goal.measure: value}, wavelet=wavelet)
        is_bounded = goal.measure == "max_error"
        is_exact = is_bounded and goal.value == 0
        selection = replace(
            selection,
            allows_gaps=True,
            keeps_digits=is_bounded,
            is_exact=is_exact,
            is_lossy=not is_exact,
            keeps_columns=not is_exact,
        )
        return cls(selection=selection, given=given, goal=goal, wavelet=wavelet)

    def summary(self, result: EncodedFile) -> Iterator[tuple[str, str]]:
        yield from summary_of_header(result)
        quality = f"lossy: PSNR {result.psnr:.2f} dB, SNR {result.snr:.2f} dB"
        quality += ", in the worst signal" if result._signals > 1 else ""
        yield "quality", quality if result.max_error else "exact: no value has changed"
        yield "error", f"at most {result.max_error:.6g} in any value"
        if (labels := result._bytes_of_labels) > result.bytes / 10:
            yield "labels", f"{labels:,} of the bytes hold coordinates and attributes"
        if result._gaps:
            yield "gaps", f"{result._gaps}, kept exactly"

    def output_suffix(self, path: Path) -> str:
        return ".vpz"

    def check_name(self, target: Path) -> None:
        raise ValueError(f"encode writes .vpz files, not {target}; try `output={target.stem}.vpz`")

    def read(self, task: Task) -> Dataset:
        """Read a file. Values that look like gap markers, such as -9999, are to be kept exactly."""
        dataset = super().read(task)
        if self.selection.is_exact or not self.selection.seeks_markers:
            return dataset
        found = undeclared_markers(
            dataset.values, dataset.arrangement(), dataset.markers, dataset.gaps
        )
        warn_of_markers(found, are_gaps=True)
        return replace(dataset, markers=(*dataset.markers, *map(float, found)))

    def write(self, found: Dataset, task: Task) -> EncodedFile:
        return self.goal.pursue(partial(self._write_to, found, task))

    def _write_to(self, found: Dataset, task: Task, goal: Goal) -> EncodedFile:
        content, restored, meter = vpz.encode_dataset(found, goal, self.wavelet)
        options = dict(self.given)
        if goal != self.goal:
            options[goal.measure], options[self.goal.measure] = goal.value, None
        file, decoded = vpz.parsed(content), restored.as_packed().values
        errors = meter.errors(decoded)
        psnr, snr = (float(meter.decibels(errors, name).min()) for name in ("psnr", "snr"))
        shown = {f"{len(content):,} bytes, PSNR {psnr:.2f} dB": restored.values}
        draw, preview = partial(plots.before_and_after, found, shown), None
        task.stage_plot(draw)
        if task.wants_preview:
            is_image = found.is_image
            preview = plots.image_pair(found, found.values, restored.values) if is_image else draw()
        is_alike = would_gain_as_volume(found.values, found.arrangement())
        scale = abs(found.storage.packing.scale) if found.storage.packing else 1
        task.staging.write(task.target, content)
        return EncodedFile(
            **description_of(task.path, found),
            **_size_and_basis(file),
            output=task.target,
            left_out=vpz.left_out(found, restored),
            psnr=psnr,
            snr=snr,
            max_error=meter.largest_error(decoded) * scale,
            _signals=len(errors),
            _gaps=meter.gap_count,
            _bytes_of_labels=len(fields.packed(file.form)) if found.origin.form.has_labels else 0,
            tip=_TIP if is_alike else None,
            _preview=preview,
            version=__version__,
            options=options,
        )


@dataclass(frozen=True, kw_only=True)
class DecodeJob(Job[DecodedFile]):
    command: ClassVar[str] = "decode"
    tag: ClassVar[str] = "decoded"
    reads_vpz: ClassVar[bool] = True
    memory = staticmethod(decode.memory)

    def output_suffix(self, path: Path) -> str:
        try:
            return registry.usual_extension(vpz.suffix_of(vpz.read(path)))
        except Exception:  # it is reported when its turn comes
            return ".npy"

    def read(self, task: Task) -> Container:
        with limited_by(self.cost):
            return vpz.read(task.path)

    def write(self, found: Container, task: Task) -> DecodedFile:
        dataset = vpz.dataset_of(found, decode.decode_container(found))
        output = Output(dataset, task.target)
        with vpz.form_checked():
            content, stored = output.encode(dataset.values, dataset.gaps)
        if has_bound(found.header):
            _check_bound(output, stored.values)
        if callable(content):
            content = vpz.form_checked()(content)
        task.staging.write(task.target, content)
        del content  # reading back needs the memory
        written = task.read_back(output, stored)
        return DecodedFile(**written, **_header(found), vpcli_version=__version__, options={})

    def summary(self, result: DecodedFile) -> Iterator[tuple[str, str]]:
        return summary_of_header(result)


def _check_bound(output: Output, stored: Array) -> None:
    """Refuse an output format whose rounding would break the error bound of a decoded .vpz file."""
    is_sound = output.format.floats == "single"
    for part in slabs(stored.shape):
        old, new = output.dataset.values[part], stored[part]
        changed = (old != new) & np.isfinite(new)
        change = np.abs(old[changed].astype(float) - new[changed]).max(initial=0)
        if change > (vpz.ROUNDING_OF_SOUND if is_sound else 0):
            raise Refusal(
                f"{output.path} would change the values by {change:.3g} or more, and so break the "
                "bound that they were encoded with; write .npy, or .wav or .tiff, with `output`"
            )


def read_header(path: Path) -> VpzHeader:
    file = vpz.read(path)
    return VpzHeader(**description_of(path, vpz.dataset_of(file)), **_header(file))


def _header(file: Container) -> dict[str, Any]:
    header = file.header
    return _size_and_basis(file) | {
        "version": header.version,
        "shape": list(header.shape),
        "dtype": header.dtype.name,
        "suffix": vpz.suffix_of(file),
    }


def _size_and_basis(file: Container) -> dict[str, Any]:
    header = file.header
    with damage_reported():
        transform = PartSettings.read(fields.Reader(file.parts[0]), header.parts()[0]).transform
    return {
        "wavelet": transform.name,
        "bytes": file.size,
        "cr": raw_bytes(header) / file.size,
        "bpp": 8 * file.size / positions(header),
        "_bands": transform.splits[0] if transform.name == "vp-packets" else None,
        "_bands_across": transform.across,
    }
