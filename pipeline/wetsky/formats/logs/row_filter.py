"""Choose rows by `keep`, and notice columns and titles that bear on what the value is."""

import re
from collections.abc import Iterator
from contextlib import suppress
from unicodedata import normalize

import numpy as np

from wetsky.arrays import Bools, Ints
from wetsky.errors import DataError
from wetsky.formats.logs.columns import Header, LogSpec
from wetsky.formats.logs.groups import LABELS_SHOWN
from wetsky.formats.logs.options import CellValue, LogOptions, listed
from wetsky.formats.logs.roles import SPREAD_WORDS, excerpt, find_column, matching_columns, unit_of
from wetsky.formats.logs.summary import Notice
from wetsky.formats.text.cells import Table


def same_value(text: str, wanted: CellValue) -> bool:
    """Numbers compare as numbers, and true and false in any case."""
    if isinstance(wanted, bool):
        return text.lower() in (("true", "t", "1") if wanted else ("false", "f", "0"))
    with suppress(ValueError):
        if float(text.replace(",", ".")) == float(str(wanted).replace(",", ".")):
            return True
    return normalize("NFKC", text) == normalize("NFKC", str(wanted))


class Keep:
    """The setting `keep`. Raises `DataError` if it names a column that the header lacks."""

    def __init__(self, header: Header, options: LogOptions) -> None:
        self._header = header
        self.wanted = {}
        for key, wanted in (options.keep or {}).items():
            by_number = key.isdecimal() and not matching_columns(header.names, key)
            column = int(key) if by_number else key
            self.wanted[find_column(header.names, column, f"`keep` names {key!r}")] = listed(wanted)

    def unwanted(self, table: Table, rows: Ints) -> Bools:
        """Which of these rows it leaves out."""
        unwanted = np.zeros(len(rows), bool)
        for column, wanted in self.wanted.items():
            texts, which = table.distinct(rows, column)
            unwanted |= ~np.array([any(same_value(t, one) for one in wanted) for t in texts])[which]
        return unwanted

    def nothing_kept(self) -> DataError:
        held = (
            f"column {self._header.label(column)} holds "
            + ", ".join(map(excerpt, sorted(set(self._header.first_cells(column)))[:LABELS_SHOWN]))
            for column in self.wanted
        )
        return DataError(f"`keep` leaves no row: at the top, {'; '.join(held)}")


def unit_columns(header: Header) -> Iterator[Notice]:
    """A column of units that names one in which no value was read."""
    read_as = {role.partition("_")[2] for role in header.values.values()}
    for column, name in enumerate(header.names):
        if name.words not in (("unit",), ("units",)):
            continue
        stated = map(unit_of, header.first_cells(column))
        if unit := next((each for each in stated if each and each not in read_as), None):
            fault = f"the column {name.text!r} was passed over, but says {unit!r}"
            advice = "if that is the value's unit, give the value a role with it in `columns`"
            yield Notice(fault, advice, line=header.line)


def units_in_titles(header: Header, titles: list[str]) -> Iterator[Notice]:
    """A title such as "phase in radians", where only `columns` gives a column another unit."""
    for column, role in header.values.items():
        name, (word, _, unit) = header.names[column], role.partition("_")
        subjects = "|".join(map(re.escape, filter(None, [name.bare, word])))
        pattern = re.compile(
            rf"(?i)\b(?:units?|{subjects})(?: is| are)?(?: in\b| *[:=(\[]) *(\w+|°)"
        )
        stated = [
            (line, unit_of(match[1]))
            for line, title in enumerate(titles, 1)
            for match in pattern.finditer(title)
            if unit_of(match[1])
        ]
        if unit and not name.units and stated and all(found != unit for _, found in stated):
            yield Notice(
                f"a title gives another unit than the role {role}",
                "check `columns`",
                line=stated[0][0],
                detail=excerpt(titles[stated[0][0] - 1]),
            )


def rival_columns(header: Header, spec: LogSpec) -> Iterator[Notice]:
    """Where a name alone chose the value: other columns that might have been meant."""
    if spec.columns.keys() & set(spec.roles.measured):
        return
    advice = "to settle it, name the value in `columns`"
    others = [n for i, n in enumerate(header.names) if i not in (*header.time, *header.values)]
    for name in filter(spec.roles.is_rival, others):
        fault = f"the column {name.text!r} was passed over, but might be the value"
        yield Notice(fault, advice, line=header.line)
    value = header.names[next(iter(header.values))]
    if others and SPREAD_WORDS & set(value.words):
        fault = f"the column {value.text!r} was taken for the sky's rms, and not for an error bar"
        yield Notice(fault, advice, line=header.line)
