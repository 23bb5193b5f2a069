"""Split lines into cells, and group the cells by shape, a whole block at a time.

A cell's shape is its text with every digit made 0. A column has few shapes, so each is parsed once
by a strict expression, and the digits of all its cells are then read by position. Clean and untidy
files thus take the same route.
"""

import re
from collections.abc import Iterator, Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from wetsky.arrays import Bools, Ints

Bytes = NDArray[np.uint8]

SPACE = " "  # as a delimiter, any run of spaces and tabs
DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", SPACE: "white space"}
MAX_CELL_BYTES = 64  # twice the longest time, and short enough to copy every cell at this width
MAX_DIGITS = 19  # 64 bits hold any whole number this long
COMMON_SHAPES = 12  # beyond these, sorting is quicker than comparing with each in turn

_NEWLINE, _QUOTE, _ZERO = b'\n"0'
# For each 8-byte word of a cell and each length of cell, the mask of the cell's own bytes.
_KEEP = (np.tri(MAX_CELL_BYTES + 1, MAX_CELL_BYTES, -1, np.uint8) * 255).view(np.uint64).T.copy()
_ZEROS = str.maketrans("123456789", "0" * 9)
_IS_CONTENT = ~np.isin(np.arange(256), list(b' \t\n\f,;|"-='))


class Fault(IntEnum):
    """Why a cell gave no value."""

    NONE = 0
    MISSING = 1
    IMPLAUSIBLE = 2
    UNREADABLE = 3
    # From here on, reading the rest of the file would be a guess.
    NEEDS_DECIMAL = 4
    NEEDS_ORDER = 5
    WRONG_ORDER = 6
    NEEDS_CENTURY = 7
    NEEDS_ZONE = 8


class Table:
    """The cells of a block of lines. The last may lack its LF."""

    def __init__(self, block: bytes, delimiter: str) -> None:
        self._block = block = block if block.endswith(b"\n") else block + b"\n"
        self._padded = block + bytes(MAX_CELL_BYTES)
        self._data = data = np.frombuffer(block, np.uint8)
        starts: Ints
        if delimiter == SPACE:
            self._line_ends = np.flatnonzero(data == _NEWLINE)
            edges = np.flatnonzero(np.diff(data > ord(SPACE), prepend=False))
            starts, ends = edges[::2], edges[1::2]
            after_last = np.searchsorted(ends, self._line_ends, side="right")
        else:
            ends = np.flatnonzero((data == ord(delimiter)) | (data == _NEWLINE))
            starts = np.append(0, ends[:-1] + 1)
            last = np.flatnonzero(data.take(ends) == _NEWLINE)
            self._line_ends, after_last = ends.take(last), last + 1
        self._line_starts = np.append(0, self._line_ends[:-1] + 1)
        if _QUOTE in block:
            real = ~self._in_quotes(ends, np.diff(after_last, prepend=0))
            starts, ends = starts[np.roll(real, 1)], ends[real]
            after_last = np.append(0, np.cumsum(real))[after_last]
        self._starts, self._ends = starts, ends
        self._first = np.append(0, after_last[:-1])
        self.widths: Ints = after_last - self._first

    def _in_quotes(self, ends: Ints, widths: Ints) -> Bools:
        """Quotes count only on a line where they pair up."""
        quotes = np.flatnonzero(self._data == _QUOTE)
        before = np.searchsorted(quotes, self._line_starts)
        paired = np.diff(before, append=len(quotes)) % 2 == 0
        odd = (np.searchsorted(quotes, ends) - np.repeat(before, widths)) % 2 == 1
        return np.asarray(odd & np.repeat(paired, widths))

    def line(self, index: int) -> str:
        return self._block[self._line_starts[index] : self._line_ends[index]].decode()

    def texts(self, index: int) -> list[str]:
        """The cells of one line, as they are written."""
        cells = range(self._first[index], self._first[index] + self.widths[index])
        return [self._block[self._starts[i] : self._ends[i]].decode() for i in cells]

    def lines_with(self, text: bytes) -> Ints:
        """The lines that hold some text."""
        found = [match.start() for match in re.finditer(re.escape(text), self._block)]
        return np.unique(np.searchsorted(self._line_ends, found))

    def has_content(self) -> Bools:
        """For each line, whether it is more than blanks, delimiters and ruled lines."""
        return np.logical_or.reduceat(_IS_CONTENT[self._data], self._line_starts)

    def first_bytes(self) -> Bytes:
        return self._data.take(self._line_starts)

    def whole_lines(self, fewest: int, most: int) -> Bools:
        """Lines with `fewest` to `most` cells, empty ones at the end apart, and with no NUL."""
        whole = self.widths >= fewest
        if len(wide := np.flatnonzero(self.widths > most)):
            surplus = self._line_ends[wide] - self._ends[self._first[wide] + most - 1]
            whole[wide] = surplus == self.widths[wide] - most
        if 0 in self._block:
            whole[np.searchsorted(self._line_ends, np.flatnonzero(self._data == 0))] = False
        return whole

    def cells(self, lines: Ints, columns: Sequence[int]) -> Bytes:
        """One row of bytes for each line: its cells in `columns`, parted and padded by NULs."""
        parts = [self._column(lines, column, gap=column != columns[-1]) for column in columns]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def distinct(self, lines: Ints, column: int) -> tuple[list[str], Ints]:
        """The distinct texts of a column, and which each line has. A short line has a blank."""
        present, which = self.widths[lines] > column, np.zeros(len(lines), np.int64)
        cells = self.cells(lines[present], [column])
        keys = cells.view(np.uint64 if cells.shape[1] == 8 else f"V{cells.shape[1]}").ravel()
        is_constant = (keys == keys[:1]).all()  # as many columns are, which spares a sort
        keys, inverse = np.unique(keys[:1] if is_constant else keys, return_inverse=True)
        which[present] = inverse + 1
        texts = (key.tobytes().rstrip(b"\0").decode(errors="replace") for key in keys)
        return ["", *map(_unquoted, texts)], which

    def _column(self, lines: Ints, column: int, *, gap: bool) -> Bytes:
        index = self._first[lines] + column
        starts = self._starts[index]
        lengths = self._ends[index] - starts
        longest, shortest = lengths.max(initial=1), lengths.min(initial=MAX_CELL_BYTES)
        n_words = (min(longest + gap, MAX_CELL_BYTES) + 7) // 8
        windows = np.ndarray(len(self._block), f"V{8 * n_words}", self._padded, strides=(1,))
        words: NDArray[np.uint64] = windows[starts].view(np.uint64).reshape(-1, n_words)
        for word in range(shortest // 8, n_words):
            words[:, word] &= _KEEP[word].take(
                lengths if shortest < longest else longest, mode="clip"
            )
        if longest >= MAX_CELL_BYTES:
            words[lengths >= MAX_CELL_BYTES] = ord("~")  # which nothing parses
        return words.view(np.uint8)


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line, without their padding and quotes."""
    if '"' in line:
        return list(map(_unquoted, Table(line.encode(), delimiter).texts(0)))
    return line.split() if delimiter == SPACE else list(map(str.strip, line.split(delimiter)))


def _unquoted(cell: str) -> str:
    return cell.strip().strip('"').strip()


def shape_of(text: str) -> str:
    return text.lower().translate(_ZEROS)


def by_shape(cells: Bytes) -> Iterator[tuple[str, Ints | slice, Bytes]]:
    """Each shape, the rows that have it, and their cells, cut so as to line up with it."""
    offsets = cells - np.uint8(_ZERO)
    shapes = cells - offsets * (offsets < 10).view(np.uint8)
    for rows, example in _groups(shapes):
        shape, start = _trimmed(shapes[example].tobytes())
        same = cells if isinstance(rows, slice) else cells.take(rows, axis=0)
        yield shape, rows, same[:, start:]


def _groups(shapes: Bytes) -> Iterator[tuple[Ints | slice, int]]:
    words = shapes.view(np.uint64).T
    left = np.ones(len(shapes), bool)
    for _ in range(COMMON_SHAPES):
        if not left.any():
            return
        example = int(left.argmax())
        same = words[0] == words[0, example]
        for word in words[1:]:
            same &= word == word[example]
        if same.all():
            yield slice(None), example
            return
        yield same.nonzero()[0], example
        left &= ~same
    if len(rest := np.flatnonzero(left)):
        rest = rest[np.lexsort(words[:, rest])]
        changes = np.flatnonzero(np.diff(words[:, rest]).any(axis=0)) + 1
        for rows in np.split(rest, changes):
            yield rows, rows[0]


def _trimmed(shape: bytes) -> tuple[str, int]:
    text = shape.lower().decode("latin-1").replace("\0", " ").replace("\t", " ")
    if text.count('"') % 2 == 0:
        text = text.replace('"', " ")
    return text.strip(" "), len(text) - len(text.lstrip(" "))


def read_digits(cells: Bytes, positions: Sequence[int]) -> Ints:
    """The whole number whose digits, `MAX_DIGITS` at most, are at these positions."""
    number: Ints = np.zeros(len(cells), np.int32 if len(positions) < 10 else np.uint64)
    for digit in cells.T[list(positions)] - np.uint8(_ZERO):
        number *= 10
        number += digit
    return number
