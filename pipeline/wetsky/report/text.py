"""Numbers for people, and users' text made harmless in each output language."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from wetsky.arrays import Floats

_FORMULA_STARTS = tuple("=+-@\t\r")
_NEEDS_QUOTES = ',"\n\r'
_ROWS_AT_ONCE = 20_000  # bounds the memory that their cells take
_MARKDOWN = {"<": "&lt;", ">": "&gt;", "&": "&amp;"} | {c: "\\" + c for c in "\\`*_[]|~$#!@:"}


def three_figures(value: float) -> str:
    """To three significant figures, with a dash for no value."""
    if value == 0 or not math.isfinite(value):
        return "0" if value == 0 else "–"
    rounded = float(f"{value:.3g}")
    exponent = math.floor(math.log10(abs(rounded)))
    if not -3 <= exponent < 9:
        return f"{rounded:.2e}"
    return f"{rounded:,.{max(0, 2 - exponent)}f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sentence(words: str) -> str:
    """With a full stop, and a capital unless it starts with a name from a file or a formula."""
    first = words.partition(" ")[0].rstrip(",:")
    if first.isalpha() and first.isascii():
        words = words[0].upper() + words[1:]
    return words if words.endswith((".", "?")) or not words else f"{words}."


def markdown(text: str) -> str:
    return text.translate(str.maketrans(_MARKDOWN))


def spreadsheet(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def csv_bytes(columns: Mapping[str, Iterable[Any]]) -> bytes:
    """Floats to nine figures, with NaN and None as empty cells."""
    cells = [each if isinstance(each, np.ndarray) else list(each) for each in columns.values()]
    parts = [",".join(map(_cell, columns))]
    for start in range(0, max(map(len, cells)), _ROWS_AT_ONCE):
        rows = zip(*(_cells(each[start : start + _ROWS_AT_ONCE]) for each in cells), strict=True)
        parts.append("\n".join(map(",".join, rows)))
    return "\n".join([*parts, ""]).encode()


def _cells(column: Any) -> list[str]:
    """Whole columns at a time where that can be done, since a season may have 500,000 rows."""
    if isinstance(column, np.ndarray):
        if column.dtype.kind == "f":
            return _number_cells(column)
        column = column.tolist()
    if column.count(column[0]) == len(column):
        return [_cell(column[0])] * len(column)
    if set(map(type, column)) == {str} and not _needs_care(column):
        return list(column)
    return list(map(_cell, column))


def _number_cells(values: Floats) -> list[str]:
    present = ~np.isnan(values)
    numbers = values[present].tolist()
    cells = np.full(len(values), "", object)
    cells[present] = ("%.9g " * len(numbers) % tuple(numbers)).split()
    return list(cells.tolist())


def _needs_care(texts: list[str]) -> bool:
    joined = "\0" + "\0".join(texts)
    starts = ("\0" + mark for mark in (" ", *_FORMULA_STARTS))
    return any(mark in joined for mark in (*_NEEDS_QUOTES, *starts))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.9g}"
    if not isinstance(value, str):
        return "" if value is None else str(value)
    words = spreadsheet(value)
    return '"' + words.replace('"', '""') + '"' if set(words) & set(_NEEDS_QUOTES) else words
