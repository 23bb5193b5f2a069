"""Formats that declare their columns: FITS, Parquet, xlsx, ECSV and Campbell's TOA5.

A table that a library opens is handed on as lines of CSV, so that one set of rules decides what
its columns mean. The names are line 1, except in a workbook, whose lines are its rows. A declared
unit goes into its column's name, as "name (unit)".
"""

import csv
import io
import re
import warnings
from collections.abc import Generator, Iterable, Iterator
from datetime import datetime, time
from importlib.util import find_spec
from itertools import islice, takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wetsky.errors import DataError, PassingFileError, RawFileError, WetskyError, is_disk_error
from wetsky.formats.text.cells import SPACE, split_line
from wetsky.formats.text.decode import (
    BLOCK_BYTES,
    FITS,
    PARQUET,
    Contents,
    TextFile,
    check_expansion,
    read_lines,
)
from wetsky.formats.text.time_formats import parse_count

if TYPE_CHECKING:
    from pandas import DataFrame

BATCH_ROWS = 2**15
_PEEK_BYTES = 16
_MOST_CELLS = 1001  # in a workbook's row: one more than a header may have
_NO_CELLS: list[Any] = []  # shared, as there may be a million such rows
_CELL_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/?A( N/A)?|-?1\.#(IND|QNAN)")
ECSV_START = "# %ECSV"


class TableFile:
    """A table in a binary format, with the `blocks` of a `TextFile`."""

    encoding = None

    def __init__(self, contents: Contents, format_name: str, time_format: str = "") -> None:
        """A `time_format` that is a count overrules what the file says of its times."""
        self.path, self.compression = contents.path, contents.compression
        self.format = format_name
        self.remarks: list[str] = []  # what its metadata say, in place of titles
        self.part_noun = "sheet" if format_name == "xlsx" else "table"
        self.parts: list[str] = []  # that have rows, longest first; only the first is read
        self.left_out: list[str] = []  # columns of vectors
        self.epoch_keyword = ""  # of a FITS header that has one
        self.time_format = time_format  # with "excel" settled, once the first block is read
        self._contents = contents
        self._sheet: list[list[Any]] = []  # kept, as a workbook is slow to read

    def blocks(self) -> Generator[tuple[int, bytes], None, None]:
        read = {"FITS": self._fits, "ECSV": self._ecsv, "Parquet": self._parquet}
        texts = _frames_as_text(read[self.format]()) if self.format in read else self._xlsx()
        line = 1
        while (text := self._next(texts)) is not None:
            if text:
                yield line, text.encode(errors="replace")
                line += text.count("\n")

    def _next(self, texts: Iterator[str]) -> str | None:
        try:
            with warnings.catch_warnings(action="ignore"):
                return next(texts, None)
        except (WetskyError, MemoryError, ImportError):
            raise
        except Exception as error:  # each library has its own errors for a damaged file
            if is_disk_error(error):
                raise
            raise RawFileError(self.path, f"the {self.format} file is damaged or cut") from None

    def _need(self, library: str) -> None:
        if find_spec(library) is None:
            raise PassingFileError(
                self.path,
                f"a {self.format} file needs {library}, which comes with wetsky's `tables` extra: "
                f"run `pip install {library}`, or save the table as CSV",
            )

    def _decompressed(self) -> Path | io.BytesIO:
        if not self.compression:
            return self.path
        return io.BytesIO(b"".join(self._contents.pieces(BLOCK_BYTES, BLOCK_BYTES)))

    def _longest(self, lengths: dict[str, int]) -> str:
        """The name of the sheet or table that has the most rows."""
        self.parts = sorted(filter(lengths.get, lengths), key=lambda name: -lengths[name])
        if not self.parts:
            reason = f"the {self.format} file holds no {self.part_noun} with rows"
            raise RawFileError(self.path, reason)
        return self.parts[0]

    def _fits(self) -> Iterator["DataFrame"]:
        from astropy.io import fits

        from wetsky.formats.text import fits_table

        with fits.open(self._decompressed()) as units:
            tables = {
                f"{index} {unit.name}".strip(): unit
                for index, unit in enumerate(units)
                if isinstance(unit, fits.BinTableHDU | fits.TableHDU)
            }
            lengths = {name: table.header["NAXIS2"] for name, table in tables.items()}
            unit = tables[self._longest(lengths)]
            cards = [*units[0].header.cards, *unit.header.cards]
            header = {card.keyword: card.value for card in cards}
            # An epoch of the table's own replaces the whole of the primary header's.
            if fits_table.epoch_keyword(unit.header):
                header = {k: v for k, v in header.items() if "REF" not in k or k in unit.header}
            self.remarks = [f"{card.keyword} = {card.value}" for card in cards]
            self.epoch_keyword = fits_table.epoch_keyword(header)
            table = fits_table.read_table(
                unit, header, with_times=not parse_count(self.time_format)
            )
            scale = fits_table.scale_name(header.get("TIMESYS") or "UTC")
            if scale != "UTC" and not any(map(_is_astropy_time, table.itercols())):
                self.remarks.append(f"time zone: TIMESYS {scale}")
            yield from self._astropy_frames(table)

    def _ecsv(self) -> Iterator["DataFrame"]:
        from astropy.table import Table

        lines = list(read_lines(self.path))
        self.remarks = [line for line in lines if line.startswith("#")]
        yield from self._astropy_frames(Table.read(lines, format="ascii.ecsv"))

    def _parquet(self) -> Iterator["DataFrame"]:
        self._need("pyarrow")
        from astropy.table import Table
        from pyarrow import parquet  # type: ignore[import-untyped, unused-ignore]

        with parquet.ParquetFile(self._decompressed()) as file:
            schema = file.schema_arrow
            metadata = schema.metadata or {}
            self.remarks = [text.decode(errors="replace") for text in metadata.values()]
            if b"table_meta_yaml" in metadata:
                yield from self._astropy_frames(Table.read(self._decompressed(), format="parquet"))
                return
            for batch in file.iter_batches(BATCH_ROWS, use_threads=False):
                frame = batch.to_pandas(ignore_metadata=True, use_threads=False)
                frame.columns = [_parquet_name(field) for field in schema]
                yield frame

    def _astropy_frames(self, table: Any) -> Iterator["DataFrame"]:
        """With units in the names and times in UTC. A column of vectors is left out."""
        from astropy.utils import iers

        self.left_out = [name for name in table.colnames if table[name].ndim > 1]
        table.remove_columns(self.left_out)
        for start in range(0, len(table), BATCH_ROWS):
            part = table[start : start + BATCH_ROWS].copy()
            for name, column in list(part.columns.items()):
                if _is_astropy_time(column):
                    with iers.conf.set_temp("auto_download", False):
                        utc = column.utc.copy()
                    utc.precision = 3  # a float of days holds little more
                    part[name] = np.where(utc.mask, "", np.char.add(np.asarray(utc.isot), "Z"))
                elif column.dtype.kind == "S":
                    part[name] = np.char.decode(np.asarray(column), "latin-1")
                elif str(column.unit or ""):
                    part.rename_column(name, f"{name} ({column.unit})")
            yield part.to_pandas(index=False)

    def _xlsx(self) -> Iterator[str]:
        self._need("openpyxl")
        from openpyxl import load_workbook  # type: ignore[import-untyped, unused-ignore]

        if not self._sheet:
            # As a stream, so that its name does not matter.
            with self.path.open("rb") as file:
                book = load_workbook(file, read_only=True, data_only=True, keep_links=False)
                sheets = {sheet.title: _sheet_rows(sheet) for sheet in book.worksheets}
            lengths = {name: sum(map(bool, rows)) for name, rows in sheets.items()}
            self._sheet = _days_as_dates(sheets[self._longest(lengths)])
            if self.time_format.lower() == "excel" and book.epoch.year == 1904:
                self.time_format = "days since 1904-01-01"
        width = max(map(len, self._sheet))
        for start in range(0, len(self._sheet), BATCH_ROWS):
            rows, text = self._sheet[start : start + BATCH_ROWS], io.StringIO()
            padded = (row and row + [None] * (width - len(row)) for row in rows)
            csv.writer(text, lineterminator="\n").writerows(padded)
            yield text.getvalue()


def open_log_file(
    path: Path, encoding: str | None, time_format: str, size_bytes: int | None
) -> TextFile | TableFile:
    """The file as lines of text, whatever its format. Its contents decide, and not its name."""
    contents = Contents(path, size_bytes)
    start = contents.sniff(_PEEK_BYTES)
    if "xl/workbook.xml" in contents.member_sizes:
        check_expansion(path, sum(contents.member_sizes.values()), path.stat().st_size)
        return TableFile(Contents(path), "xlsx", time_format)
    if start.startswith(FITS):
        return TableFile(contents, "FITS", time_format)
    if start.startswith(PARQUET):
        return TableFile(contents, "Parquet")
    if ECSV_START.encode() in start[:10] and b"astropy.time" in contents.start(BLOCK_BYTES):
        return TableFile(contents, "ECSV")
    return TextFile(path, encoding, size_bytes)


def _is_astropy_time(column: Any) -> bool:
    return hasattr(column, "jd1") and hasattr(column, "utc")


def _parquet_name(field: Any) -> str:
    """With its unit. An index of times that pandas saved has no name of its own."""
    if field.name.startswith("__index_level_"):
        return "time" if str(field.type).startswith("timestamp") else "row"
    unit = (field.metadata or {}).get(b"unit") or (field.metadata or {}).get(b"units")
    return f"{field.name} ({unit.decode(errors='replace')})" if unit else str(field.name)


def _sheet_rows(sheet: Any) -> list[list[Any]]:
    """Each without its blanks at the end, so that a stray cell far away costs little."""
    sheet.reset_dimensions()  # or every row would be as wide as the widest
    rows: list[list[Any]] = []
    for cells in sheet.iter_rows(values_only=True):
        row = [_plain_cell(cell) for cell in cells[:_MOST_CELLS]]
        while row and row[-1] in (None, ""):
            row.pop()
        rows.append(row or _NO_CELLS)
    while rows and not rows[-1]:
        rows.pop()
    return rows


def _plain_cell(cell: Any) -> Any:
    if isinstance(cell, str):
        return None if _CELL_ERROR.fullmatch(cell) else " ".join(cell.splitlines()).strip()
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def _days_as_dates(rows: list[list[Any]]) -> list[list[Any]]:
    """A spreadsheet holds a date as its midnight, which would clash with a column of times."""
    dated = [(row, i) for row in rows for i, cell in enumerate(row) if isinstance(cell, datetime)]
    timed = {i for row, i in dated if row[i].time() != time()}
    for row, i in dated:
        row[i] = row[i] if i in timed else row[i].date()
    return rows


def _frames_as_text(frames: Iterable["DataFrame"]) -> Iterator[str]:
    """With zoned times in UTC, which is quicker to write, and no line end within a cell."""
    for number, frame in enumerate(frames):
        for i, (_, column) in enumerate(list(frame.items())):
            if column.dtype.kind == "M" and column.dt.tz:
                times = column.dt.tz_convert(None).to_numpy()
                frame.isetitem(i, np.datetime_as_string(times, "us", "UTC"))
            elif column.dtype.kind == "O":
                frame.isetitem(i, column.astype("string").str.replace(r"[\r\n]+", " ", regex=True))
        names = "" if number else names_line(list(frame.columns), [], ",") + "\n"
        yield names + frame.to_csv(header=False, index=False, lineterminator="\n")


def with_declared_units(lines: list[str]) -> tuple[str, list[str]]:
    """The name of the format, and the top lines with the header written as "name (unit)"."""
    if split_line(lines[0], ",")[0] == "TOA5":
        # Campbell's four lines: the logger, the names, the units, and how each was sampled.
        four = list(islice((i for i, line in enumerate(lines) if line.strip(" ,")), 4))
        if len(four) == 4:
            names, units = (split_line(lines[i], ",") for i in four[1:3])
            return "TOA5", [*[""] * four[3], names_line(names, units, ","), *lines[four[3] + 1 :]]
    if lines[0].startswith(ECSV_START):
        from astropy.table.meta import YamlParseError, get_header_from_yaml

        comments = list(takewhile(lambda line: line.startswith("#"), lines))
        try:
            header = get_header_from_yaml(line[2:] for line in comments[1:] if line[1:2] != "#")
            names = [str(column["name"]) for column in header["datatype"]]
            units = [str(column.get("unit") or "") for column in header["datatype"]]
        except (YamlParseError, KeyError, TypeError, AttributeError):
            raise DataError("the ECSV header is damaged, so its units are unknown") from None
        delimiter, rest = header.get("delimiter", SPACE), lines[len(comments) :]
        if rest and split_line(rest[0], delimiter) != names:
            raise DataError(f"line {len(comments) + 1}: the names differ from the ECSV header's")
        return "ECSV", [*[""] * len(comments), names_line(names, units, delimiter), *rest[1:]]
    return "text", lines


def names_line(names: list[str], units: list[str], delimiter: str) -> str:
    units = units + [""] * len(names)
    texts = (f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=False))
    return delimiter.join('"' + " ".join(text.replace('"', " ").split()) + '"' for text in texts)
