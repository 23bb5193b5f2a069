"""The lines of a text file, whatever its compression, encoding and line ends."""

import codecs
import re
from collections.abc import Generator, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from wetsky.errors import RawFileError
from wetsky.formats.text.compression import Contents
from wetsky.formats.text.signatures import refusal_of

MAX_LINE_BYTES = 65_536  # so that a file with no line ends cannot fill the memory
BLOCK_BYTES = 2**22  # a day at 1 Hz; each block has a fixed cost
FIRST_BLOCK_BYTES = 2**17  # small, as it is often all that is wanted
SNIFF_BYTES = 4096

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_HOLE_BETWEEN_LINES = re.compile(rb"\n\0+")
_NUL_RUN = re.compile(rb"\0+")


def read_lines(path: Path, encoding: str | None = None) -> Iterator[str]:
    """Each line of a text file, which may be compressed, without its line end."""
    for _, block in TextFile(path, encoding).blocks():
        yield from block.decode().removesuffix("\n").split("\n")


class TextFile:
    """A file's first `size_bytes` on disk, as UTF-8. Faults in it raise `RawFileError`.

    `encoding` and `compression` say what reading has found so far.
    """

    def __init__(self, path: Path, encoding: str | None = None, size_bytes: int | None = None):
        self.path = path
        self.encoding = self._stated_encoding = encoding
        self._contents = Contents(path, size_bytes)

    @property
    def compression(self) -> str | None:
        return self._contents.compression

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
        pieces = self._contents.pieces(FIRST_BLOCK_BYTES, BLOCK_BYTES)
        first = next(pieces, b"")
        if not first:
            raise RawFileError(self.path, "the file is empty")
        if reason := refusal_of(first):
            raise RawFileError(self.path, reason)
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
        encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None)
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
