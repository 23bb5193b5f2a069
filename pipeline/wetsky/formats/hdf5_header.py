"""What can be told of an HDF5 file without the library, which a run on text logs need not load."""

import fcntl
import io
import os
from pathlib import Path

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def read_superblock(stream: io.IOBase) -> bytes:
    """The start of HDF5's header, at byte 0, 512, 1024, 2048 and so on; empty if there is none."""
    offset = 0
    while start := os.pread(stream.fileno(), 12, offset):
        if start.startswith(_SIGNATURE):
            return start
        offset = max(512, 2 * offset)
    return b""


def is_hdf5(path: Path) -> bool:
    """Whether the file starts as HDF5 does, even if it is damaged further on."""
    with path.open("rb") as stream:
        return bool(read_superblock(stream))


def is_locked(path: Path) -> bool:
    """Whether a writer holds HDF5's lock on the file, as far as this file system can tell."""
    try:
        with path.open("rb") as stream:
            fcntl.flock(stream, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
