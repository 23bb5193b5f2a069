"""The lines of a log that give no row: comments, restarts, cut lines and bad rows.

Each is counted by its cause, and the log is refused if they suggest that it was misread.
"""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from statistics import median_high

import numpy as np

from wetsky.arrays import Ints
from wetsky.errors import DataError
from wetsky.formats.logs.columns import Header
from wetsky.formats.logs.header import COMMENT, candidates_on, shape_fault
from wetsky.formats.logs.roles import Name, ValueRoles, excerpt, unit_of
from wetsky.formats.logs.timestamps import TimeReader, zone_fault
from wetsky.formats.text.cells import SPACE, Bytes, Fault, Table, shape_of, split_line
from wetsky.formats.text.numbers import form_of, is_missing, is_number
from wetsky.formats.text.times import FIRST_YEAR, LAST_YEAR

MAX_BAD_SHARE = 0.05  # power cuts spoil far fewer rows; more point to a misread format
FREE_BAD_ROWS = 3  # so that a short log may have a footer
MAX_BAD_ROWS = 10_000  # if they are also half of the lines so far, reading stops
COMPARED_ROWS = 20  # with a last line that has no line end
ENOUGH_DECIMALS = 6  # where their number varies, a cut after these loses nothing that matters

_ECSV_COLUMN = "# - {name:"
_BAD_CAUSES = ("unreadable_row", "implausible_time")
_SET_ORDER = 'set time_format = "day-first" or "month-first"'


class DroppedRows:
    """`top` is the lines above the first row. A refusal is a `DataError`."""

    def __init__(self, header: Header, times: TimeReader, top: list[str], roles: ValueRoles):
        self._header, self._times, self._roles = header, times, roles
        self._titles = {_outline(line) for line in top}
        self._cause = lru_cache(maxsize=128)(self._classify)
        self._first_bad: str | None = None
        self.counts = Counter[str]()  # by cause
        for line in top:
            if not COMMENT.match(line) and header.fits(split_line(line, header.delimiter)):
                self.drop("above_header")

    def drop(self, cause: str, count: int = 1) -> None:
        if count:
            self.counts[cause] += count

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
            faults[short[self._times.read(table, short)[1] == Fault.NONE]] = Fault.MISSING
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
            if self._bad_rows() > max(MAX_BAD_ROWS, line / 2):
                raise DataError(f"{self._first_bad} (most rows up to line {line} are bad)")

    def check(self, kept: int) -> None:
        """At the end of the file."""
        bad = self._bad_rows()
        total = kept + bad + self.counts["missing_value"]
        if bad > max(min(FREE_BAD_ROWS, kept), MAX_BAD_SHARE * total):
            raise DataError(f"{self._first_bad} ({bad:,} of {total:,} rows are bad)")
        if not kept:
            counts = (f"{cause}: {count:,}" for cause, count in sorted(self.counts.items()))
            raise DataError(f"no usable row ({', '.join(counts)})")

    def _add_line(self, table: Table, index: int, fault: Fault, line: int) -> None:
        if fault > Fault.UNREADABLE:
            raise DataError(self._explain(table, index, fault))
        implausible = fault == Fault.IMPLAUSIBLE
        if cause := "implausible_time" if implausible else self._cause(table.line(index)):
            self.drop(cause)
        if cause in _BAD_CAUSES and self._first_bad is None:
            self._first_bad = f"line {line}: {self._explain(table, index, fault)}"

    def _bad_rows(self) -> int:
        return sum(self.counts[cause] for cause in _BAD_CAUSES)

    def _classify(self, line: str) -> str | None:
        """What to count the line as; None for a remark. Raises `DataError` at a changed header."""
        is_comment = bool(COMMENT.match(line))
        if re.search(r"[^\W\d_]{2}|°", line):
            # After a power cut, the new header may follow the stump of a row.
            stump = re.match(r'.*\0|\s*"?\d[-+\d\s:.,;/TZ"]*(?<![TZ])', line)
            text = line[stump.end() :] if stump else line
            if self._is_same_header(text):
                return "unreadable_row" if stump and stump[0].strip("\0") else "repeated_header"
            if _outline(line) in self._titles:
                return None
            if line.startswith(_ECSV_COLUMN) or self._is_other_header(text, is_comment):
                raise DataError(
                    f"the header changes to {excerpt(text)}; split the file there, "
                    "as one file must keep its columns and units"
                )
        return None if is_comment else "unreadable_row"

    def _is_same_header(self, text: str) -> bool:
        mine = _meaning(self._header.written)
        return bool(mine) and any(_meaning(split.names) == mine for split in candidates_on(text))

    def _is_other_header(self, text: str, is_comment: bool) -> bool:
        header, roles = self._header, self._roles
        time_words = header.names[header.time[0]].words
        for split in candidates_on(text):
            delimiter, names = split.delimiter, split.names
            alike = (delimiter, len(names)) == (header.delimiter, len(header.written))
            has_time = any(n.is_time or (n.words and n.words == time_words) for n in names)
            has_value = any(
                roles.is_measured(n) and n.units and len(roles.qualifiers(n)) < 2 for n in names
            )
            is_prose = is_comment and delimiter == SPACE and not alike
            if has_time and has_value and not is_prose:
                return True
            if is_comment and not any(_meaning(names[:1]) == _meaning([n]) for n in header.written):
                continue
            if has_time and (alike or delimiter == header.delimiter != SPACE):
                return True
            for column, role in header.values.items():
                unit = unit_of(names[column].text) if alike and column < len(names) else None
                if unit and unit != role.partition("_")[2]:
                    return True
        return False

    def _explain(self, table: Table, index: int, fault: Fault) -> str:
        header, line = self._header, table.line(index)
        if "\0" in line:
            return "holds NUL bytes"
        used = (*header.time, *header.values)
        if why := shape_fault(line, header.delimiter, header.min_cells, len(header.names), used):
            return why
        cells = split_line(line, header.delimiter)
        values = [cells[column] for column in header.values]
        values.sort(key=lambda cell: (is_number(cell) or is_missing(cell), "," not in cell))
        time, value = excerpt(header.time_text(cells)), excerpt(values[0])
        time_fault = self._times.read(table, np.array([index]))[1][0]
        if fault == Fault.NEEDS_DECIMAL:
            return (
                f"{time if time_fault == fault else value} could have a decimal mark or a "
                'thousands separator; set decimal = "." or ","'
            )
        return {
            Fault.NONE: f"the value {value} is not a number; check `columns` and `decimal`, "
            "or list it under `missing`",
            Fault.IMPLAUSIBLE: f"the time {time}, read as {self._times.description}, is not "
            f"within {FIRST_YEAR} to {LAST_YEAR}; check `time_format`",
            Fault.NEEDS_ORDER: f"{time} could have the day or the month first; {_SET_ORDER}",
            Fault.WRONG_ORDER: f"{time} is not {self._times.description}, as the file's other "
            "dates or `time_format` say; one file must keep to one order",
            Fault.NEEDS_CENTURY: f"{time} has a two-digit year; {_SET_ORDER}, "
            'or a pattern such as "%y/%m/%d %H:%M:%S"',
            Fault.NEEDS_ZONE: zone_fault(self._times.zone),
        }.get(time_fault, f"cannot read the time {time}; check `columns` and `time_format`")


def _outline(line: str) -> str:
    """What a title keeps from one restart to the next."""
    return re.sub("0+", "0", shape_of(line)).strip()


def _meaning(names: Sequence[Name]) -> list[tuple[tuple[str, ...], int | None]]:
    meaning = [(name.words, name.offset_s) for name in names]
    while meaning and not meaning[-1][0]:
        meaning.pop()
    return meaning


def looks_cut(line: str, tail: bytes, header: Header) -> bool:
    """Whether a last line that has no line end falls short of the rows in the `tail` before it."""
    if COMMENT.match(line) or not line.strip(' \t,;|"'):
        return False
    cells = split_line(line, header.delimiter)
    if "\0" in line or not header.fits(cells) or line.count('"') % 2:
        return True
    before = tail.decode(errors="replace").split("\n")[-COMPARED_ROWS - 1 :]
    rows = [row for row in (split_line(b, header.delimiter) for b in before) if header.fits(row)]
    if rows and len(cells) < min(map(len, rows)):
        return True
    column = len(cells) - 1
    if line.endswith('"') or (line[-1].isspace() and cells[column]):
        return False
    last = shape_of(cells[column])
    shapes = [shape_of(row[column]) for row in rows if len(row) > column]
    if column in header.values:
        if is_missing(last):
            return last in ("", "-", ".") and last not in shapes
        texts = (row[column] for row in rows)
        return _number_looks_cut(last, [shape_of(t) for t in texts if not t.startswith("-999")])
    if column in header.time and any(map(form_of, shapes)):
        return _number_looks_cut(last, shapes)
    if column in header.time:
        return len(last) < max(map(len, shapes), default=0)
    return len(last.lstrip("-")) < min((len(shape.lstrip("-")) for shape in shapes), default=0)


def _number_looks_cut(shape: str, shapes: list[str]) -> bool:
    form, forms = form_of(shape), [form for form in map(form_of, shapes) if form]
    if form is None or not forms:
        return form is None
    if form.exponent:
        return form.exponent.count("0") < min(f.exponent.count("0") or 2 for f in forms)
    if 2 * sum(bool(f.exponent) for f in forms) > len(forms):
        return True
    decimals = [f.decimals for f in forms if f.decimals]
    if not decimals:
        whole = bool(form.decimals) or (bool(form.mark) and all(f.mark for f in forms))
        return not whole and len(form.digits) < max(len(f.digits) for f in forms)
    if len(set(decimals)) == 1:
        return form.decimals < decimals[0]
    return form.decimals < min(median_high(decimals), ENOUGH_DECIMALS)
