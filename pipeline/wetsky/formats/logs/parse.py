"""Turn each block of a log's lines into rows, and account for every line that gives none."""

import re
from collections.abc import Iterator

import numpy as np

from wetsky.arrays import Bools, Floats, Ints
from wetsky.formats.logs.clock import Clock
from wetsky.formats.logs.columns import Header, LogSpec
from wetsky.formats.logs.dropped_rows import DroppedRows
from wetsky.formats.logs.odd_values import OVERFLOW, is_fill, with_rows
from wetsky.formats.logs.options import LogOptions
from wetsky.formats.logs.row_filter import Keep, PassedOver, distinct_cells
from wetsky.formats.logs.rows import LogRows
from wetsky.formats.logs.summary import Notice
from wetsky.formats.logs.time_parts import MidnightCounter, is_dated_by_name
from wetsky.formats.text.cells import SPACE, Bytes, Fault, Table
from wetsky.formats.text.numbers import Marks, infer_marks, other_mark, read_numbers

_STARTS_COMMENT = np.isin(np.arange(256), list(b"#%!/"))
_OVERFLOW_MARK = re.compile(
    r"(?i)-?\*\*+|##+|\+\++|\+?inf(inity)?|1\.#inf0*|> ?[\d.]+|over ?(flow|range|load)?|ov[frl]"
)
_FLOAT = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_FULL_FIELD = re.compile(r"\s*\d.*\d\*{3,}")  # Fortran's asterisks leave no space before them


def whole_rows(table: Table, header: Header) -> Ints:
    """The lines that have the width of a row."""
    whole = table.whole_lines(header.min_cells, len(header.names))
    return np.flatnonzero(whole & ~_STARTS_COMMENT.take(table.first_bytes()))


def choose_marks(header: Header, column: int, options: LogOptions) -> Marks:
    """How a column writes decimals and thousands."""
    if options.decimal:
        return Marks(options.decimal, other_mark(options.decimal), stated=True)
    if header.delimiter in ("," + SPACE) and "," not in "".join(map("".join, header.sample)):
        return Marks(".")
    cells = [row[column] for row in header.sample]
    others = (cell for row in header.sample for cell in row)
    large = header.values.get(column, "").endswith(("_um", "_nm"))
    return infer_marks(cells, others, header.delimiter, large=large)


class RowParser:
    """For one pass through a file. `top` is the lines above its first row."""

    def __init__(self, header: Header, clock: Clock, top: list[str], spec: LogSpec) -> None:
        self._header, self._clock, self._roles = header, clock, spec.roles
        self.marks = [choose_marks(header, column, spec.options) for column in header.values]
        self.n_measured = sum(role in spec.roles.measured for role in header.values.values())
        self.dropped = DroppedRows(header, clock, top, spec.roles)
        self._keep = Keep(header, spec.options)
        unused = set(range(len(header.names))) - {*header.time, *header.values, *self._keep.wanted}
        self.passed_over = PassedOver(header, () if spec.layout else unused)
        missing = [str(value) for value in spec.options.missing or ()]
        self._missing_words = {word.strip() for word in missing}
        self._missing_numbers = [float(text) for text in missing if re.fullmatch(_FLOAT, text)]
        self._midnights = MidnightCounter() if is_dated_by_name(header) else None
        self._overflow = OVERFLOW

    def parse(self, table: Table, first_line: int) -> LogRows:
        """The rows that have a time. One that lacks its measured values has NaN for them."""
        rows = whole_rows(table, self._header)
        time_us, time_faults = self._clock.read(table, rows)
        values, faults, overflowed = self._read_values(table, rows)
        unwanted = self._keep.unwanted(table, rows) & (time_faults != Fault.UNREADABLE)
        if len(rows) < len(table.widths) or time_faults.any() or faults.any() or unwanted.any():
            timed = (time_faults == Fault.NONE) & (faults <= Fault.MISSING) & ~unwanted
            # A row that lacks only its time is damaged; one that lacks its value needs no time.
            time_faults[(time_faults == Fault.MISSING) & (faults == Fault.NONE)] = Fault.UNREADABLE
            time_faults[(time_faults == Fault.IMPLAUSIBLE) & (faults == Fault.MISSING)] = Fault.NONE
            faults[time_faults == Fault.UNREADABLE] = Fault.UNREADABLE
            faults = np.maximum(faults, time_faults)
            self.dropped.add(table, rows, faults, first_line, ignored=rows[unwanted])
            self._note_overflow(table, rows, rows[overflowed & timed], first_line)
            self.passed_over.watch(table, rows[timed & (faults == Fault.NONE)], first_line)
            rows, time_us, values = rows[timed], time_us[timed], values[timed]
        else:
            self.passed_over.watch(table, rows, first_line)
        if self._midnights:
            time_us = self._midnights(time_us)
        return LogRows(time_us, values, rows + first_line)

    def _read_values(self, table: Table, rows: Ints) -> tuple[Floats, Bytes, Bools]:
        """The values, each row's fault, and whether it has an overflow mark."""
        values = np.empty((len(rows), len(self.marks)))
        worst = np.zeros(len(rows), np.uint8)
        overflowed = np.zeros(len(rows), bool)
        for i, (column, role) in enumerate(self._header.values.items()):
            numbers, faults = read_numbers(table.cells(rows, [column]), self.marks[i])
            if len(odd := np.flatnonzero(faults)):
                texts, which = distinct_cells(table, rows[odd], column)
                marked = np.array([bool(_OVERFLOW_MARK.fullmatch(text)) for text in texts])
                declared = np.array([text in self._missing_words for text in texts])
                overflowed[odd] |= (marked & ~declared)[which] & (i < self.n_measured)
                faults[odd[(marked | declared)[which]]] = Fault.MISSING
            fills = [*self._roles.fill_values(role), *self._missing_numbers]
            faults[is_fill(numbers, fills) & (faults == Fault.NONE)] = Fault.MISSING
            missing = faults == Fault.MISSING
            values[:, i] = numbers + 0.0  # which makes -0.0 plain
            if faults.any():
                values[missing, i] = np.nan
                worst = np.maximum(worst, faults * ~missing)
        if (missing := self._roles.lacks_measurement(values[:, : self.n_measured])).any():
            values[missing] = np.nan
            worst[missing & (worst == Fault.NONE)] = Fault.MISSING
        return values, worst, overflowed

    def _note_overflow(self, table: Table, rows: Ints, marked: Ints, first_line: int) -> None:
        if self._header.delimiter == SPACE:
            broken = np.setdiff1d(table.lines_with(b"***"), rows).tolist()
            full = [line for line in broken if _FULL_FIELD.match(table.line(line))]
            marked = np.union1d(marked, np.array(full, np.int64))
        self._overflow = with_rows(self._overflow, marked + first_line)

    def check(self, n_kept: int) -> None:
        """At the end of the file. Raises `DataError` if what was dropped puts it in doubt."""
        counts = self.dropped.counts
        if not n_kept and counts.get("not_kept") and not counts.get("missing_value"):
            raise self._keep.nothing_kept()
        self.dropped.check(n_kept)

    def notices(self) -> Iterator[Notice]:
        if self._overflow.count:
            yield self._overflow
        yield from self.passed_over.notices()
