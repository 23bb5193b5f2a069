"""The bytes of a file that may be compressed, within limits that stop a decompression bomb."""

import bz2
import errno
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from wetsky.errors import RawFileError

MAX_EXPANDED_BYTES = 32 * 2**30  # thirty years of rows at 1 Hz
# Logs shrink 4 to 30 times. The ratio refuses a bomb long before the size would.
MAX_EXPANSION = 250
FREE_EXPANSION_BYTES = 2 * 2**20

_ZIP = b"PK\x03\x04"
_ZIP_FAULTS = (NotImplementedError, UnicodeDecodeError)  # from a damaged list of members
_STREAMS: dict[bytes, tuple[str, Callable[[Any], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh": ("bzip2", bz2.open),
    b"\xfd7zXZ": ("xz", lzma.open),
}


class Contents:
    """A file's first `size_bytes` on disk. `compression` is known once reading has begun."""

    def __init__(self, path: Path, size_bytes: int | None = None) -> None:
        self.path = path
        self.compression: str | None = None
        self._size_bytes = size_bytes

    def pieces(self, first_bytes: int, later_bytes: int) -> Generator[bytes, None, None]:
        """The decompressed bytes. Damage raises `RawFileError`, and a failing disk `OSError`."""
        with self.path.open("rb") as disk, self._decompressed(disk) as stream:
            piece, size = stream.read(first_bytes), 0
            while piece:
                size += len(piece)
                if self.compression:
                    check_expansion(self.path, size, disk.tell())
                yield piece
                piece = stream.read(later_bytes)

    @contextmanager
    def _decompressed(self, disk: io.BufferedReader) -> Iterator[Any]:
        start = disk.peek(8)
        prefix = io.BufferedReader(_Prefix(disk, self._size_bytes))
        found = [stream for magic, stream in _STREAMS.items() if start.startswith(magic)]
        try:
            if start.startswith(_ZIP):
                self.compression = "zip"
                with zipfile.ZipFile(disk) as archive, self._only_member(archive) as member:
                    yield member
            elif found:
                self.compression, decompress = found[0]
                with decompress(prefix) as stream:
                    yield stream
            else:
                yield prefix
        except EOFError:
            raise RawFileError(self.path, f"the {self.compression} file is truncated") from None
        except (OSError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, *_ZIP_FAULTS) as e:
            if is_disk_error(e):
                raise
            raise RawFileError(self.path, f"the {self.compression} file is damaged") from None

    def _only_member(self, archive: zipfile.ZipFile) -> Any:
        members = [
            member
            for member in archive.infolist()
            if not member.is_dir() and not member.filename.startswith("__MACOSX/")
        ]
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            raise RawFileError(self.path, "not text: it is an office document; save it as CSV")
        if len(members) != 1:
            raise RawFileError(
                self.path, f"a zip archive of {len(members)} files; `wetsky ingest` unpacks it"
            )
        encrypted = members[0].flag_bits & 1
        if encrypted or members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise RawFileError(self.path, "the zip is encrypted or not deflated; unpack it first")
        return archive.open(members[0])


def is_disk_error(error: Exception) -> bool:
    """Decompressors raise OSError with no number, and EINVAL is a seek to a damaged offset."""
    return isinstance(error, OSError) and error.errno not in (None, errno.EINVAL)


def check_expansion(path: Path, size_bytes: int, stored_bytes: int) -> None:
    if size_bytes > MAX_EXPANDED_BYTES:
        limit = f"{MAX_EXPANDED_BYTES // 2**30} GiB"
    elif size_bytes > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * stored_bytes):
        limit = f"{MAX_EXPANSION} times its size"
    else:
        return
    raise RawFileError(path, f"expands past the limit of {limit}; decompress it first")


class _Prefix(io.RawIOBase):
    """The first bytes of a file that may be growing."""

    def __init__(self, file: io.BufferedReader, size_bytes: int | None) -> None:
        self._file, self._size_bytes = file, size_bytes

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        left = None if self._size_bytes is None else self._size_bytes - self._file.tell()
        return self._file.readinto(memoryview(buffer)[:left])
