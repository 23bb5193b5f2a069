"""Numbers with either decimal mark and any thousands separator."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wetsky.arrays import Floats
from wetsky.formats.text.cells import MAX_DIGITS, Bytes, Fault, by_shape, read_digits, shape_of

EXACT_DIGITS = 15  # a double holds any whole number this long

_POWERS = np.cumprod([1, *[10] * 27], dtype=np.longdouble)
_MISSING = re.compile(
    r"[-+]?(nan(\(ind\))?|inf(inity)?)|<?n/?a>?|n\.a\.|nat|null|none|nil|missing|[-?*.]*"
    r"|#(n/a|nv|value!|num!|div/0!|#+)"
)
_END = r"(?:(?P<mark>[.,])(?P<fraction>0*))?(?P<exponent>[ed][-+]?0{1,3})?"
_PLAIN = re.compile(rf"[-+]?(?=[.,]?0)0*(?P<separator>){_END}")
_GROUPED = re.compile(rf"[-+]?0{{1,3}}(?P<separator>[.,' ])000(?:(?P=separator)000)*{_END}")


@dataclass(frozen=True)
class Marks:
    """How to read 1,234 and 1.234. Any other number shows for itself what its marks mean."""

    decimal: str = ""
    thousands: str = ""
    stated: bool = False  # by the user, so that the other decimal mark is a fault


@dataclass(frozen=True)
class Form:
    """Where a number's shape has its digits and marks."""

    digits: tuple[int, ...]
    decimals: int
    mark: str
    separator: str
    exponent: str
    either_way: bool  # the mark could be a thousands separator


@lru_cache(maxsize=4096)
def form_of(shape: str) -> Form | None:
    match = _PLAIN.fullmatch(shape) or _GROUPED.fullmatch(shape)
    if not match or match["mark"] == match["separator"]:
        return None
    exponent = match["exponent"] or ""
    return Form(
        digits=tuple(i for i, char in enumerate(shape.removesuffix(exponent)) if char == "0"),
        decimals=len(match["fraction"] or ""),
        mark=match["mark"] or "",
        separator=match["separator"],
        exponent=exponent,
        either_way=bool(re.fullmatch(r"[-+]?0{1,3}[.,]000", shape)),
    )


def is_number(text: str) -> bool:
    return form_of(shape_of(text)) is not None


def is_missing(text: str) -> bool:
    return bool(_MISSING.fullmatch(text.lower()))


def read_numbers(cells: Bytes, marks: Marks) -> tuple[Floats, Bytes]:
    """The nearest float to each cell, and each cell's `Fault`."""
    values, faults = np.zeros(len(cells)), np.zeros(len(cells), np.uint8)
    for shape, rows, same in by_shape(cells):
        if (form := form_of(shape)) is None:
            faults[rows] = Fault.MISSING if is_missing(shape) else Fault.UNREADABLE
            continue
        size = _magnitudes(same, shape, form)
        if marks.stated and (form.mark == marks.thousands or form.separator == marks.decimal):
            faults[rows] = Fault.UNREADABLE
        if form.either_way and form.mark != marks.decimal:
            grouped = same[:, form.digits[0]] != ord("0")
            fault = Fault.NONE if form.mark == marks.thousands else Fault.NEEDS_DECIMAL
            faults[rows] = np.where(grouped, fault, faults[rows])
            size = np.where(grouped, read_digits(same, form.digits), size)
        values[rows] = -size if shape.startswith("-") else size
    return values, faults


def _magnitudes(cells: Bytes, shape: str, form: Form) -> Floats:
    """Correctly rounded: digits / 10^decimals where both are exact, and else by NumPy's parser.

    That parser would triple the time to read a log with 17 digits or with exponents.
    """
    if len(form.digits) <= EXACT_DIGITS and not form.exponent:
        return read_digits(cells, form.digits) / float(10**form.decimals)
    if len(form.digits) > MAX_DIGITS or np.finfo(np.longdouble).nmant < 63:
        return _by_library(cells, shape, form)
    # In extended precision the digits and the power are exact, so the quotient is rounded once.
    # Rounding it again to a double can go wrong only if it lies just half way between two.
    power = np.full(len(cells), -form.decimals)
    if form.exponent:
        digits = range(len(shape) - form.exponent.count("0"), len(shape))
        power += read_digits(cells, digits) * (-1 if "-" in form.exponent else 1)
    exact = read_digits(cells, form.digits) / _POWERS.take(-power, mode="clip")
    values: Floats = exact.astype(np.float64)
    steps = np.abs((exact - values).astype(np.float64)) / np.spacing(values)
    inexact = (steps == 0.5) | (steps == 0.25) | (power > 0) | (-power >= len(_POWERS))
    if inexact.any():
        values[inexact] = _by_library(cells[inexact], shape, form)
    return values


def _by_library(cells: Bytes, shape: str, form: Form) -> Floats:
    whole = len(form.digits) - form.decimals
    exponent = range(len(shape) - len(form.exponent), len(shape))
    text = cells.take([*form.digits[:whole], 0, *form.digits[whole:], *exponent], axis=1)
    text[:, whole] = ord(".")
    if form.exponent:
        text[:, -len(exponent)] = ord("e")  # Fortran may write D
    with np.errstate(over="ignore", under="ignore"):
        return text.view(f"S{text.shape[1]}").ravel().astype(np.float64)


def infer_marks(column: list[str], others: Iterable[str], delimiter: str, *, large: bool) -> Marks:
    """The marks that the first cells of a column, and those beside them, settle.

    `large` says that the column might well hold only whole numbers above 1000.
    """
    decimals, separators = _unambiguous_marks(column)
    if len(decimals) > 1:
        return Marks()
    if decimals:
        return Marks(decimals.pop(), "".join(separators & {".", ","}))
    # A column of 407, 985 and 1,020 counts in thousands.
    has_small_whole = any(re.fullmatch(r"[-+]?(?!999)[1-9]\d{0,2}", cell) for cell in column)
    if len(nearby := _unambiguous_marks(others)[0]) == 1:
        (decimal,) = nearby
        return Marks(decimal, other_mark(decimal) if has_small_whole else "")
    if any("," in cell for cell in column):
        return Marks("" if has_small_whole or (large and delimiter != ";") else ",")
    return Marks("" if has_small_whole and delimiter in ";\t" else ".")


def other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def _unambiguous_marks(cells: Iterable[str]) -> tuple[set[str], set[str]]:
    decimals, separators = set(), set()
    for cell in cells:
        form = form_of(shape_of(cell))
        if form and not (form.either_way and cell[form.digits[0]] != "0"):
            implied = other_mark(form.separator) if form.separator in (".", ",") else ""
            decimals.add(form.mark or implied)
            separators.add(form.separator)
    return decimals - {""}, separators
