"""Unpack a zip or tar of many files, within limits.

An entry's name never says where it is written: each file goes to a numbered folder of its own.
"""

import io
import lzma
import os
import re
import stat
import tarfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, cast

from wetsky.errors import RawFileError
from wetsky.formats.text.decode import Contents, check_expansion

MAX_ENTRIES = 100_000  # ten years of hourly logs
MAX_NESTING = 2  # a year's archive of monthly ones
MAX_FOLDER_DEPTH = 20
MAX_NAME_BYTES = 255  # of one part of a name, as on most file systems
_BLOCK_BYTES = 2**20
_ARCHIVE_SUFFIX = re.compile(r"(\.tar)?\.\w+$")
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_NO_PLAIN_FILE = "a link or a device; only plain files are unpacked"
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError)


@dataclass
class Unpacked:
    """Names are those inside the archive."""

    files: dict[PurePosixPath, Path] = field(default_factory=dict)  # and where each is now
    refused: dict[str, str] = field(default_factory=dict)  # the reason, by name
    n_hidden: int = 0
    n_superseded: int = 0  # copies that a later one of the same name replaces, as after `tar -u`


@dataclass(frozen=True)
class _Entry:
    name: str
    is_folder: bool
    fault: str  # why it cannot be unpacked, if so
    modified_s: float
    open: Callable[[], IO[bytes] | None]


def is_archive(path: Path) -> bool:
    """Whether a file must be unpacked. A spreadsheet and a zip of one text file are read whole."""
    contents = Contents(path)
    start = contents.sniff(tarfile.BLOCKSIZE)
    if contents.compression == "zip" and not contents.is_office_document:
        return not start or b"\0" in start
    return _starts_a_tar(start)


def _starts_a_tar(start: bytes) -> bool:
    return start[257:262] == b"ustar"


def is_hidden(name: PurePosixPath | Path) -> bool:
    return any(part.startswith(".") or part == "__MACOSX" for part in name.parts)


def folder_name(archive: str) -> str:
    """days.tar.gz is unpacked into days."""
    return _ARCHIVE_SUFFIX.sub("", archive) or archive


def unpack(path: Path, folder: Path) -> Unpacked:
    """Unpack into a new folder. Raises RawFileError for damage, or naming the limit passed."""
    folder.mkdir()
    unpacking = _Unpacking(path, folder)
    unpacking.add(path, PurePosixPath(), nesting=1)
    return unpacking.result


class _Unpacking:
    """The limits count an archive together with those inside it."""

    def __init__(self, outermost: Path, folder: Path) -> None:
        self._outermost, self._folder = outermost, folder
        self._stored_bytes = outermost.stat().st_size
        self._n_entries = self._written_bytes = 0
        self.result = Unpacked()

    def add(self, archive: Path, place: PurePosixPath, nesting: int) -> None:
        if nesting > MAX_NESTING:
            raise self._too_much(f"archives within archives, past the limit of {MAX_NESTING} deep")
        try:
            is_tar = _starts_a_tar(Contents(archive).sniff(tarfile.BLOCKSIZE))
            for entry in _tar_entries(archive) if is_tar else _zip_entries(archive):
                self._add_entry(entry, place, nesting)
        except (*_DAMAGE, OSError, NotImplementedError) as error:
            if isinstance(error, OSError) and error.errno:
                raise
            which = f"{archive.name} inside it" if nesting > 1 else "the archive"
            raise RawFileError(self._outermost, f"{which} is damaged or truncated") from None

    def _add_entry(self, entry: _Entry, place: PurePosixPath, nesting: int) -> None:
        self._n_entries += 1
        if self._n_entries > MAX_ENTRIES:
            raise self._too_much(f"more entries than the limit of {MAX_ENTRIES:,}")
        name = PurePosixPath(entry.name.replace("\\", "/"))
        if entry.is_folder:
            return
        self.result.n_superseded += bool(self.result.files.pop(place / name, None))
        fault = _name_fault(name)
        if not fault and is_hidden(name):
            self.result.n_hidden += 1
        elif fault := fault or entry.fault:
            self.result.refused[str(place / ascii(entry.name)[1:-1].lstrip("/"))] = fault
        elif is_archive(path := self._write(entry, name.name)):
            self.add(path, place / name.with_name(folder_name(name.name)), nesting + 1)
            path.unlink()
        else:
            self.result.files[place / name] = path

    def _write(self, entry: _Entry, name: str) -> Path:
        path = self._folder / str(self._n_entries) / name  # a log's name may hold its date
        path.parent.mkdir()
        source = entry.open()
        assert source
        with source, path.open("xb") as copy:
            while block := source.read(_BLOCK_BYTES):
                self._written_bytes += len(block)  # and not the size that the entry claims
                check_expansion(self._outermost, self._written_bytes, self._stored_bytes)
                copy.write(block)
        with suppress(OverflowError, ValueError):
            os.utime(path, (entry.modified_s, entry.modified_s))
        return path

    def _too_much(self, what: str) -> RawFileError:
        return RawFileError(self._outermost, f"it holds {what}; unpack it first")


def _name_fault(name: PurePosixPath) -> str:
    if name.is_absolute() or ".." in name.parts or re.match(r"[A-Za-z]:/", str(name)):
        return "its name leads out of the archive's folder"
    if len(name.parts) > MAX_FOLDER_DEPTH + 1:
        return f"it lies deeper than the limit of {MAX_FOLDER_DEPTH} folders"
    if any(len(os.fsencode(part)) > MAX_NAME_BYTES for part in name.parts):
        return f"its name is longer than the limit of {MAX_NAME_BYTES} bytes"
    if not name.parts or re.search(r"[\x00-\x1f\x7f]", str(name)):
        return "its name is empty or holds a control character"
    return ""


def _zip_entries(path: Path) -> Iterator[_Entry]:
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            fault = "it is encrypted; unpack the archive first" if member.flag_bits & 1 else ""
            if stat.S_IFMT(member.external_attr >> 16) not in (0, stat.S_IFREG):
                fault = _NO_PLAIN_FILE
            elif member.compress_type not in _ZIP_METHODS:
                fault = "its compression is not one that Python reads; unpack the archive first"
            modified_s = time.mktime((*member.date_time, 0, 0, -1))
            is_folder = member.filename.endswith(("/", "\\"))
            yield _Entry(
                member.filename, is_folder, fault, modified_s, partial(archive.open, member)
            )


def _tar_entries(path: Path) -> Iterator[_Entry]:
    with closing(Contents(path).pieces(_BLOCK_BYTES, _BLOCK_BYTES)) as pieces:
        stream = _ForwardStream(pieces)
        with tarfile.open(fileobj=cast(IO[bytes], stream), mode="r:") as archive:
            for member in archive:
                fault = "" if member.isreg() else _NO_PLAIN_FILE
                opener = partial(archive.extractfile, member)
                yield _Entry(member.name, member.isdir(), fault, member.mtime, opener)
        # tarfile takes a bad or absent header for the end, and would lose the rest in silence.
        if stream.last_read != bytes(tarfile.BLOCKSIZE):
            raise tarfile.ReadError
        while block := stream.read(_BLOCK_BYTES):
            if block.strip(b"\0"):
                raise tarfile.ReadError


class _ForwardStream:
    """Pieces of bytes as a file that seeks forward only."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._piece, self._position = pieces, io.BytesIO(), 0
        self.last_read = b""

    def read(self, count: int) -> bytes:
        if not 0 <= count <= 2 * _BLOCK_BYTES:  # only a header that claims to be huge asks this
            raise tarfile.ReadError
        found = self._piece.read(count)
        while len(found) < count and (piece := next(self._pieces, b"")):
            self._piece = io.BytesIO(piece)
            found += self._piece.read(count - len(found))
        self._position += len(found)
        self.last_read = found
        return found

    def seek(self, position: int) -> None:
        if position < self._position:
            raise tarfile.ReadError
        while position > self._position and self.read(min(position - self._position, _BLOCK_BYTES)):
            pass

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position
