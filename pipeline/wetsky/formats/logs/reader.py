"""A log of any kind, read as a stream of times and values. See docs/reference/logs.md."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from wetsky.arrays import Bools, Floats, Ints, keep_freed_memory
from wetsky.errors import DataError, RawFileError, file_error
from wetsky.formats.logs.columns import Header, LogSpec
from wetsky.formats.logs.fills import Tally, is_fill
from wetsky.formats.logs.groups import REMARK, Groups
from wetsky.formats.logs.header import COMMENT, SAMPLE_ROWS, find_header, top_of_file
from wetsky.formats.logs.non_data_lines import DroppedRows, looks_cut
from wetsky.formats.logs.options import LogOptions, listed
from wetsky.formats.logs.retime import Retimer, count_midnights
from wetsky.formats.logs.roles import ValueRoles
from wetsky.formats.logs.row_filter import Keep, rival_columns, unit_columns, units_in_titles
from wetsky.formats.logs.rows import LogRows, TimeOrder
from wetsky.formats.logs.summary import LogSummary, Notice
from wetsky.formats.logs.timestamps import TimeReader
from wetsky.formats.synthetic import synthetic_mark
from wetsky.formats.text.cells import DELIMITERS, SPACE, Bytes, Fault, Table, shape_of, split_line
from wetsky.formats.text.containers import TableFile, open_log_file, with_declared_units
from wetsky.formats.text.decode import MAX_LINE_BYTES
from wetsky.formats.text.numbers import read_numbers

CHUNK_ROWS = 2**19

_END_COMMENT = re.compile(rb"(?<=\d) +#(?!#+\s*$).*", re.MULTILINE)
_AFTER_HOLE = re.compile(rb"^\0(.*)", re.MULTILINE)
_TYPOGRAPHY = {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"}
# How a file is written, and not what it means, so a season's summary leaves these out.
_SPELLING = ("encoding", "compression", "delimiter", "decimal mark", "header line")
_SCPI_OVERLOAD = 9.9e37  # and 9.91e37 is such a meter's NaN
_OVERFLOW_MARK = re.compile(
    r"(?i)-?\*\*+|##+|\+\++|\+?inf(inity)?|1\.#inf0*|> ?[\d.]+|over ?(flow|range|load)?|ov[frl]"
)
_FLOAT = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_FULL_FIELD = re.compile(r"\s*\d.*\d\*{3,}")  # Fortran's asterisks leave no space before them
_OVERFLOW = Notice(
    "overflow marks such as ***** or 9.9E37 were left out as missing",
    "they stand for the largest values, so the quartiles are too low",
)


class Log:
    """The rows in the first `size_bytes` of a file, with the values that `roles` describes.

    Faults in its contents raise `RawFileError`, and a failing disk `PassingFileError`. `dropped`
    counts rows by cause; it and `summary` are complete once `chunks` is exhausted.
    """

    def __init__(
        self, path: Path, options: LogOptions, roles: ValueRoles, *, size_bytes: int | None = None
    ) -> None:
        options.check_against(roles)
        self._path, self._spec = path, LogSpec(options, roles)
        with self._refusing():
            self._file = open_log_file(path, options.encoding, self._spec.time_format, size_bytes)
            with closing(self._file.blocks()) as blocks:
                top, is_whole_file = top_of_file(block for _, block in blocks)
            lines = _without_remarks(_plain(top)).decode().split("\n")
            format_name, declared = with_declared_units(lines)
            self._header = header = find_header(declared, self._spec, is_whole_file)
            self._top = titles = lines[: header.first_line - 1]
            self._notices = [*units_in_titles(header, titles), *unit_columns(header)]
            self._notices += rival_columns(header, self._spec)
            if isinstance(self._file, TableFile):
                format_name, titles = self._file.format, titles + self._file.remarks
                self._notices += _unread_parts(self._file)
                self._spec.time_format = self._file.time_format or self._spec.time_format
                self._spec.epoch_keyword = self._file.epoch_keyword
            self._times = TimeReader(path, header, titles, self._spec, self._all_stamps())
            self._parser = RowParser(header, self._times, self._top, self._spec)
        comments = filter(COMMENT.match, lines[len(self._top) :][:SAMPLE_ROWS])
        self._mark = synthetic_mark([*titles, *comments])
        self._summary: LogSummary | None = None
        self.roles = tuple(header.values.values())  # one for each column of values
        self.unused = [header.names[column] for column in self._parser.unused]
        self.synthetic = bool(self._mark)
        self.description = self._describe(format_name)

    @property
    def dropped(self) -> dict[str, int]:
        return dict(self._parser.dropped.counts)

    def chunks(self) -> Iterator[LogRows]:
        """The usable rows, a bounded number at a time. The file may be refused part-way."""
        self._parser = parser = RowParser(self._header, self._times, self._top, self._spec)
        order, retimer = TimeOrder(), Retimer()
        tallies: list[list[Tally]] = [[] for _ in range(parser.n_measured)]
        with self._refusing():
            chunks = self._parsed_chunks()
            if self._header.is_dated_by_name:
                chunks = count_midnights(chunks)
            # Rows that lack their value still show the rate, so they go only after re-timing.
            for chunk in retimer(chunks) if parser.is_series else chunks:
                missing = np.asarray(np.isnan(chunk.values).all(axis=1))
                if len(rows := chunk.rows(~missing) if missing.any() else chunk):
                    order.add(rows)
                    for each, values in zip(tallies, rows.values.T, strict=False):
                        each.append(Tally.of(values, rows.lines))
                    yield rows
            parser.check(order.n_rows)
            order.check_stamps_differ(parser.groups.keep_example())
        if retimer.n_rows:
            self.description["stamps"] = "whole seconds, spread to a steady rate"
        counted = [notice for notice in (parser.overflow, *order.notices()) if notice.count]
        hidden = _SPELLING if self._spec.layout else (*_SPELLING, "layout")
        how_read = {k.replace(" ", "_"): v for k, v in self.description.items() if k not in hidden}
        self._summary = LogSummary(
            n_rows=order.n_rows,
            dropped=self.dropped,
            notices=[*self._notices, *counted],
            how_read=how_read,
            synthetic=int(self._mark),
            span_us=order.span_us,
            groups=parser.groups,
            tallies=tallies,
        )

    def summary(self) -> LogSummary:
        assert self._summary, "the rows must be read first"
        return self._summary

    def _describe(self, format_name: str) -> dict[str, Any]:
        header, options = self._header, self._spec.options
        description: dict[str, Any] = {
            "format": format_name,
            "layout": options.layout or "plain",
            "encoding": self._file.encoding or "none",
            "compression": self._file.compression or "none",
            "delimiter": DELIMITERS[header.delimiter] if self._file.encoding else "none",
            "decimal mark": self._parser.marks[0].decimal or "not shown",
            "header line": str(header.line or "none"),
            "time column": ", ".join(map(header.label, header.time)),
            "time format": self._times.description,
            "value column": ", ".join(map(header.label, header.values)),
            "unit": ", ".join(dict.fromkeys(role.partition("_")[2] or role for role in self.roles)),
            "unused columns": [
                *(header.names[column].text or str(column + 1) for column in self._parser.unused),
                *getattr(self._file, "left_out", ()),
            ],
        }
        if options.keep:
            wanted = (f"{k} = {' or '.join(map(str, listed(v)))}" for k, v in options.keep.items())
            description["keep"] = ", ".join(wanted)
        return description

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except DataError as error:
            raise RawFileError(self._path, str(error)) from None
        except FileNotFoundError:
            raise  # the caller knows whether it should be there
        except (OSError, ImportError, MemoryError) as error:
            raise file_error(self._path, error) from None

    def _blocks(self) -> Iterator[tuple[int, bytes]]:
        """The file's blocks from its first row on."""
        for line, block in self._file.blocks():
            if (skipped := self._header.first_line - line) > 0:
                line, block = line + skipped, b"".join(block.split(b"\n", skipped)[skipped:])
            if b"\0" in block:
                block = _AFTER_HOLE.sub(self._row_after_hole, block)
            if block := _plain(block):
                yield line, block

    def _row_after_hole(self, match: re.Match[bytes]) -> bytes:
        """A row after a hole of NULs is whole if it starts with a time of the usual shape."""
        header = self._header
        cells = split_line(match[1].decode(), header.delimiter)
        shapes = {shape_of(row[0]) for row in header.sample if "\0" not in row[0]}
        is_whole = 0 in header.time and cells and {shape_of(cells[0])} == shapes
        return match[1] if is_whole else match[0]

    def _all_stamps(self) -> Iterator[Bytes]:
        for _, block in self._blocks():
            table = Table(_without_remarks(block), self._header.delimiter)
            yield table.cells(self._header.whole_rows(table), self._header.stamp)

    def _parsed_chunks(self) -> Iterator[LogRows]:
        waiting: list[LogRows] = []
        tail = b""
        keep_freed_memory()
        for line, whole in self._blocks():
            block = _without_remarks(whole)
            if not block.endswith(b"\n") and looks_cut(block.decode(), tail, self._header):
                self._parser.dropped.drop("cut_last_line")
                continue
            remarks = _remarks(whole) if len(whole) > len(block) else []
            tail = (tail + block[-MAX_LINE_BYTES:])[-MAX_LINE_BYTES:]
            if len(rows := self._parser.parse(Table(block, self._header.delimiter), line, remarks)):
                waiting.append(rows)
            if sum(part.values.size for part in waiting) >= CHUNK_ROWS:
                yield LogRows.joined(waiting)
                waiting = []
        if waiting:
            yield LogRows.joined(waiting)


class RowParser:
    """Turns blocks of lines into rows, for one pass through a file.

    `top` is the lines above its first row.
    """

    def __init__(self, header: Header, times: TimeReader, top: list[str], spec: LogSpec) -> None:
        self._header, self._times, self._roles = header, times, spec.roles
        self.marks = [header.marks(column, spec.options.decimal) for column in header.values]
        self.n_measured = sum(role in spec.roles.measured for role in header.values.values())
        self.is_series = spec.roles.is_series(next(iter(header.values.values())))
        self.dropped = DroppedRows(header, times, top, spec.roles)
        self._keep = Keep(header, spec.options)
        unused = set(range(len(header.names))) - {*header.time, *header.values, *self._keep.wanted}
        self.unused = [
            i for i in sorted(unused) if header.names[i].text or any(header.first_cells(i))
        ]
        # The weather changes with any part of the time.
        named = ((i, header.names[i]) for i in self.unused)
        self._watched = {
            n.bare or str(i + 1): i for i, n in named if not (n.time_part or n.is_date)
        }
        self.groups = Groups()
        missing = [str(value) for value in spec.options.missing or ()]
        self._missing_words = {word.strip() for word in missing}
        self._missing_numbers = [float(text) for text in missing if re.fullmatch(_FLOAT, text)]
        self.overflow = _OVERFLOW

    def parse(self, table: Table, first_line: int, remarks: list[str]) -> LogRows:
        """The rows that have a time. One that lacks its measured values has NaN for them."""
        rows = self._header.whole_rows(table)
        time_us, time_faults = self._times.read(table, rows)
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
            rows, time_us, values = rows[timed], time_us[timed], values[timed]
        finite = np.isfinite(values[:, 0])
        known = slice(None) if finite.all() else finite  # which spares two copies
        self._add_to_groups(table, rows[known], values[known, 0], first_line, remarks)
        return LogRows(time_us, values, rows + first_line)

    def _add_to_groups(
        self, table: Table, rows: Ints, values: Floats, first_line: int, remarks: list[str]
    ) -> None:
        watched = filter(self.groups.may_split, self._watched)
        labelled = {name: table.distinct(rows, self._watched[name]) for name in watched}
        if remarks and self.groups.may_split(REMARK):
            labels, which = np.unique(np.array(remarks, object)[rows], return_inverse=True)
            labelled[REMARK] = labels.tolist(), which
        self.groups.add(values, rows + first_line, labelled, is_series=self.is_series)

    def _read_values(self, table: Table, rows: Ints) -> tuple[Floats, Bytes, Bools]:
        """The values, each row's fault, and whether it has an overflow mark."""
        values = np.empty((len(rows), len(self.marks)))
        worst = np.zeros(len(rows), np.uint8)
        overflowed = np.zeros(len(rows), bool)
        for i, (column, role) in enumerate(self._header.values.items()):
            numbers, faults = read_numbers(table.cells(rows, [column]), self.marks[i])
            if len(odd := np.flatnonzero(faults)):
                texts, which = table.distinct(rows[odd], column)
                marked = np.array([bool(_OVERFLOW_MARK.fullmatch(text)) for text in texts])
                declared = np.array([text in self._missing_words for text in texts])
                overflowed[odd] |= (marked & ~declared)[which] & (i < self.n_measured)
                faults[odd[(marked | declared)[which]]] = Fault.MISSING
            fills = [*self._roles.fill_values(role), *self._missing_numbers]
            if len(filled := np.flatnonzero(is_fill(numbers, fills) & (faults == Fault.NONE))):
                faults[filled] = Fault.MISSING
                if i < self.n_measured and _SCPI_OVERLOAD not in fills:
                    overflowed[filled] |= np.isclose(np.abs(numbers[filled]), _SCPI_OVERLOAD)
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
        if len(marked):
            self.overflow = self.overflow.plus(len(marked), int(marked[0]) + first_line)

    def check(self, n_kept: int) -> None:
        """At the end of the file. Raises `DataError` if too much was dropped."""
        counts = self.dropped.counts
        if not n_kept and counts["not_kept"] and not counts["missing_value"]:
            raise self._keep.nothing_kept()
        if not n_kept and self.overflow.count:
            raise DataError(f"no usable row, as {self.overflow.fault}; {self.overflow.advice}")
        self.dropped.check(n_kept)


def _unread_parts(file: TableFile) -> Iterator[Notice]:
    if others := file.parts[1:6]:
        detail = f"{file.parts[0]!r}, and not {', '.join(map(repr, others))}"
        advice = "if the others hold data, save each as a file of its own"
        yield Notice(f"only the longest {file.part_noun} was read", advice, detail=detail)


def _plain(block: bytes) -> bytes:
    """Without typeset signs and spaces."""
    if not block.isascii():
        for typeset, plain in _TYPOGRAPHY.items():
            block = block.replace(typeset.encode(), plain.encode())
    return block


def _without_remarks(block: bytes) -> bytes:
    """Without the comments that follow a row."""
    return _END_COMMENT.sub(b"", block) if b"#" in block and b" #" in block else block


def _remarks(block: bytes) -> list[str]:
    """For each line, the first word of such a comment, with its #."""
    found = map(_END_COMMENT.search, block.split(b"\n"))
    return [
        b"# ".join([b"", *each[0].strip(b" #").split()[:1]]).decode() if each else ""
        for each in found
    ]
