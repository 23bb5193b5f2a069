"""Count the lines of a log that give no row, and refuse the log when they put it in doubt."""

import numpy as np

from wetsky.arrays import Ints
from wetsky.errors import DataError
from wetsky.formats.logs.clock import Clock, zone_fault
from wetsky.formats.logs.columns import Header
from wetsky.formats.logs.header import COMMENT, long_cell_fault, width_fault
from wetsky.formats.logs.names import excerpt
from wetsky.formats.logs.roles import ValueRoles
from wetsky.formats.logs.strays import StrayLines
from wetsky.formats.text.cells import Bytes, Fault, Table, split_line
from wetsky.formats.text.numbers import is_missing, is_number
from wetsky.formats.text.times import FIRST_YEAR, LAST_YEAR

MAX_BAD_SHARE = 0.05  # power cuts spoil far fewer rows; more point to a misread format
FREE_BAD_ROWS = 3  # so that a short log may have a footer
HOPELESS_BAD_ROWS = 10_000  # if they are also half of the lines so far, reading stops

_BAD_CAUSES = ("unreadable_row", "implausible_time")
_SET_ORDER = 'set time_format = "day-first" or "month-first"'


class DroppedRows:
    """`top` is the lines above the first row. A refusal is a `DataError`."""

    def __init__(self, header: Header, clock: Clock, top: list[str], roles: ValueRoles) -> None:
        self._header, self._clock = header, clock
        self._strays = StrayLines(header, top, roles)
        self._first_bad: str | None = None
        self.counts: dict[str, int] = {}
        for line in top:
            if not COMMENT.match(line) and header.fits(split_line(line, header.delimiter)):
                self.drop("above_header")

    def drop(self, cause: str, count: int = 1) -> None:
        if count:
            self.counts[cause] = self.counts.get(cause, 0) + count

    def add(
        self, table: Table, rows: Ints, row_faults: Bytes, first_line: int, ignored: Ints
    ) -> None:
        """Count a table's lines. `rows` have the right width, and `keep` left out `ignored`."""
        header = self._header
        faults = np.full(len(table.widths), Fault.UNREADABLE, np.uint8)
        faults[rows] = row_faults
        if list(header.values) == [last := len(header.names) - 1] and last not in header.time:
            # Often nothing marks a blank at the end of a line.
            short = np.flatnonzero(table.whole_lines(last, last))
            short = short[table.widths[short] == last]
            faults[short[self._clock.read(table, short)[1] == Fault.NONE]] = Fault.MISSING
        faults[ignored] = Fault.NONE
        faults *= table.has_content()
        self.drop("not_kept", len(ignored))
        self.drop("missing_value", int(np.count_nonzero(faults == Fault.MISSING)))
        for index in np.flatnonzero(faults > Fault.MISSING).tolist():
            line = first_line + index
            try:
                self._add_line(table, index, Fault(faults[index]), line)
            except DataError as error:
                raise DataError(f"line {line}: {error}") from None
            if self._bad_rows() > max(HOPELESS_BAD_ROWS, line / 2):
                raise DataError(f"{self._first_bad} (most rows up to line {line} are bad)")

    def check(self, kept: int) -> None:
        """At the end of the file."""
        bad = self._bad_rows()
        total = kept + bad + self.counts.get("missing_value", 0)
        if bad > max(min(FREE_BAD_ROWS, kept), MAX_BAD_SHARE * total):
            raise DataError(f"{self._first_bad} ({bad:,} of {total:,} rows are bad)")
        if not kept:
            counts = (f"{cause}: {count:,}" for cause, count in sorted(self.counts.items()))
            raise DataError(f"no usable row ({', '.join(counts)})")

    def _add_line(self, table: Table, index: int, fault: Fault, line: int) -> None:
        if fault > Fault.UNREADABLE:
            raise DataError(self._explain(table, index, fault))
        implausible = fault == Fault.IMPLAUSIBLE
        if cause := "implausible_time" if implausible else self._strays.cause(table.line(index)):
            self.drop(cause)
        if cause in _BAD_CAUSES and self._first_bad is None:
            self._first_bad = f"line {line}: {self._explain(table, index, fault)}"

    def _bad_rows(self) -> int:
        return sum([self.counts.get(cause, 0) for cause in _BAD_CAUSES])

    def _explain(self, table: Table, index: int, fault: Fault) -> str:
        header, line = self._header, table.line(index)
        cells = split_line(line, header.delimiter)
        if "\0" in line:
            return "holds NUL bytes"
        width = int(table.widths[index])
        if min(width, len(cells)) < header.min_cells or any(cells[len(header.names) :]):
            return f"{excerpt(line)} {width_fault(width, len(header.names), header.delimiter)}"
        if too_long := long_cell_fault(
            [table.texts(index)[i] for i in (*header.time, *header.values)]
        ):
            return too_long
        values = [cells[column] for column in header.values]
        values.sort(key=lambda cell: (is_number(cell) or is_missing(cell), "," not in cell))
        time, value = excerpt(header.time_text(cells)), excerpt(values[0])
        time_fault = self._clock.read(table, np.array([index]))[1][0]
        if fault == Fault.NEEDS_DECIMAL:
            return (
                f"{time if time_fault == fault else value} could have a decimal mark or a "
                'thousands separator; set decimal = "." or ","'
            )
        return {
            Fault.NONE: f"the value {value} is not a number; check `columns` and `decimal`, "
            "or list it under `missing`",
            Fault.IMPLAUSIBLE: f"the time {time}, read as {self._clock.description}, is not "
            f"within {FIRST_YEAR} to {LAST_YEAR}; check `time_format`",
            Fault.NEEDS_ORDER: f"{time} could have the day or the month first; {_SET_ORDER}",
            Fault.WRONG_ORDER: f"{time} is not {self._clock.description}, as the file's other "
            "dates or `time_format` say; one file must keep to one order",
            Fault.NEEDS_CENTURY: f"{time} has a two-digit year; {_SET_ORDER}, "
            'or a pattern such as "%y/%m/%d %H:%M:%S"',
            Fault.NEEDS_ZONE: zone_fault(self._clock.zone),
        }.get(time_fault, f"cannot read the time {time}; check `columns` and `time_format`")
