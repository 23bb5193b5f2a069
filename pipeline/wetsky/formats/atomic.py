"""Files that appear whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

PARTIAL_SUFFIX = ".partial"


@contextmanager
def replacing(path: Path, *, sync: bool = True, scratch: Path | None = None) -> Iterator[BinaryIO]:
    """A stream whose contents take the place of `path` if the block succeeds.

    Until then they are a hidden file in `scratch`, or beside `path`. Without `sync` a power cut
    may damage the file, which suits only files that carry a checksum and can be made again.
    """
    partial = (scratch or path.parent) / f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}"
    try:
        with partial.open("x+b") as stream:
            yield stream
            if sync:
                stream.flush()
                os.fsync(stream.fileno())
        partial.replace(path)
    except BaseException as error:
        partial.unlink(missing_ok=True)
        if isinstance(error, OSError) and error.errno and error.filename in (None, str(partial)):
            error.filename = str(path)
        raise


def write_whole(path: Path, contents: bytes) -> None:
    """Replace a file durably, making its folder if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as stream:
        stream.write(contents)


def sync_folder(folder: Path) -> None:
    """Make the renames inside a folder survive a power cut."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
