"""Read and write the images and cubes of FITS files, through astropy."""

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
from vpcli.files.metadata import Form
from vpcli.files.selection import Selection, Undecided, choose_one
from vpcli.files.variables import scientific_type
from vpcli.files.writer import Quantity, Writer
from vpcli.methods.arrangement import MIN_AXIS_LENGTH, PAGE, SAMPLE
from vpcli.methods.packing import Packing
from vpcli.support.arrays import Array, Shape
from vpcli.support.limits import check_array_shape
from vpcli.support.warning import filtered

# The usual names of the extensions that go with an image: errors, weights and flags.
_AUXILIARY = re.compile(
    r"(ERR(OR)?|DQ|WHT|WEIGHT|MASK|FLAGS?|I?VAR(IANCE|_\w+)?|STAT|UNCERT\w*|SIGMA|CTX|CON|AREA"
    r"|APERTURE|QUALITY|WAVE(LENGTH)?|WCSDVARR|D2IMARR)(,\d+)?"
)
_ERRORS = re.compile(r"(ERR(OR)?|I?VAR(IANCE)?|STAT|UNCERT\w*|SIGMA)(,\d+)?")
_WCS = re.compile(r"(CTYPE|CRVAL|CRPIX|CDELT|COEFF)\d|(CD|PC|PV|PS|WAT)\d_\d+")
_ON_THE_SKY = re.compile(r"RA|DEC|\w{1,2}L(ON|AT|N|T)")
_STRUCTURE = re.compile(r"SIMPLE|XTENSION|BITPIX|NAXIS\d*|EXTEND|[PG]COUNT")
_TOO_MANY_AXES = re.compile(rb"NAXIS   = +\+?0*[1-9]\d{3}")
_CHECKSUM_NOTE = "renewed by vpcli"  # in place of the time, so that a run repeats byte for byte
_SCALING, _CHECKSUMS = ("BSCALE", "BZERO", "BLANK"), ("CHECKSUM", "DATASUM")


@filtered("ignore")  # astropy remarks on each card that bends the standard
def read(path: Path, selection: Selection) -> Dataset:
    _check_axis_counts(path)
    with _opened(path) as hdus:
        names = _names(hdus)
        index = _chosen(hdus, names, selection.variable)
        hdu, header = hdus[index], hdus[index].header.copy()
        check_array_shape(hdu.shape, itemsize=abs(header["BITPIX"]) // 8)
        stored, packing = _stored(hdu.data, header)
        facts: dict[str, Any] = {"arrays": _listing(hdus, names)}
        errors = tuple(
            name
            for name, other in zip(names, hdus, strict=True)
            if _ERRORS.fullmatch(name) and _is_image(other) and other.shape == hdu.shape
            if other is not hdu and (other.ver == hdu.ver or not index)
        )
        headers = [each.tostring() for each in ([hdus[0].header, header] if index else [header])]
    kinds = [header.get(f"CTYPE{n}", "") for n in range(stored.ndim, 0, -1)]
    units = tuple(str(header.get(f"CUNIT{n}", "")) for n in range(stored.ndim, 0, -1))
    dimensions = tuple(str(kind).partition("-")[0] for kind in kinds)
    if any(dimensions):
        facts["dimensions"] = list(dimensions)
    elif stored.ndim > 2:
        facts["axes_are_assumed"] = selection.axis is None
    others = (f"the extension {name}" for name in names if name not in (names[index], "PRIMARY"))
    are_spectra = kinds[-1] == "MULTISPE" and selection.axis is None  # IRAF's, one in each row
    positions = partial(_positions, header)
    cards = "; ".join(f"{key} = {header[key]}" for key in sorted(filter(_WCS.fullmatch, header)))
    return Dataset(
        stored,
        axis=stored.ndim - 1 if are_spectra else None,
        roles="" if are_spectra else _roles(stored.shape, dimensions),
        errors=errors,
        axes=Axes(dimensions, coordinate=positions, units=units, calibration=cards),
        unit=str(header.get("BUNIT", "")),
        origin=Origin(
            rewrite=lambda new: partial(_write_copy, path, index, str(selection.format), new),
            variable=names[index],
            form=Form({"fits": headers}),
            extras=("the FITS header", *others),
            facts=facts,
        ),
    ).unpacked(packing)


def _positions(header: Any, axis: int) -> tuple[str, Array] | None:
    """Return an axis's name and world coordinates, or None unless it is linear or logarithmic."""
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


def add_history(place: Path, dataset: Dataset, suffix: str, line: str) -> None:
    """Add ``line`` as a HISTORY card to the dataset's image in the written file at ``place``."""
    with _opened(place) as hdus:
        names = _names(hdus)
    variable = dataset.origin.variable
    index = names.index(variable) if variable in names else len(names) - 1
    with _editing(place, index, suffix) as hdu:
        hdu.header.add_history(line.encode("ascii", "backslashreplace").decode())
        _renew_checksums(hdu, hdu.header)


def arranged(dataset: Dataset, array: Array, suffix: str) -> Array:
    return array if "fits" in dataset.origin.form.tags else dataset.in_space_order(array)


def write(dataset: Dataset, suffix: str) -> Content:
    """Return a function that saves a new FITS file, with the input's headers if it had any."""
    *primary, header = map(fits.Header.fromstring, dataset.origin.form.tags.get("fits", [""]))
    values = arranged(dataset, dataset.values, suffix)
    with filtered("ignore"):
        image = _hdu(fits.ImageHDU if primary else fits.PrimaryHDU, values, header)
        hdus = fits.HDUList([*(fits.PrimaryHDU(header=each) for each in primary), image])
        for hdu in hdus:
            _renew_checksums(hdu, hdu.header)
    return partial(_save, hdus, suffix)


def for_quantity(quantity: Quantity, source: Dataset) -> Dataset:
    """Return an error or a derivative to write, in the source's headers but in its own unit."""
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
    """Open a FITS file unscaled. Truncation is an error, and other warnings are hidden."""
    cut_short = filtered("error", "File may have been truncated|Error validating header")
    with filtered("ignore"), cut_short, path.open("rb") as handle:
        options = {"do_not_scale_image_data": True, "memmap": False, "lazy_load_hdus": False}
        with fits.open(handle, **options, **more) as hdus:
            yield hdus


def _names(hdus: Any) -> list[str]:
    """Return each HDU's name, as "NAME,version" if it is shared, or else the HDU's index."""
    plain = [hdu.name for hdu in hdus]
    names = [h.name if plain.count(h.name) == 1 else f"{h.name},{h.ver}" for h in hdus]
    return [
        name if plain[index] and names.count(name) == 1 else str(index)
        for index, name in enumerate(names)
    ]


def _is_image(hdu: Any) -> bool:
    is_array = hdu.is_image and not isinstance(hdu, fits.GroupsHDU)
    return bool(is_array and hdu.shape and all(hdu.shape))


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
    likely = [name for name in images if not _AUXILIARY.fullmatch(name)]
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
    """Mark the two celestial axes, or else the last two, as SAMPLE, and the other axes as PAGE."""
    plane = [axis for axis, name in enumerate(dimensions) if _ON_THE_SKY.fullmatch(name)]
    plane = plane if len(plane) == 2 else list(range(len(shape)))[-2:]
    if len(plane) < 2 or min(shape[axis] for axis in plane) < MIN_AXIS_LENGTH:
        return ""
    return "".join(SAMPLE if axis in plane else PAGE for axis in range(len(shape)))


def _is_unsigned(header: Any) -> bool:
    """Whether a header describes unsigned integers, which FITS stores as signed with a BZERO."""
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
    """Return an HDU of class ``kind`` with the unscaled ``values``, and the header's scaling."""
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
    """Update any DATAMIN and DATAMAX to the ``stored`` values, scaled as header ``old`` says."""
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
        _renew_checksums(hdus[index], old.header)
        _save(hdus, suffix, place)
    if options:  # the checksums of a compressed image belong to the table that holds it
        with _opened(path, disable_image_compression=True) as tables:
            old_header = tables[index].header
        if any(key in old_header for key in _CHECKSUMS):
            with _editing(place, index, suffix) as table:
                _renew_checksums(table, old_header)


@contextmanager
def _editing(place: Path, index: int, suffix: str) -> Iterator[Any]:
    """Yield one HDU of a FITS file, a compressed image as its table, and then save the file."""
    with _opened(place, disable_image_compression=True) as hdus:
        if _is_table(hdus[index]):
            _ = hdus[index].data  # a table's sum is right only once it has been loaded
        yield hdus[index]
        _save(hdus, suffix, place)


def _renew_checksums(hdu: Any, old_header: Any) -> None:
    if any(key in old_header for key in _CHECKSUMS):
        hdu.add_checksum(when=_CHECKSUM_NOTE)


def _save(hdus: Any, suffix: str, place: Path) -> None:
    with filtered("ignore"):
        hdus.writeto(buffer := io.BytesIO(), output_verify="ignore")
    content = buffer.getvalue()
    place.write_bytes(gzip.compress(content, 6, mtime=0) if suffix.endswith(".gz") else content)


WRITER = Writer(scientific_type, write, for_quantity, arranged=arranged, add_history=add_history)
