"""Whether a file is a radiometer's, from its name and first bytes."""

import re
from contextlib import closing
from pathlib import Path

from wetsky.errors import WetskyError
from wetsky.formats.text.decode import TextFile
from wetsky.kinds.base.protocol import Match
from wetsky.kinds.radiometer.read import container_of

_TOP_BYTES = 2**14
_OURS = re.compile(rb"(?i)(?<![a-z])(pwv|tb)(?![a-z])")
# A phase monitor's log may have a column of water too.
_THEIRS = re.compile(rb"(?i)(?<![a-z])(phase|path|rms)(?![a-z])")


def match(path: Path) -> Match:
    try:
        container = container_of(path)
        if container == "text":
            with closing(TextFile(path, None, None).blocks()) as blocks:
                top = next(blocks, (0, b""))[1][:_TOP_BYTES]
            names = b"\n".join(line for line in top.splitlines() if _OURS.search(line))
            return Match.LIKELY if names and not _THEIRS.search(names) else Match.NO
        if container == "netcdf4":
            from wetsky.formats.hdf5 import read_hdf5

            is_level1 = read_hdf5(path, lambda file: "tb" in file)
            return Match.CERTAIN if is_level1 else Match.NO
    except (OSError, WetskyError):
        return Match.CERTAIN if path.suffix.lower() == ".nc" else Match.NO
    return Match.CERTAIN
