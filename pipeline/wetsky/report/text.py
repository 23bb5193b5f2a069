"""Numbers for people, and users' text made harmless in each output language."""

import math
import string
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from wetsky.arrays import Floats

_FORMULA_STARTS = tuple("=+-@\t\r")
_NEEDS_QUOTES = ',"\n\r'
_ROWS_AT_ONCE = 10_000  # bounds the memory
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


def first_few(names: Sequence[str], n_shown: int = 20, separator: str = ", ") -> str:
    more = f" and {len(names) - n_shown:,} more" if names[n_shown:] else ""
    return separator.join(names[:n_shown]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sentence(words: str) -> str:
    """With a full stop, and a capital unless it starts with a name from a file or a formula."""
    first = words.partition(" ")[0].rstrip(",:")
    if first.isalpha() and first.isascii():
        words = words[0].upper() + words[1:]
    return words if words.endswith((".", "?")) or not words else f"{words}."


def aligned(rows: Iterable[Sequence[str]]) -> str:
    """The first column to the left, and the rest to the right."""
    rows = list(rows)
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([row[0].ljust(first), *map(str.rjust, row[1:], others)]).rstrip() for row in rows
    )


def markdown(text: str) -> str:
    return text.translate(str.maketrans(_MARKDOWN))


def _spreadsheet_safe(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.

    One that has such an apostrophe already gets another, so that the guard can be undone.
    """
    return f"'{text}" if text.lstrip("' ").startswith(_FORMULA_STARTS) else text


def csv_bytes(columns: Mapping[str, Iterable[Any]]) -> bytes:
    """Floats to nine figures, with NaN and None as empty cells, and datetime64 in ISO 8601.

    A season may have 500,000 rows, for which `DataFrame.to_csv` takes several times as long.
    """
    whole = [each if isinstance(each, np.ndarray) else list(each) for each in columns.values()]
    parts = [",".join(map(_cell, columns)).encode()]
    for start in range(0, max(map(len, whole)), _ROWS_AT_ONCE):
        cells = [_cells(each[start : start + _ROWS_AT_ONCE]) for each in whole]
        parts.append(b"\n".join(map(b",".join, zip(*cells, strict=True))))
    return b"\n".join([*parts, b""])


def _cells(column: Any) -> list[bytes]:
    kind = column.dtype.kind if isinstance(column, np.ndarray) else None
    if kind == "M":
        return list(column.astype(bytes).tolist())
    if kind == "f":
        return _float_cells(column.astype(float))
    values = column.tolist() if kind else column
    if values.count(values[0]) == len(values):
        return [_cell(values[0]).encode()] * len(values)
    return [_cell(value).encode() for value in values]


def _float_cells(column: Floats) -> list[bytes]:
    """Pooled values and empty cells come in runs. One call formats the first of every run."""
    bits = column.view(np.int64)
    is_first = np.append(True, bits[1:] != bits[:-1])
    firsts = column[is_first].tolist()
    texts = (b"%.9g " * len(firsts) % tuple(firsts)).replace(b"nan", b"").split(b" ")
    return list(np.array(texts, object)[np.cumsum(is_first) - 1])


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.9g}"
    if not isinstance(value, str):
        return "" if value is None else str(value)
    words = _spreadsheet_safe(value)
    return '"' + words.replace('"', '""') + '"' if set(words) & set(_NEEDS_QUOTES) else words


# LaTeX with no packages knows few characters beyond ASCII.
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_RAISED = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻ᐟ", "0123456789-/", strict=True))
_SYMBOLS = {"µ": "mu", "×": "times", "±": "pm", "≈": "approx", "≤": "le", "≥": "ge", "√": "surd"}


def _greek_command(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return name.capitalize() if letter.isupper() else name.lower()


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
    "–": "--",
    "—": "---",
    "−": "$-$",
    "°": r"$^\circ$",
    "‘": "`",
    "ʻ": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    "\N{NO-BREAK SPACE}": "~",
    **{character: "\\" + character for character in "&%$#_{}"},
    **{raised: f"$^{character}$" for raised, character in _RAISED.items()},
    **{symbol: f"$\\{command}$" for symbol, command in _SYMBOLS.items()},
    **{letter: f"$\\{_greek_command(letter)}$" for letter in _GREEK},
}
# What LaTeX's default font encoding can set as it stands.
_AS_IT_IS = frozenset(
    string.ascii_letters + string.digits + string.punctuation + " "
    "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿ"
    "ĀāĂăĆćČčĎďĒēĖėĚěĞğĪīİıŁłŃńŇňŌōŐőŒœŘřŚśŞşŠšŢţŤťŪūŮůŰűŹźŻżŽž"
)


def can_typeset(text: str) -> bool:
    return all(each in _LATEX or each in _AS_IT_IS for each in unicodedata.normalize("NFC", text))


def latex(text: str) -> str:
    """The text in LaTeX, with a question mark for each character that it cannot set."""
    return "".join(
        _LATEX.get(each, each if each in _AS_IT_IS else "?")
        for each in unicodedata.normalize("NFC", text)
    )
