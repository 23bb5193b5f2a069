"""A log of any kind, read as a stream of times and values. See docs/logs.md."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from wetsky.arrays import keep_freed_memory
from wetsky.errors import DataError, PassingFileError, RawFileError
from wetsky.formats.logs.clock import choose_clock
from wetsky.formats.logs.columns import LogSpec
from wetsky.formats.logs.containers import TableFile, open_log_file
from wetsky.formats.logs.declared_units import units_in_titles, with_declared_units
from wetsky.formats.logs.header import (
    COMMENT,
    MAX_TITLE_BYTES,
    MAX_TITLE_LINES,
    SAMPLE_ROWS,
    find_header,
)
from wetsky.formats.logs.odd_values import RepeatedValues
from wetsky.formats.logs.options import LogOptions, listed
from wetsky.formats.logs.parse import RowParser, choose_marks, whole_rows
from wetsky.formats.logs.retime import Retimer
from wetsky.formats.logs.roles import SPREAD_WORDS, ValueRoles
from wetsky.formats.logs.rows import LogRows, joined
from wetsky.formats.logs.strays import looks_cut
from wetsky.formats.logs.summary import LogSummary, Notice, synthetic_mark
from wetsky.formats.logs.time_order import TimeOrder
from wetsky.formats.text.cells import DELIMITERS, Bytes, Table, shape_of, split_line
from wetsky.formats.text.decode import MAX_LINE_BYTES

CHUNK_ROWS = 2**19
COMPARED_ROWS = 20  # with a last line that has no line end

_END_COMMENT = re.compile(rb"(?<=\d) +#(?!#+\s*$).*", re.MULTILINE)
_AFTER_HOLE = re.compile(rb"^\0(.*)", re.MULTILINE)
_TYPOGRAPHY = {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"}
_HOW_READ = ("format", "time column", "time format", "value column", "unit", "keep", "stamps")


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
            self._file = open_log_file(path, options.encoding, size_bytes)
            lines, is_whole_file = self._top_lines()
            format_name, declared = with_declared_units(lines)
            self._header = header = find_header(declared, self._spec, is_whole_file=is_whole_file)
            self._top = titles = lines[: header.first_line - 1]
            self._notices = list(self._header_notices())
            if isinstance(self._file, TableFile):
                format_name, titles = self._file.format, titles + self._file.remarks
                self._notices += self._file.notices
            time_marks = choose_marks(header, header.time[-1], options)
            self._clock = choose_clock(
                path, header, titles, self._spec, time_marks, self._all_stamps
            )
            self._parser = RowParser(header, self._clock, self._top, self._spec)
        comments = filter(COMMENT.match, lines[len(self._top) :][:SAMPLE_ROWS])
        self._mark = synthetic_mark([*titles, *comments])
        self._summary: LogSummary | None = None
        self.roles = tuple(header.values.values())  # one for each column of values
        self.synthetic = bool(self._mark)
        self.description = self._describe(format_name)

    @property
    def dropped(self) -> dict[str, int]:
        return self._parser.dropped.counts

    def chunks(self) -> Iterator[LogRows]:
        """The usable rows, a bounded number at a time. The file may be refused part-way."""
        roles = self._spec.roles
        self._parser = parser = RowParser(self._header, self._clock, self._top, self._spec)
        order, repeated, retimer = TimeOrder(), RepeatedValues(parser.n_measured), Retimer()
        with self._refusing():
            chunks = self._parsed_chunks()
            # Rows that lack their value still show the rate, so they go only after re-timing.
            for chunk in retimer(chunks) if roles.is_series(self.roles[0]) else chunks:
                missing = np.asarray(np.isnan(chunk.values).all(axis=1))
                if len(rows := chunk[~missing] if missing.any() else chunk):
                    order.add(rows)
                    repeated.add(rows)
                    yield rows
            parser.check(order.n_rows)
            order.check_stamps_differ(parser.passed_over.keep_example())
        if retimer.n_rows:
            self.description["stamps"] = "whole seconds, spread to a steady rate"
        shown = (*_HOW_READ, "layout") if self._spec.layout else _HOW_READ
        self._summary = LogSummary(
            n_rows=order.n_rows,
            dropped=dict(self.dropped),
            notices=[*self._notices, *parser.notices(), *order.notices(), *repeated.notices()],
            how_read={k.replace(" ", "_"): v for k, v in self.description.items() if k in shown},
            synthetic=int(self._mark),
            span_us=order.span_us,
            labels=parser.passed_over.steady_labels(),
        )

    def summary(self) -> LogSummary:
        assert self._summary, "the rows must be read first"
        return self._summary

    def _describe(self, format_name: str) -> dict[str, str]:
        header, options = self._header, self._spec.options
        description = {
            "format": format_name,
            "layout": options.layout or "plain",
            "encoding": self._file.encoding or "none",
            "compression": self._file.compression or "none",
            "delimiter": DELIMITERS[header.delimiter] if self._file.encoding else "none",
            "decimal mark": self._parser.marks[0].decimal or "not shown",
            "header line": str(header.line or "none"),
            "time column": ", ".join(map(header.label, header.time)),
            "time format": self._clock.description,
            "value column": ", ".join(map(header.label, header.values)),
            "unit": ", ".join(dict.fromkeys(role.partition("_")[2] or role for role in self.roles)),
        }
        if options.keep:
            wanted = (f"{k} = {' or '.join(map(str, listed(v)))}" for k, v in options.keep.items())
            description["keep"] = ", ".join(wanted)
        return description

    def _header_notices(self) -> Iterator[Notice]:
        header, roles = self._header, self._spec.roles
        yield from units_in_titles(header, self._top)
        if self._spec.columns.keys() & set(roles.measured):
            return
        others = [n for i, n in enumerate(header.names) if i not in (*header.time, *header.values)]
        doubts = [
            f"{n.text!r} was passed over, but might be the value"
            for n in others
            if roles.is_rival(n)
        ]
        value = header.names[next(iter(header.values))]
        if others and SPREAD_WORDS & set(value.words):
            doubts.append(f"{value.text!r} was taken for the sky's rms, and not for an error bar")
        for doubt in doubts:
            yield Notice(
                f"the column {doubt}", "to settle it, name the value in `columns`", line=header.line
            )

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except DataError as error:
            raise RawFileError(self._path, str(error)) from None
        except FileNotFoundError:
            raise  # the caller knows whether it should be there
        except (OSError, ImportError) as error:
            cause = getattr(error, "strerror", None) or error
            raise PassingFileError(self._path, f"cannot be read: {cause}") from None

    def _top_lines(self) -> tuple[list[str], bool]:
        """As many lines as could hold the header and a sample, and whether they are all."""
        wanted, top, is_all = MAX_TITLE_LINES + SAMPLE_ROWS, b"", True
        with closing(self._file.blocks()) as blocks:
            for _, block in blocks:
                top += block
                if len(top) > MAX_TITLE_BYTES or len(top.split(b"\n", wanted)) > wanted:
                    is_all = False
                    break
        if len(top) > MAX_TITLE_BYTES:
            top = top[: top.rfind(b"\n", 0, MAX_TITLE_BYTES)]
        lines = top.removesuffix(b"\n").split(b"\n", wanted)[:wanted]
        return _tidy(b"\n".join(lines)).decode().split("\n"), is_all

    def _blocks(self) -> Iterator[tuple[int, bytes]]:
        """The file's blocks from its first row on."""
        for line, block in self._file.blocks():
            if (skipped := self._header.first_line - line) > 0:
                line, block = line + skipped, b"".join(block.split(b"\n", skipped)[skipped:])
            if b"\0" in block:
                block = _AFTER_HOLE.sub(self._row_after_hole, block)
            if block := _tidy(block):
                yield line, block

    def _row_after_hole(self, match: re.Match[bytes]) -> bytes:
        """A row after a hole of NULs is whole if it starts with a time of the usual shape."""
        header = self._header
        cells = split_line(match[1].decode(), header.delimiter)
        shapes = {shape_of(row[0]) for row in header.sample if "\0" not in row[0]}
        is_whole = 0 in header.time and cells and {shape_of(cells[0])} == shapes
        return match[1] if is_whole else match[0]

    def _table(self, block: bytes) -> Table:
        return Table(block if block.endswith(b"\n") else block + b"\n", self._header.delimiter)

    def _all_stamps(self) -> Iterator[Bytes]:
        for _, block in self._blocks():
            table = self._table(block)
            yield table.cells(whole_rows(table, self._header), self._header.stamp)

    def _parsed_chunks(self) -> Iterator[LogRows]:
        waiting: list[LogRows] = []
        tail = b""
        keep_freed_memory()
        for line, block in self._blocks():
            if not block.endswith(b"\n") and self._is_cut(block.decode(), tail):
                self._parser.dropped.drop("cut_last_line")
                continue
            tail = (tail + block[-MAX_LINE_BYTES:])[-MAX_LINE_BYTES:]
            if len(rows := self._parser.parse(self._table(block), line)):
                waiting.append(rows)
            if sum(part.values.size for part in waiting) >= CHUNK_ROWS:
                yield joined(waiting)
                waiting = []
        if waiting:
            yield joined(waiting)

    def _is_cut(self, line: str, tail: bytes) -> bool:
        if COMMENT.match(line) or not line.strip(' \t,;|"'):
            return False
        before = b"\n".join(tail.rsplit(b"\n", COMPARED_ROWS + 1)[-COMPARED_ROWS - 1 :])
        return "\0" in line or looks_cut(
            line, before.decode(errors="replace").split("\n"), self._header
        )


def _tidy(block: bytes) -> bytes:
    """Without typeset signs and spaces, or comments that follow a row."""
    if not block.isascii():
        for typeset, plain in _TYPOGRAPHY.items():
            block = block.replace(typeset.encode(), plain.encode())
    return _END_COMMENT.sub(b"", block) if b"#" in block and b" #" in block else block
