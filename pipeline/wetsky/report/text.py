"""Numbers for people, and users' text made harmless in each output language."""

import csv
import io
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "µ": r"$\mu$",
    "²": r"$^2$",
    "Δ": r"$\Delta$",
    "ν": r"$\nu$",
    "⁴": r"$^4$",
    "–": "--",
} | {character: "\\" + character for character in "&%$#_{}"}
_MARKDOWN = {"<": "&lt;", ">": "&gt;", "&": "&amp;"} | {c: "\\" + c for c in "\\`*_[]|~$#!@:"}


def three_figures(value: float) -> str:
    if value == 0 or not math.isfinite(value):
        return "0" if value == 0 else "–"
    rounded = float(f"{value:.3g}")
    exponent = math.floor(math.log10(abs(rounded)))
    if not -3 <= exponent < 9:
        return f"{rounded:.2e}"
    return f"{rounded:,.{max(0, 2 - exponent)}f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def latex(text: str) -> str:
    return text.translate(str.maketrans(_LATEX))


def markdown(text: str) -> str:
    return text.translate(str.maketrans(_MARKDOWN))


def spreadsheet(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    return f"'{text}" if text.lstrip(" ").startswith(tuple("=+-@\t\r")) else text


def csv_bytes(columns: Mapping[str, Iterable[Any]]) -> bytes:
    """Floats to nine figures, with NaN and None as empty cells."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*map(_cells, columns.values()), strict=True))
    return buffer.getvalue().encode()


def _cells(column: Iterable[Any]) -> Iterable[object]:
    return map(_cell, column.tolist() if isinstance(column, np.ndarray) else column)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.9g}"
    return spreadsheet(value) if isinstance(value, str) else value
