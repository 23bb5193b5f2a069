"""Numbers for people, and users' text made harmless in each output language."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wetsky.report.digits import nine_figures

_FORMULA_STARTS = tuple("=+-@\t\r")
_NEEDS_QUOTES = ',"\n\r'
_ROWS_AT_ONCE = 10_000  # fits the processor's cache, which a power of two would thrash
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
    """Floats to nine figures, with NaN and None as empty cells, and datetime64 in ISO 8601.

    A season may have 500,000 rows, so cells are laid side by side as arrays of bytes, padded with
    zeros that are then taken out.
    """
    cells = [each if isinstance(each, np.ndarray) else list(each) for each in columns.values()]
    parts = [f"{','.join(map(_cell, columns))}\n".encode()]
    for start in range(0, max(map(len, cells)), _ROWS_AT_ONCE):
        padded = [_padded_cells(each[start : start + _ROWS_AT_ONCE]) for each in cells]
        commas = np.full((len(padded[0]), 1), ord(","), np.uint8)
        rows = np.hstack([part for column in padded for part in (column, commas)])
        rows[:, -1] = ord("\n")
        parts.append(rows.tobytes().translate(None, b"\0"))
    return b"".join(parts)


def _padded_cells(column: Any) -> NDArray[np.uint8]:
    kind = column.dtype.kind if isinstance(column, np.ndarray) else None
    if kind == "f":
        return nine_figures(column)
    if kind == "M":
        texts = column.astype(f"S{len(str(column[0]))}")
    else:
        values = column.tolist() if kind else column
        if values.count(values[0]) == len(values):
            texts = np.full(len(values), _cell(values[0]).encode())
        else:
            texts = np.array([_cell(value).encode() for value in values])
    return np.asarray(texts.view(np.uint8).reshape(len(texts), -1))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.9g}"
    if not isinstance(value, str):
        return "" if value is None else str(value)
    words = spreadsheet(value)
    return '"' + words.replace('"', '""') + '"' if set(words) & set(_NEEDS_QUOTES) else words
