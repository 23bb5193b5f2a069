"""File locks, which save two runs from doing the same work.

No result rests on them. On cluster file systems they may hold on one node only, or be refused.
"""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def locked(path: Path, *, shared: bool = False, wait: bool = True) -> Iterator[bool]:
    """Hold a lock file if the file system allows. Yields False only if it is known to be taken.

    The kernel lets go of the lock however its holder dies, so none is ever left stale.
    """
    how = (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | (0 if wait else fcntl.LOCK_NB)
    descriptor, free = None, True
    try:
        try:
            descriptor = _open(path)
            fcntl.flock(descriptor, how)
        except BlockingIOError:
            free = False
        except OSError:
            pass
        yield free
    finally:
        if descriptor is not None:
            os.close(descriptor)


def is_held_by_a_writer(path: Path) -> bool:
    """Whether a program is known to have locked a file for itself, as HDF5 does to write."""
    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _open(path: Path) -> int:
    with suppress(PermissionError):
        return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    return os.open(path, os.O_RDONLY)  # a colleague's, which still serves on a local disk
