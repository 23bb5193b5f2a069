"""A phase log in text, read as a stream of times and values. See docs/phase-logs.md."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wetsky.arrays import Bools, Floats, Ints
from wetsky.errors import DataError, RawFileError
from wetsky.formats.logs.clock import choose_clock
from wetsky.formats.logs.header import COMMENT, SAMPLE_ROWS, find_header
from wetsky.formats.logs.layouts import VALUE_ROLES, Quantity
from wetsky.formats.logs.options import LogOptions
from wetsky.formats.logs.strays import looks_cut
from wetsky.formats.logs.tally import Tally
from wetsky.formats.text.cells import DELIMITERS, SPACE, Bytes, Fault, Table
from wetsky.formats.text.decode import MAX_LINE_BYTES, TextFile
from wetsky.formats.text.numbers import Marks, infer_marks, other_mark, read_numbers

CHUNK_ROWS = 2**19
MAX_TITLE_LINES = 1000
MAX_TITLE_BYTES = 2**19
COMPARED_ROWS = 20  # with a last line that has no line end

# In the file's own unit. A path or a phase passes through the positive ones; an rms does not.
SENTINELS = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -9999.999, -99999, -999999)
RMS_SENTINELS = (*SENTINELS, 9999, 9999.9, 9999.99, 99999, 999999)
FILL_VALUE = 1e20  # and above, as netCDF and FITS writers use

_STARTS_COMMENT = np.isin(np.arange(256), list(b"#%!/"))
_SYNTHETIC = re.compile(r"(?i)(?<![a-z])synthetic(?![a-z])")
_END_COMMENT = re.compile(rb"(?<=\d) +#.*")
_TYPOGRAPHY = {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"}


@dataclass(frozen=True)
class LogChunk:
    time_us: Ints  # since 1970, UTC, in the file's order
    values: Floats  # finite, in the unit of the log's quantity


class PhaseLog:
    """The rows in the first `size_bytes` of a file. Faults in its contents raise `RawFileError`.

    `dropped` counts rows by cause, and is complete once `chunks` is exhausted.
    """

    def __init__(self, path: Path, options: LogOptions, *, size_bytes: int | None = None) -> None:
        self._file = TextFile(path, options.encoding, size_bytes)
        self.dropped: dict[str, int] = {}
        with self._refusing():
            lines = self._top_lines()
            self._header = header = find_header(lines, options)
            self.quantity: Quantity = VALUE_ROLES[header.role][0]
            top = lines[: header.first_line - 1]
            self._marks = self._choose_marks(header.value, options)
            time_marks = self._choose_marks(header.time[-1], options)
            self._clock = choose_clock(header, top, options, time_marks, self._all_times)
        self._top = top
        remarks = [*top, *filter(COMMENT.match, lines[len(top) : len(top) + SAMPLE_ROWS])]
        self.synthetic = any(map(_SYNTHETIC.search, remarks))
        self.description = {
            "layout": options.layout or "plain",
            "encoding": str(self._file.encoding),
            "compression": self._file.compression or "none",
            "delimiter": DELIMITERS[header.delimiter],
            "decimal mark": self._marks.decimal or "not shown",
            "header line": str(header.line or "none"),
            "time column": ", ".join(map(self._label, header.time)),
            "time format": self._clock.description,
            "value column": self._label(header.value),
            "unit": header.role.partition("_")[2],
        }

    def chunks(self) -> Iterator[LogChunk]:
        """The usable rows, a bounded number at a time. The file may be refused part-way."""
        waiting: list[LogChunk] = []
        n_waiting = 0
        with self._refusing():
            for part in self._parts():
                waiting.append(part)
                n_waiting += len(part.values)
                if n_waiting >= CHUNK_ROWS:
                    yield _joined(waiting)
                    waiting, n_waiting = [], 0
        if n_waiting:
            yield _joined(waiting)

    def _parts(self) -> Iterator[LogChunk]:
        tally = Tally(self._header, self._clock, self._top)
        self.dropped = tally.dropped
        kept, tail = 0, b""
        # Once it has seen a large array freed, glibc stops handing each block's working memory
        # back to the kernel. Faulting it in again would take a third of the time.
        np.empty(2**24, np.uint8)
        for line, block in self._blocks():
            if not block.endswith(b"\n") and self._is_cut(block.decode(), tail):
                tally.drop("cut_last_line")
                continue
            tail = (tail + block[-MAX_LINE_BYTES:])[-MAX_LINE_BYTES:]
            part = self._read(self._table(block), line, tally)
            kept += len(part.values)
            yield part
        tally.check(kept)

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except DataError as error:
            raise RawFileError(self._file.path, str(error)) from None

    def _top_lines(self) -> list[str]:
        wanted, top = MAX_TITLE_LINES + SAMPLE_ROWS, b""
        with closing(self._file.blocks()) as blocks:
            for _, block in blocks:
                top += block
                if len(top) > MAX_TITLE_BYTES or len(top.split(b"\n", wanted)) > wanted:
                    break
        if len(top) > MAX_TITLE_BYTES:
            top = top[: top.rfind(b"\n", 0, MAX_TITLE_BYTES)]
        lines = top.removesuffix(b"\n").split(b"\n", wanted)[:wanted]
        return _tidy(b"\n".join(lines)).decode().split("\n")

    def _choose_marks(self, column: int, options: LogOptions) -> Marks:
        header = self._header
        if options.decimal:
            return Marks(options.decimal, other_mark(options.decimal), stated=True)
        cells = [row[column] for row in header.sample]
        if header.delimiter in ("," + SPACE) and "," not in "".join(map("".join, header.sample)):
            return Marks(".")
        others = (cell for row in header.sample for cell in row)
        large = column == header.value and header.role.endswith(("_um", "_nm"))
        return infer_marks(cells, others, header.delimiter, large=large)

    def _label(self, column: int) -> str:
        name = self._header.names[column].text
        return f"{column + 1} ({name})" if name else str(column + 1)

    def _blocks(self) -> Iterator[tuple[int, bytes]]:
        """The file's blocks from its first row on."""
        for line, block in self._file.blocks():
            if (skipped := self._header.first_line - line) > 0:
                line, block = line + skipped, b"".join(block.split(b"\n", skipped)[skipped:])
            if block := _tidy(block):
                yield line, block

    def _table(self, block: bytes) -> Table:
        return Table(block if block.endswith(b"\n") else block + b"\n", self._header.delimiter)

    def _rows(self, table: Table) -> Ints:
        """The lines that have the width of a row."""
        whole = table.whole_lines(self._header.least, len(self._header.names))
        return np.flatnonzero(whole & ~_STARTS_COMMENT.take(table.first_bytes()))

    def _all_times(self) -> Iterator[Bytes]:
        for _, block in self._blocks():
            table = self._table(block)
            yield table.cells(self._rows(table), self._header.time)

    def _is_cut(self, line: str, tail: bytes) -> bool:
        if COMMENT.match(line) or not line.strip(' \t,;|"'):
            return False
        before = b"\n".join(tail.rsplit(b"\n", COMPARED_ROWS + 1)[-COMPARED_ROWS - 1 :])
        return "\0" in line or looks_cut(
            line, before.decode(errors="replace").split("\n"), self._header
        )

    def _read(self, table: Table, first_line: int, tally: Tally) -> LogChunk:
        rows = self._rows(table)
        time_us, time_faults = self._clock.read(table, rows)
        values, faults = read_numbers(table.cells(rows, [self._header.value]), self._marks)
        faults[self._is_sentinel(values) & (faults == Fault.NONE)] = Fault.MISSING
        if len(rows) < len(table.widths) or time_faults.any() or faults.any():
            # A row that lacks only its time is damaged; one that lacks its value needs no time.
            time_faults[(time_faults == Fault.MISSING) & (faults == Fault.NONE)] = Fault.UNREADABLE
            time_faults[(time_faults == Fault.IMPLAUSIBLE) & (faults == Fault.MISSING)] = Fault.NONE
            faults[time_faults == Fault.UNREADABLE] = Fault.UNREADABLE
            faults = np.maximum(faults, time_faults)
            tally.add(table, rows, faults, first_line)
            time_us, values = time_us[faults == Fault.NONE], values[faults == Fault.NONE]
        return LogChunk(time_us, values * VALUE_ROLES[self._header.role][1])

    def _is_sentinel(self, values: Floats) -> Bools:
        sentinels = RMS_SENTINELS if self.quantity.startswith("rms") else SENTINELS
        size = np.abs(values)
        found = size >= FILL_VALUE
        if len(large := np.flatnonzero(size >= -SENTINELS[0])):
            # In single precision, which some loggers hold and then print in full.
            single = np.clip(values[large], -FILL_VALUE, FILL_VALUE).astype(np.float32)
            found[large] |= np.isin(single, np.array(sentinels, np.float32))
        return found


def _joined(parts: list[LogChunk]) -> LogChunk:
    return LogChunk(
        np.concatenate([part.time_us for part in parts]),
        np.concatenate([part.values for part in parts]),
    )


def _tidy(block: bytes) -> bytes:
    """Without typeset signs and spaces, or comments that follow a row."""
    if not block.isascii():
        for typeset, plain in _TYPOGRAPHY.items():
            block = block.replace(typeset.encode(), plain.encode())
    return _END_COMMENT.sub(b"", block) if b"#" in block else block
