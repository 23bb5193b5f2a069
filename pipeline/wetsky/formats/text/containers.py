"""Formats that declare their columns: FITS, Parquet, xlsx, ECSV and Campbell's TOA5.

A table that a library opens is handed on as lines of CSV, so that one set of rules decides what
its columns mean. The names are line 1, except in a workbook, whose lines are its rows. A declared
unit goes into its column's name, as "name (unit)".
"""

import io
import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from datetime import datetime, time
from importlib.util import find_spec
from itertools import islice, takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wetsky.errors import DataError, PassingFileError, RawFileError, is_disk_error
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

if TYPE_CHECKING:
    from pandas import DataFrame

BATCH_ROWS = 2**15
_PEEK_BYTES = 16
ECSV_START = "# %ECSV"


class TableFile:
    """A table in a binary format, with the `blocks` of a `TextFile`."""

    encoding = None

    def __init__(self, contents: Contents, format_name: str) -> None:
        self.path, self.compression = contents.path, contents.compression
        self.format = format_name
        self.remarks: list[str] = []  # what its metadata say, in place of titles
        self.part_noun = "sheet" if format_name == "xlsx" else "table"
        self.parts: list[str] = []  # that have rows, longest first; only the first is read
        self._contents = contents
        self._sheet: DataFrame | None = None  # kept, as a workbook is slow to read

    def blocks(self) -> Generator[tuple[int, bytes], None, None]:
        read = {"FITS": self._fits, "ECSV": self._ecsv, "Parquet": self._parquet}
        line, frames = 1, read.get(self.format, self._xlsx)()
        while (frame := self._next(frames)) is not None:
            text = _as_text(frame).to_csv(header=False, index=False, lineterminator="\n")
            if line == 1 and self.format != "xlsx":
                text = names_line(list(frame.columns), [], ",") + "\n" + text
            if text:
                yield line, text.encode(errors="replace")
                line += text.count("\n")

    def _next(self, frames: Iterator["DataFrame"]) -> "DataFrame | None":
        try:
            with warnings.catch_warnings(action="ignore"):
                return next(frames, None)
        except (RawFileError, MemoryError, ImportError):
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
        from astropy.table import Table

        with fits.open(self._decompressed()) as units:
            tables = {
                f"{index} {unit.name}".strip(): unit
                for index, unit in enumerate(units)
                if isinstance(unit, fits.BinTableHDU | fits.TableHDU)
            }
            lengths = {name: table.header["NAXIS2"] for name, table in tables.items()}
            unit = tables[self._longest(lengths)]
            header = unit.header
            for key in ("TIMESYS", "MJDREF", "MJDREFI", "MJDREFF", "JDREF", "DATEREF"):
                if key in units[0].header:
                    header.setdefault(key, units[0].header[key])
            if "MJDREFI" in header:
                header["MJDREF"] = header["MJDREFI"] + header.get("MJDREFF", 0)
            has_epoch = any(key in header for key in ("MJDREF", "JDREF", "DATEREF"))
            cards = [*units[0].header.cards, *header.cards]
            self.remarks = [f"{card.keyword} = {card.value}" for card in cards]
            table = Table.read(unit, astropy_native=has_epoch, unit_parse_strict="silent")
            if not any(map(_is_astropy_time, table.itercols())):
                self.remarks.append(f"time zone: {header.get('TIMESYS', 'UTC')}")
            yield from _astropy_frames(table)

    def _ecsv(self) -> Iterator["DataFrame"]:
        from astropy.table import Table

        lines = list(read_lines(self.path))
        self.remarks = [line for line in lines if line.startswith("#")]
        yield from _astropy_frames(Table.read(lines, format="ascii.ecsv"))

    def _parquet(self) -> Iterator["DataFrame"]:
        self._need("pyarrow")
        from astropy.table import Table
        from pyarrow import parquet  # type: ignore[import-untyped, unused-ignore]

        with parquet.ParquetFile(self._decompressed()) as file:
            schema = file.schema_arrow
            metadata = schema.metadata or {}
            self.remarks = [text.decode(errors="replace") for text in metadata.values()]
            if b"table_meta_yaml" in metadata:
                yield from _astropy_frames(Table.read(self._decompressed(), format="parquet"))
                return
            for batch in file.iter_batches(BATCH_ROWS, use_threads=False):
                frame = batch.to_pandas(ignore_metadata=True, use_threads=False)
                frame.columns = [_parquet_name(field) for field in schema]
                yield frame

    def _xlsx(self) -> Iterator["DataFrame"]:
        self._need("openpyxl")
        import pandas as pd

        if self._sheet is None:
            with self.path.open("rb") as file:  # so that its name does not matter
                sheets = pd.read_excel(file, None, header=None, dtype=object, engine="openpyxl")
            name = self._longest({str(name): len(sheet) for name, sheet in sheets.items()})
            self._sheet = sheets[name].apply(_days_as_dates)
        for start in range(0, len(self._sheet), BATCH_ROWS):
            yield self._sheet.iloc[start : start + BATCH_ROWS].copy()


def open_log_file(path: Path, encoding: str | None, size_bytes: int | None) -> TextFile | TableFile:
    """The file as lines of text, whatever its format. Its contents decide, and not its name."""
    contents = Contents(path, size_bytes)
    if _is_workbook(path):
        return TableFile(contents, "xlsx")
    with closing(contents.pieces(_PEEK_BYTES, BLOCK_BYTES)) as pieces:
        start = next(pieces, b"")
        is_ecsv = ECSV_START.encode() in start[:10]
        if is_ecsv:
            start += next(pieces, b"")
    if start.startswith(FITS):
        return TableFile(contents, "FITS")
    if start.startswith(PARQUET):
        return TableFile(contents, "Parquet")
    if is_ecsv and b"astropy.time" in start:
        return TableFile(contents, "ECSV")
    return TextFile(path, encoding, size_bytes)


def _is_workbook(path: Path) -> bool:
    with path.open("rb") as file, suppress(zipfile.BadZipFile, NotImplementedError, ValueError):
        if file.read(2) == b"PK":
            members = zipfile.ZipFile(file).infolist()
            if any(member.filename == "xl/workbook.xml" for member in members):
                size_bytes = sum(member.file_size for member in members)
                check_expansion(path, size_bytes, path.stat().st_size)
                return True
    return False


def _is_astropy_time(column: Any) -> bool:
    return hasattr(column, "jd1") and hasattr(column, "utc")


def _astropy_frames(table: Any) -> Iterator["DataFrame"]:
    """With units in the names and times in UTC. A column of vectors is left out."""
    from astropy.utils import iers

    table = table[[name for name in table.colnames if table[name].ndim == 1]]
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


def _parquet_name(field: Any) -> str:
    """With its unit. An index of times that pandas saved has no name of its own."""
    if field.name.startswith("__index_level_"):
        return "time" if str(field.type).startswith("timestamp") else "row"
    unit = (field.metadata or {}).get(b"unit") or (field.metadata or {}).get(b"units")
    return f"{field.name} ({unit.decode(errors='replace')})" if unit else str(field.name)


def _days_as_dates(column: Any) -> Any:
    """A spreadsheet holds a date as its midnight, which would clash with a column of times."""
    if all(cell.time() == time() for cell in column if isinstance(cell, datetime)):
        return column.map(lambda cell: cell.date() if isinstance(cell, datetime) else cell)
    return column


def _as_text(frame: "DataFrame") -> "DataFrame":
    """With zoned times in UTC, which is quicker to write, and no line end within a cell."""
    for i, (_, column) in enumerate(list(frame.items())):
        if column.dtype.kind == "M" and column.dt.tz:
            times = column.dt.tz_convert(None).to_numpy()
            frame.isetitem(i, np.datetime_as_string(times, "us", "UTC"))
        elif column.dtype.kind == "O":
            frame.isetitem(i, column.astype("string").str.replace(r"[\r\n]+", " ", regex=True))
    return frame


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
