"""Detect a file's format from its name, or else from its first bytes."""

from pathlib import Path

from vpcli.files.registry import FORMATS, STORE, TEXT, by_suffix, suffix_of, usual_extension
from vpcli.support.checks import Refusal, check_choice

ONLY_BY_THE_CODEC = "a .vpz file is written by vp encode, and opened by vp decode"
_HDF4 = b"\x0e\x03\x13\x01"
_VAGUE = ".dat"  # a table, or the raw data of any instrument
# Formats that are not read here: their names, what converts them, and to what.
_FOREIGN = {
    (".nd2",): ("Nikon ND2", "bfconvert of Bio-Formats, or the nd2 package", ".ome.tif"),
    (".czi",): ("Zeiss CZI", "bfconvert of Bio-Formats, or pylibCZIrw", ".ome.tif"),
    (".lif",): ("Leica LIF", "bfconvert of Bio-Formats, or readlif", ".ome.tif"),
    (".dcm", ".dicom", ".ima"): ("DICOM", "dcm2niix, or pydicom", ".nii"),
    (".edf", ".bdf"): ("EDF", "pyEDFlib or MNE (or FabIO, if it is an X-ray image)", ".npy"),
    (".hea",): ("WFDB", "the wfdb package, or rdsamp", ".csv"),
    (".tdms",): ("LabVIEW TDMS", "npTDMS", ".h5"),
    (".spc",): ("Galactic SPC", "SpectroChemPy, or Spectragryph", ".csv"),
    (".mseed", ".miniseed", ".seed"): ("miniSEED", "ObsPy", ".npy"),
    (".h4", ".hdf4"): ("HDF4", "h4toh5, or pyhdf", ".h5"),
    (".parquet", ".pq"): ("Parquet", "pandas or pyarrow", ".csv"),
}
_FOREIGN_SIGNATURES = {".dcm": (128, b"DICM"), ".parquet": (0, b"PAR1"), ".h4": (0, _HDF4)}


def input_suffix(path: Path, given: str | None) -> str:
    """Return the suffix of the format to read a file in: the ``given`` one, or as detected."""
    formats, suffix = by_suffix(), suffix_of(path).lower()
    names = [known[1:] for known in formats]
    if given is not None:
        try:
            return "." + check_choice(given.lower().lstrip("."), "`format`", names)
        except ValueError as error:
            raise Refusal(str(error)) from None
    if path.is_dir():
        return STORE.suffixes[0]
    with path.open("rb") as handle:
        head = handle.read(2**16)
    marks = ((name, *mark) for each in FORMATS for name, mark in each.signatures.items())
    signed = next((name for name, at, mark in marks if head.startswith(mark, at)), None)
    if signed and usual_extension(signed) == suffix:
        return signed
    if head.startswith(_HDF4):  # it often has the extension of HDF5 or NetCDF
        _refuse_foreign(path, head, is_text=False)
    if suffix == ".vpz":
        raise Refusal(ONLY_BY_THE_CODEC)
    if suffix in formats and suffix != _VAGUE:
        return suffix
    is_text = not (signed and formats[signed].starts_as_text) and TEXT.code().looks_like_table(head)
    _refuse_foreign(path, head, is_text=is_text)
    if suffix in formats:
        return suffix
    if found := ".txt" if is_text else signed:
        return found
    raise Refusal(
        f"unknown file type {suffix!r}, and it holds no text table; name its format "
        f"with `format`, as one of {' '.join(names)}"
    )


def _refuse_foreign(path: Path, head: bytes, *, is_text: bool) -> None:
    """Refuse a file in a known but unsupported format, such as DICOM, and name a converter."""
    suffix = path.suffix.lower()
    is_wfdb = suffix == ".hea" and head.split()[:1] == [path.stem.encode()]
    if is_text and not is_wfdb:  # a text table may have any name
        return
    if suffix == _VAGUE and path.with_suffix(".hea").is_file():
        suffix = ".hea"
    for known, (at, mark) in _FOREIGN_SIGNATURES.items():
        suffix = known if head.startswith(mark, at) else suffix
    for suffixes, (name, converter, result) in _FOREIGN.items():
        if suffix in suffixes:
            raise Refusal(f"vp does not read {name} files; convert it to {result} with {converter}")
