"""The bytes and the lines of a file, whatever its compression, encoding and line ends.

Limits on expansion and on the length of a line keep a hostile file from filling the memory.
"""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from wetsky.errors import RawFileError, is_disk_error

MAX_EXPANDED_BYTES = 32 * 2**30  # thirty years of rows at 1 Hz
# Logs shrink 4 to 30 times. The ratio refuses a bomb long before the size would.
MAX_EXPANSION = 250
FREE_EXPANSION_BYTES = 2 * 2**20
MAX_LINE_BYTES = 65_536  # so that a file with no line ends cannot fill the memory
BLOCK_BYTES = 2**22  # a day at 1 Hz; each block has a fixed cost
FIRST_BLOCK_BYTES = 2**17  # small, as it is often all that is wanted
SNIFF_BYTES = 4096

_ZIP_FAULTS = (NotImplementedError, UnicodeDecodeError)  # from a damaged list of members
_STREAMS: dict[bytes, tuple[str, Callable[[Any], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh": ("bzip2", bz2.open),
    b"\xfd7zXZ": ("xz", lzma.open),
}
FITS = b"SIMPLE  ="
PARQUET = b"PAR1\x15"

# By their first bytes, so that a refusal can name a file and need not quote it.
_BINARY_FORMATS = {
    rb"(?s).{257}ustar[\0 ]": "a tar archive; `wetsky ingest` unpacks it",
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
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_HOLE_BETWEEN_LINES = re.compile(rb"\n\0+")
_NUL_RUN = re.compile(rb"\0+")


class Contents:
    """A file's first `size_bytes` on disk. The attributes are known once reading has begun."""

    def __init__(self, path: Path, size_bytes: int | None = None) -> None:
        self.path = path
        self.compression: str | None = None
        self.member_sizes: dict[str, int] = {}  # of a zip, in bytes, by name
        self._size_bytes = size_bytes

    @property
    def is_office_document(self) -> bool:
        """An xlsx or ods file is a zip too."""
        return bool(self.member_sizes.keys() & {"[Content_Types].xml", "mimetype"})

    def sniff(self, n_bytes: int) -> bytes:
        """As `start`, but empty if the file cannot be read as one stream."""
        with suppress(RawFileError):
            return self.start(n_bytes)
        return b""

    def start(self, n_bytes: int) -> bytes:
        """The first decompressed bytes."""
        with closing(self.pieces(n_bytes, n_bytes)) as pieces:
            return next(pieces, b"")

    def pieces(self, first_bytes: int, later_bytes: int) -> Generator[bytes, None, None]:
        """The decompressed bytes. Damage raises `RawFileError`, and a failing disk `OSError`."""
        with self.path.open("rb") as disk, self._decompressed(disk) as stream:
            size = 0
            while piece := stream.read(later_bytes if size else first_bytes):
                size += len(piece)
                if self.compression:
                    check_expansion(self.path, size, disk.tell())
                yield piece

    @contextmanager
    def _decompressed(self, disk: io.BufferedReader) -> Iterator[Any]:
        start = disk.peek(8)
        prefix = io.BufferedReader(_Prefix(disk, self._size_bytes))
        found = [stream for magic, stream in _STREAMS.items() if start.startswith(magic)]
        try:
            if start.startswith(b"PK\x03\x04"):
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
        self.member_sizes = {member.filename: member.file_size for member in archive.infolist()}
        files = (member for member in archive.infolist() if not member.is_dir())
        members = [member for member in files if not member.filename.startswith("__MACOSX/")]
        if self.is_office_document:
            raise RawFileError(self.path, "not text: it is an office document; save it as CSV")
        if len(members) != 1:
            raise RawFileError(
                self.path, f"a zip archive of {len(members)} files; `wetsky ingest` unpacks it"
            )
        encrypted = members[0].flag_bits & 1
        if encrypted or members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise RawFileError(self.path, "the zip is encrypted or not deflated; unpack it first")
        return archive.open(members[0])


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


def read_lines(path: Path) -> Iterator[str]:
    """Each line of a text file, which may be compressed, without its line end."""
    for _, block in TextFile(path).blocks():
        yield from block.decode().removesuffix("\n").split("\n")


class TextFile(Contents):
    """A file's first `size_bytes` on disk, as UTF-8. Faults in it raise `RawFileError`.

    `encoding` and `compression` say what reading has found so far.
    """

    def __init__(self, path: Path, encoding: str | None = None, size_bytes: int | None = None):
        super().__init__(path, size_bytes)
        self.encoding = self._stated_encoding = encoding

    def blocks(self) -> Generator[tuple[int, bytes], None, None]:
        """Runs of whole lines that end in LF, each with the number of its first line.

        A last line that has no line end comes alone, as it is. A run of NULs becomes one NUL.
        """
        line, rest = 1, b""
        for piece in self._recoded_pieces():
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

    def _recoded_pieces(self) -> Iterator[bytes]:
        """The contents in an encoding that extends ASCII, cut anywhere."""
        pieces = self.pieces(FIRST_BLOCK_BYTES, BLOCK_BYTES)
        first = next(pieces, b"")
        if not first:
            raise RawFileError(self.path, "the file is empty")
        for signature, name in _BINARY_FORMATS.items():
            if re.match(signature, first):
                raise RawFileError(self.path, f"not text: it is {name}")
        # Rotating a log that its writer holds open leaves a hole where the old rows were.
        if first.startswith(bytes(4)):
            while first and not first.strip(b"\0"):
                first = next(pieces, b"")
            if not (first := first.lstrip(b"\0")):
                raise RawFileError(self.path, "not text: its binary data are all NUL bytes")
        self.encoding = self._find_encoding(first[:SNIFF_BYTES])
        decoder = codecs.getincrementaldecoder(self.encoding)("replace")
        recode = self.encoding != "utf-8"
        for piece in chain([first], pieces):
            yield decoder.decode(piece).encode(errors="replace") if recode else piece

    def _find_encoding(self, start: bytes) -> str:
        encoding = next((name for mark, name in _BYTE_ORDER_MARKS if start.startswith(mark)), None)
        stated = codecs.lookup(self._stated_encoding or "utf-8").name
        if encoding is None:
            encoding = _unmarked_utf16(start) or {"utf-8-sig": "utf-8"}.get(stated, stated)
        if encoding in ("utf-16", "utf-32"):
            raise RawFileError(self.path, f"not {encoding} text; correct or remove `encoding`")
        text = start.decode(encoding, "replace").encode(errors="replace")
        text = _NUL_RUN.sub(b"\1", _HOLE_BETWEEN_LINES.sub(b"\n", text))
        # A tenth of random bytes are control codes. Text has next to none.
        if len(_CONTROL.findall(text)) > max(2, len(text) / 50):
            raise RawFileError(self.path, "not text: it holds binary data of an unknown format")
        return encoding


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
