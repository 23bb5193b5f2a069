"""The lines of a text file, whatever its compression, encoding and line ends."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from wetsky.errors import RawFileError

MAX_LINE_BYTES = 65_536
MAX_EXPANDED_BYTES = 32 * 2**30
# Logs shrink 4 to 30 times. The ratio refuses a bomb long before the size would.
MAX_EXPANSION = 250
FREE_EXPANSION_BYTES = 2 * 2**20
BLOCK_BYTES = 2**20
FIRST_BLOCK_BYTES = 2**17  # small, as it is often all that is wanted
SNIFF_BYTES = 4096

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_FORMATS = {
    b"\x89HDF": "an HDF5 file",
    b"\x1f\x8b": "compressed twice",
    b"BZh": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"%PDF": "a PDF",
}
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_NUL_RUN = re.compile(rb"\0+")


def read_lines(path: Path, encoding: str | None = None) -> Iterator[str]:
    """Each line of a text file, which may be in gzip or alone in a zip, without its line end."""
    for _, block in TextFile(path, encoding).blocks():
        yield from block.decode().removesuffix("\n").split("\n")


class TextFile:
    """A file's first `size_bytes` on disk, as UTF-8. Faults in it raise `RawFileError`.

    `encoding` and `compression` say what reading has found so far.
    """

    def __init__(self, path: Path, encoding: str | None = None, size_bytes: int | None = None):
        self.path = path
        self.encoding = self._stated_encoding = encoding
        self.compression: str | None = None
        self._size_bytes = size_bytes

    def blocks(self) -> Generator[tuple[int, bytes], None, None]:
        """Runs of whole lines that end in LF, each with the number of its first line.

        A last line that has no line end comes alone, as it is. A run of NULs becomes one NUL.
        """
        line, rest = 1, b""
        for piece in self._pieces():
            text = rest + piece
            if b"\0" in text:
                text = _NUL_RUN.sub(b"\0", text)
            held = b"\r" if text.endswith(b"\r") else b""  # its LF may be in the next piece
            if b"\r" in text:
                text = _with_lf(text.removesuffix(held))
            self._check_lengths(text, line)
            end = text.rfind(b"\n") + 1
            rest = text[end:] + held
            if end:
                yield line, self._as_utf8(text[:end])
                line += int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))
        # DOS ends a file with Ctrl-Z.
        if last := self._as_utf8(rest.rstrip(b"\x1a").replace(b"\r", b"\n")):
            yield line, last

    def _check_lengths(self, text: bytes, line: int) -> None:
        start = 0
        while len(text) - start > MAX_LINE_BYTES:
            end = text.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
            if end < 0:
                line += text.count(b"\n", 0, start)
                raise RawFileError(
                    self.path, f"line {line}: longer than the limit of {MAX_LINE_BYTES:,} bytes"
                )
            start = end + 1

    def _as_utf8(self, text: bytes) -> bytes:
        if text.isascii():
            return text
        try:
            text.decode()
        except UnicodeDecodeError:
            # Line by line, as files get joined. Code pages agree on digits, and most on ° and µ.
            self.encoding = "cp1252"
            text = b"\n".join(map(_line_as_utf8, text.split(b"\n")))
        return text.replace(codecs.BOM_UTF8, b"")

    def _pieces(self) -> Iterator[bytes]:
        """The contents in an encoding that extends ASCII, cut anywhere."""
        with self._open() as (stream, disk):
            piece = stream.read(FIRST_BLOCK_BYTES)
            self.encoding = self._find_encoding(piece[:SNIFF_BYTES])
            decoder = codecs.getincrementaldecoder(self.encoding)("replace")
            recode, size = self.encoding != "utf-8", 0
            while piece:
                size += len(piece)
                if self.compression:
                    self._check_expansion(size, disk.tell())
                yield decoder.decode(piece).encode(errors="replace") if recode else piece
                piece = stream.read(BLOCK_BYTES)

    def _check_expansion(self, size: int, stored: int) -> None:
        if size > MAX_EXPANDED_BYTES:
            limit = f"{MAX_EXPANDED_BYTES // 2**30} GiB"
        elif size > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * stored):
            limit = f"{MAX_EXPANSION} times its size"
        else:
            return
        raise RawFileError(self.path, f"expands past the limit of {limit}; decompress it first")

    def _find_encoding(self, start: bytes) -> str:
        if not start:
            raise RawFileError(self.path, "the file is empty")
        for magic, kind in _OTHER_FORMATS.items():
            if start.startswith(magic):
                raise RawFileError(self.path, f"not plain text or gzip: it is {kind}")
        encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None)
        stated = codecs.lookup(self._stated_encoding or "utf-8").name
        if encoding is None:
            encoding = _unmarked_utf16(start) or {"utf-8-sig": "utf-8"}.get(stated, stated)
        if encoding in ("utf-16", "utf-32"):
            raise RawFileError(self.path, f"not {encoding} text; correct or remove `encoding`")
        text = start.decode(encoding, "replace").encode(errors="replace")
        text = _NUL_RUN.sub(b"\1", text)
        if len(_CONTROL.findall(text)) > max(2, len(text) / 50) or text == b"\1":
            raise RawFileError(self.path, "not text: it holds binary data")
        return encoding

    @contextmanager
    def _open(self) -> Iterator[tuple[IO[bytes] | gzip.GzipFile, IO[bytes]]]:
        """The decompressed stream, and the file under it."""
        with self.path.open("rb") as disk:
            magic = disk.peek(4)[:4]
            prefix = io.BufferedReader(_Prefix(disk, self._size_bytes))
            try:
                if magic.startswith(b"\x1f\x8b"):
                    self.compression = "gzip"
                    with gzip.GzipFile(fileobj=prefix) as stream:
                        yield stream, disk
                elif magic == b"PK\x03\x04":
                    self.compression = "zip"
                    with zipfile.ZipFile(disk) as archive, self._only_member(archive) as member:
                        yield member, disk
                else:
                    yield prefix, disk
            except EOFError:
                raise RawFileError(self.path, f"the {self.compression} file is truncated") from None
            except (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, NotImplementedError):
                raise RawFileError(self.path, f"the {self.compression} file is damaged") from None

    def _only_member(self, archive: zipfile.ZipFile) -> IO[bytes]:
        members = [
            member
            for member in archive.infolist()
            if not member.is_dir() and not member.filename.startswith("__MACOSX/")
        ]
        if len(members) != 1:
            raise RawFileError(
                self.path,
                f"a zip or spreadsheet of {len(members)} files; unpack it or save as CSV",
            )
        encrypted = members[0].flag_bits & 1
        if encrypted or members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise RawFileError(self.path, "the zip is encrypted or not deflated; unpack it first")
        return archive.open(members[0])


class _Prefix(io.RawIOBase):
    """The first bytes of a file that may be growing."""

    def __init__(self, file: io.BufferedReader, size_bytes: int | None) -> None:
        self._file, self._size_bytes = file, size_bytes

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        left = None if self._size_bytes is None else self._size_bytes - self._file.tell()
        return self._file.readinto(memoryview(buffer)[:left])


def _with_lf(text: bytes) -> bytes:
    data = np.frombuffer(text + b" ", np.uint8)
    if ((data[:-1] == ord("\r")) & (data[1:] != ord("\n"))).any():
        return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text.replace(b"\r", b"")  # several times quicker


def _unmarked_utf16(start: bytes) -> str | None:
    """In UTF-16, every other byte of ASCII text is NUL."""
    even, odd = (start[first::2].count(0) / len(start) for first in (0, 1))
    if max(even, odd) > 0.4 and min(even, odd) < 0.02:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _line_as_utf8(line: bytes) -> bytes:
    try:
        line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace").encode()
    return line
