"""The images and cubes of FITS files, through astropy."""

import gzip
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from vpcli.files.atomic import Content
from vpcli.files.containers.gzipped import open_unpacked
from vpcli.files.dataset import Axes, Dataset, Origin
from vpcli.files.forms import Form
from vpcli.files.selection import Selection, Undecided, choose_one
from vpcli.files.variables import scientific_type
from vpcli.files.writer import Quantity, Writer
from vpcli.methods.arrangement import MIN_AXIS_LENGTH, PAGE, SAMPLE
from vpcli.methods.packing import Packing
from vpcli.support.arrays import Array, Shape
from vpcli.support.limits import check_array_shape
from vpcli.support.warning import filtered

# The usual names of the extensions that go with an image: errors, weights and flags.
_COMPANION = re.compile(
    r"(ERR(OR)?|DQ|WHT|WEIGHT|MASK|FLAGS?|I?VAR(IANCE|_\w+)?|STAT|UNCERT\w*|SIGMA|CTX|CON|AREA"
    r"|APERTURE|QUALITY|WAVE(LENGTH)?|WCSDVARR|D2IMARR)(,\d+)?"
)
_ERRORS = re.compile(r"(ERR(OR)?|I?VAR(IANCE)?|STAT|UNCERT\w*|SIGMA)(,\d+)?")
_WCS = re.compile(r"(CTYPE|CRVAL|CRPIX|CDELT|COEFF)\d|(CD|PC|PV|PS|WAT)\d_\d+")
_ON_THE_SKY = re.compile(r"RA|DEC|\w{1,2}L(ON|AT|N|T)")
_STRUCTURE = re.compile(r"SIMPLE|XTENSION|BITPIX|NAXIS\d*|EXTEND|[PG]COUNT")
_TOO_MANY_AXES = re.compile(rb"NAXIS   = +\+?0*[1-9]\d{3}")
_SUMMED = "renewed by vpcli"  # in place of the time, so that a run repeats byte for byte
_SCALING = ("BSCALE", "BZERO", "BLANK")


def read(path: Path, selection: Selection) -> Dataset:
    _check_axis_counts(path)
    with _opened(path) as hdus:
        names = _names(hdus)
        index = _chosen(hdus, names, selection.variable)
        hdu, header = hdus[index], hdus[index].header.copy()
        check_array_shape(hdu.shape, itemsize=abs(header["BITPIX"]) // 8)
        stored, packing = _stored(hdu.data, header)
        kinds = [header.get(f"CTYPE{stored.ndim - axis}", "") for axis in range(stored.ndim)]
        dimensions = tuple(str(kind).partition("-")[0] for kind in kinds)
        units = tuple(str(header.get(f"CUNIT{n}", "")) for n in range(stored.ndim, 0, -1))
        facts: dict[str, Any] = {"arrays": _listing(hdus, names)}
        if any(dimensions):
            facts["dimensions"] = list(dimensions)
        elif stored.ndim > 2:
            facts["axes_are_assumed"] = selection.axis is None
        others = (
            f"the extension {name}" for name in names if name not in (names[index], "PRIMARY")
        )
        are_spectra = kinds[-1] == "MULTISPE" and selection.axis is None  # IRAF's, one in each row
        headers = [hdus[0].header, header] if index else [header]
        return Dataset(
            stored,
            axis=stored.ndim - 1 if are_spectra else None,
            roles="" if are_spectra else _roles(stored.shape, dimensions),
            errors=tuple(
                name
                for name, other in zip(names, hdus, strict=True)
                if _ERRORS.fullmatch(name) and _is_image(other) and other.shape == hdu.shape
                if other is not hdu and (other.ver == hdu.ver or not index)
            ),
            axes=Axes(
                dimensions,
                coordinate=partial(_positions, header),
                units=units,
                calibration=_calibration(header),
            ),
            unit=str(header.get("BUNIT", "")),
            origin=Origin(
                rewrite=lambda values: partial(
                    _write_copy, path, index, str(selection.format), values
                ),
                variable=names[index],
                form=Form({"fits": [each.tostring() for each in headers]}),
                extras=("the FITS header", *others),
                facts=facts,
            ),
        ).unpacked(packing)


def _positions(header: Any, axis: int) -> tuple[str, Array] | None:
    """The positions along a linear or a logarithmic axis. A projected or rotated one has none."""
    n = header["NAXIS"] - axis
    kind, step = str(header.get(f"CTYPE{n}", "")), header.get(f"CD{n}_{n}", header.get(f"CDELT{n}"))
    numbers = header.get(f"CRVAL{n}"), header.get(f"CRPIX{n}", 0), step, header.get(f"PC{n}_{n}", 1)
    is_mixed = any(header.get(f"{m}{n}_{k}") for m in ("CD", "PC") for k in (1, 2, 3) if k != n)
    name, _, algorithm = kind.partition("-")
    is_known = algorithm.strip("-") in ("", "LOG") and kind != "MULTISPE" and not is_mixed
    if not is_known or not all(isinstance(number, int | float) for number in numbers):
        return None
    start, reference, step, scale = numbers
    offsets = scale * step * (np.arange(1, header[f"NAXIS{n}"] + 1) - reference)
    with np.errstate(all="ignore"):
        if algorithm.strip("-") == "LOG":
            return name, start * np.exp(offsets / np.float64(start))
        is_iraf_log = n == 1 and header.get("DC-FLAG") == 1
        return name or f"axis {n}", 10 ** (start + offsets) if is_iraf_log else start + offsets


def _calibration(header: Any) -> str:
    """The header's coordinate cards, by which to compare axes that `_positions` cannot compute."""
    return "; ".join(f"{key} = {header[key]}" for key in sorted(filter(_WCS.fullmatch, header)))


def add_history(place: Path, dataset: Dataset, suffix: str, line: str) -> None:
    """Add a HISTORY card to the header of the image that was changed."""
    with _opened(place) as hdus:
        names = _names(hdus)
    variable = dataset.origin.variable
    index = names.index(variable) if variable in names else len(names) - 1
    history = line.encode("ascii", "backslashreplace").decode()
    _finish_header(place, index, suffix, has_sums=_has_checksums(place, index), history=history)


def arranged(dataset: Dataset, array: Array, suffix: str) -> Array:
    return array if "fits" in dataset.origin.form.tags else dataset.in_space_order(array)


def write(dataset: Dataset, suffix: str) -> Content:
    """A new file. An extension comes after a primary header, as it did."""
    *primary, header = map(fits.Header.fromstring, dataset.origin.form.tags.get("fits", [""]))
    values = arranged(dataset, dataset.values, suffix)
    with filtered("ignore"):
        image = _hdu(fits.ImageHDU if primary else fits.PrimaryHDU, values, header)
        hdus = fits.HDUList([*(fits.PrimaryHDU(header=each) for each in primary), image])
        for hdu in hdus:
            _sum_again(hdu)
    return partial(_save, hdus, suffix)


def for_quantity(quantity: Quantity, source: Dataset) -> Dataset:
    """The source's headers with the quantity's unit, and without the scaling."""
    headers = [*map(fits.Header.fromstring, source.origin.form.tags.get("fits", [""]))]
    for header in headers:  # an extension may inherit from the primary header
        for key in (*_SCALING, "BUNIT", "BTYPE"):
            header.remove(key, ignore_missing=True, remove_all=True)
    if quantity.unit and quantity.unit.isascii():
        headers[-1]["BUNIT"] = quantity.unit
    with filtered("ignore"):
        return quantity.dataset(source, Form({"fits": [each.tostring() for each in headers]}))


@contextmanager
def _opened(path: Path, **more: bool) -> Iterator[Any]:
    """Open a FITS file. One that is cut short is an error; other remarks are hidden."""
    cut_short = filtered("error", "File may have been truncated|Error validating header")
    with filtered("ignore"), cut_short, path.open("rb") as handle:
        options = {"do_not_scale_image_data": True, "memmap": False, "lazy_load_hdus": False}
        with fits.open(handle, **options, **more) as hdus:
            yield hdus


def _names(hdus: Any) -> list[str]:
    """Each extension's name, with its version if that is needed, or else its number."""
    plain = [hdu.name for hdu in hdus]
    names = [h.name if plain.count(h.name) == 1 else f"{h.name},{h.ver}" for h in hdus]
    return [
        name if plain[index] and names.count(name) == 1 else str(index)
        for index, name in enumerate(names)
    ]


def _is_image(hdu: Any) -> bool:
    return bool(
        hdu.is_image and not isinstance(hdu, fits.GroupsHDU) and hdu.shape and all(hdu.shape)
    )


def _is_table(hdu: Any) -> bool:
    return isinstance(hdu, fits.BinTableHDU | fits.TableHDU) and not hdu.is_image


def _check_axis_counts(path: Path) -> None:
    """Refuse a header with more than the standard's 999 axes, which Astropy would loop over."""
    with open_unpacked(path) as handle:
        while blocks := handle.read(2880 * 1024):
            if _TOO_MANY_AXES.search(blocks):
                raise ValueError("a header claims more than 999 axes")


def _chosen(hdus: Any, names: list[str], wanted: str | None) -> int:
    images = [name for name, hdu in zip(names, hdus, strict=True) if _is_image(hdu)]
    tables = [name for name, hdu in zip(names, hdus, strict=True) if _is_table(hdu)]
    if wanted is not None and wanted not in names:
        is_number = wanted.isdecimal() and int(wanted) < len(names)
        wanted = names[int(wanted)] if is_number else wanted.upper()
    likely = [name for name in images if not _COMPANION.fullmatch(name)]
    if wanted in tables or not images or (tables and not likely and wanted is None):
        largest = max(tables, key=lambda name: hdus[names.index(name)].size, default=None)
        table = wanted if wanted in tables else largest
        what = f"its data are in the table {table}, which is not read"
        if not images:
            what = f"it holds no image, and {what}" if table else "it holds no image"
        raise Undecided(
            f"{what}; export the columns to .csv, with TOPCAT or astropy.table",
            () if wanted else images,
        )
    return names.index(choose_one(images, wanted, "variable", likely or images))


def _listing(hdus: Any, names: list[str]) -> list[dict[str, Any]]:
    def dtype(bits: int) -> str:
        return f"float{-bits}" if bits < 0 else f"{'u' * (bits == 8)}int{bits}"

    return [
        {"name": n, "shape": list(h.shape), "dtype": dtype(h.header["BITPIX"]), "role": "data"}
        for n, h in zip(names, hdus, strict=True)
        if _is_image(h)
    ] + [{"name": n, "role": "table"} for n, h in zip(names, hdus, strict=True) if _is_table(h)]


def _roles(shape: Shape, dimensions: tuple[str, ...]) -> str:
    """The role of each axis. The image lies along the celestial axes, or else the first two."""
    plane = [axis for axis, name in enumerate(dimensions) if _ON_THE_SKY.fullmatch(name)]
    plane = plane if len(plane) == 2 else list(range(len(shape)))[-2:]
    if len(plane) < 2 or min(shape[axis] for axis in plane) < MIN_AXIS_LENGTH:
        return ""
    return "".join(SAMPLE if axis in plane else PAGE for axis in range(len(shape)))


def _is_unsigned(header: Any) -> bool:
    """Whether a header describes unsigned whole numbers.

    The format stores unsigned numbers as signed ones, with an offset of half their range.
    """
    bits = header.get("BITPIX", 0)
    return bits > 8 and header.get("BSCALE", 1) == 1 and header.get("BZERO") == 2 ** (bits - 1)


def _with_sign_flipped(values: Array, kind: str) -> Array:
    bits = values.view(f"u{values.itemsize}")
    return (bits ^ (1 << (8 * values.itemsize - 1))).view(f"{kind}{values.itemsize}")


def _stored(data: Array, header: Any) -> tuple[Array, Packing]:
    stored = data.astype(data.dtype.newbyteorder("="))
    has_blank = isinstance(header.get("BLANK"), int) and header["BITPIX"] > 0
    blanks = (header["BLANK"],) if has_blank else ()
    if _is_unsigned(header):
        markers = tuple(blank + int(header["BZERO"]) for blank in blanks)
        return _with_sign_flipped(stored, "u"), Packing(markers=markers)
    return stored, Packing(header.get("BSCALE", 1), header.get("BZERO", 0), blanks)


def _hdu(kind: Any, values: Array, header: Any, **options: Any) -> Any:
    """A FITS extension that holds these stored values, with the header's scaling kept."""
    scaling = {key: header.cards[key] for key in _SCALING if key in header}
    if values.dtype.kind == "f" and "BLANK" in scaling:
        blank = scaling.pop("BLANK").value + _is_unsigned(header) * header.get("BZERO", 0)
        values = np.where(values == blank, np.nan, values) if header["BITPIX"] > 0 else values
    if _is_unsigned(header):
        if values.dtype.kind == "f":
            scaling = {}
        else:
            values = _with_sign_flipped(values, "i")
    old, header = header, header.copy()
    for key in _SCALING:
        header.remove(key, ignore_missing=True)
    _renew_range(header, old, values)
    hdu = kind(values, header, do_not_scale_image_data=True, **options)
    for key, card in scaling.items():
        hdu.header.insert(old.index(key), card)
    if old.get("EXTEND") is not None and kind is fits.PrimaryHDU:
        hdu.header.set("EXTEND", old["EXTEND"], after=f"NAXIS{values.ndim}")
    for key in filter(_STRUCTURE.fullmatch, old):  # astropy words their comments anew
        if key in hdu.header:
            hdu.header.comments[key] = old.comments[key]
    return hdu


def _renew_range(header: Any, old: Any, stored: Array) -> None:
    """Set DATAMIN and DATAMAX for the new values, if the header has them.

    The range is in real units. ``old`` says what the ``stored`` numbers stand for.
    """
    if "DATAMIN" not in header and "DATAMAX" not in header:
        return
    known = stored[np.isfinite(stored) & (stored != old.get("BLANK", np.nan))].astype(float)
    if not (_is_unsigned(old) and stored.dtype.kind == "f"):
        known = known * old.get("BSCALE", 1) + old.get("BZERO", 0)
    for key, extreme in {"DATAMIN": np.min, "DATAMAX": np.max}.items():
        if key in header and known.size:
            header[key] = float(extreme(known))


def _write_copy(path: Path, index: int, suffix: str, values: Array, place: Path) -> None:
    with _opened(path) as hdus:
        old, options = hdus[index], {}
        if isinstance(old, fits.CompImageHDU):  # in a way that loses nothing
            is_exact = values.dtype.kind != "f" and old.compression_type != "HCOMPRESS_1"
            options = {"tile_shape": old.tile_shape, "compression_type": old.compression_type}
            options |= {} if is_exact else {"compression_type": "GZIP_2", "quantize_level": 0}
        hdus[index] = _hdu(type(old), values, old.header, **options)
        _sum_again(hdus[index], old.header)
        _save(hdus, suffix, place)
    if options and _has_checksums(path, index):
        _finish_header(place, index, suffix, has_sums=True)


def _has_checksums(path: Path, index: int) -> bool:
    with _opened(path, disable_image_compression=True) as hdus:
        return "CHECKSUM" in hdus[index].header or "DATASUM" in hdus[index].header


def _finish_header(
    place: Path, index: int, suffix: str, *, has_sums: bool, history: str | None = None
) -> None:
    """Add any history to a header, and renew its checksums.

    Those of a compressed image belong to the table that holds it.
    """
    with _opened(place, disable_image_compression=True) as hdus:
        if _is_table(hdus[index]):
            _ = hdus[index].data  # a table's sum is right only once it has been loaded
        if history:
            hdus[index].header.add_history(history)
        if has_sums:
            hdus[index].add_checksum(when=_SUMMED)
        hdus.writeto(buffer := io.BytesIO(), output_verify="ignore")
    content = buffer.getvalue()
    place.write_bytes(gzip.compress(content, 6, mtime=0) if suffix.endswith(".gz") else content)


def _sum_again(hdu: Any, header: Any = None) -> None:
    if any(key in (header or hdu.header) for key in ("CHECKSUM", "DATASUM")):
        hdu.add_checksum(when=_SUMMED)


def _save(hdus: Any, suffix: str, place: Path) -> None:
    with filtered("ignore"), place.open("wb") as handle:
        if suffix.endswith(".gz"):
            with gzip.GzipFile("", "wb", 6, handle) as packed:
                hdus.writeto(packed, output_verify="ignore")
        else:
            hdus.writeto(handle, output_verify="ignore")


WRITER = Writer(scientific_type, write, for_quantity, arranged=arranged, add_history=add_history)
