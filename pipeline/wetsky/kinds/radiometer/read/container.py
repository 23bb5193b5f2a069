"""Tell a radiometer's file, and its format, from its first bytes and its name."""

import re
from contextlib import closing
from pathlib import Path
from typing import Any, Literal

from wetsky.errors import DataError, WetskyError
from wetsky.formats.rpg_header import is_brt
from wetsky.formats.text.decode import Contents, TextFile
from wetsky.kinds.base.protocol import Match
from wetsky.kinds.radiometer.read.rpg import other_rpg_file

_TOP_BYTES = 2**14
_OURS = re.compile(rb"(?i)(?<![a-z])(pwv|tb)(?![a-z])")
# A phase monitor's log may have a column of water too.
_THEIRS = re.compile(rb"(?i)(?<![a-z])(phase|path|rms)(?![a-z])")


def container_of(path: Path) -> Literal["brt", "netcdf3", "netcdf4", "text"]:
    """By its first bytes, or failing that by its name, so that damage is named rightly."""
    contents = Contents(path)
    start = contents.sniff(8)  # its reader will say what is wrong, or may know it as a workbook
    if is_brt(start):
        return "brt"
    is_classic = start.startswith(b"CDF") and start[3:4] < b"\x09"
    if is_classic or start.startswith(b"\x89HDF") or path.suffix.lower() == ".nc":
        if contents.compression:
            raise DataError(f"a netCDF file compressed with {contents.compression}; decompress it")
        return "netcdf3" if is_classic else "netcdf4"
    name = Path(path.stem) if contents.compression else path
    return "brt" if name.suffix.lower() == ".brt" else "text"


def match(path: Path) -> Match:
    """Whether a file is a radiometer's, from its name and first bytes."""
    try:
        container = container_of(path)
        if container == "text":
            if other_rpg_file(path) and b"\0" in Contents(path).start(16):
                return Match.LIKELY
            with closing(TextFile(path, None, None).blocks()) as blocks:
                top = next(blocks, (0, b""))[1][:_TOP_BYTES]
            names = b"\n".join(line for line in top.splitlines() if _OURS.search(line))
            return Match.LIKELY if names and not _THEIRS.search(names) else Match.NO
        if container == "netcdf4":
            from wetsky.formats.hdf5 import read_hdf5

            return Match.CERTAIN if read_hdf5(path, _is_ours) else Match.NO
    except (OSError, WetskyError):
        return Match.CERTAIN if ".nc" in map(str.lower, path.suffixes) else Match.NO
    return Match.CERTAIN


def _is_ours(file: Any) -> bool:
    """Any netCDF file but a sweep file is, so that another layout is told what it lacks."""
    is_netcdf = "_NCProperties" in file.attrs or file.filename.lower().endswith(".nc")
    return "tb" in file or (is_netcdf and "format_version" not in file.attrs)
