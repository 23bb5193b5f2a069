"""Binary formats by their first bytes, so that a refusal can name a file and need not quote it."""

import re

FITS = b"SIMPLE  ="
PARQUET = b"PAR1\x15"

_FORMATS = {
    FITS: "a FITS file",
    PARQUET: "a Parquet file",
    rb"\x89HDF": "an HDF5 or netCDF-4 file",
    rb"\x0e\x03\x13\x01": "an HDF4 file",
    rb"CDF[\1\2\5]": "a netCDF file",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|PK\x03\x04": "compressed twice",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd",
    rb"\x04\x22\x4d\x18": "compressed with lz4",
    rb"\x1f\x9d": "compressed with Unix compress",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\xd0\xcf\x11\xe0": "an old Office document, such as .xls",
    rb"%PDF": "a PDF",
    rb"\x89PNG": "a PNG image",
    rb"\xff\xd8\xff": "a JPEG image",
    rb"GIF8[79]a": "a GIF image",
    rb"SQLite format 3": "an SQLite database",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\4\5]\x95": "a Python pickle",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file",
    rb"ARROW1|FEA1": "an Arrow or Feather file",
    rb"TDSm": "a LabVIEW TDMS file",
    rb'"TOB[123]"': "a binary Campbell table, which CardConvert turns into TOA5",
    rb"\x7fELF": "a program",
}
_SIGNATURES = {re.compile(signature): name for signature, name in _FORMATS.items()}
_TAR = re.compile(rb"(?s).{257}ustar[\0 ]")


def refusal_of(start: bytes) -> str | None:
    """Why a file that starts so is not text, if its format is known."""
    if _TAR.match(start):
        return "not text: it is a tar archive; `wetsky ingest` unpacks it"
    names = (name for signature, name in _SIGNATURES.items() if signature.match(start))
    return next((f"not text: it is {name}" for name in names), None)
