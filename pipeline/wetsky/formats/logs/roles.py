"""What a column can mean. The parts of the time are the same for every log; its values are not."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from wetsky.arrays import Bools, Floats
from wetsky.errors import DataError
from wetsky.formats.logs.names import UNITS, Name, bare, excerpt, listing, word_set

DATE_PARTS = ("year", "month", "day", "day_of_year")
CLOCK_PARTS = ("hour", "minute", "second")
TIME_ROLES = ("date", "time", *DATE_PARTS, *CLOCK_PARTS)

# Loggers' words for "no value", in the file's own unit.
NEGATIVE_FILLS = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -9999.999, -99999, -999999)
ERROR_WORDS = word_set("e err error errors sigma sig unc uncertainty stderr se sem noise variance")
SPREAD_WORDS = word_set("std stdev stddev sd")
_FILLER_WORDS = word_set("in of length difference diff")


@dataclass(frozen=True)
class Layout:
    """Columns that are separated by white space and have no header."""

    width: int
    columns: Mapping[str, int]
    time_format: str | None = None

    def suits(self, cells: list[str]) -> bool:
        """Whether a row has its width, and starts with a year or an MJD as it should."""
        start = r"(19|20)?\d\d" if "year" in self.columns else r"[456]\d{4}\.\d+"
        return len(cells) == self.width and bool(re.fullmatch(start, cells[0]))


@dataclass(frozen=True)
class ValueRoles:
    """The values that one kind of log can hold. Each role is written WORD_UNIT, as in `pwv_mm`.

    A file has one `measured` role, and any of the `auxiliary` ones. A column whose name is a
    role's word and unit gets that role by itself. A kind with richer names overrides the methods.
    """

    measured: tuple[str, ...]
    auxiliary: tuple[str, ...] = ()
    lists: tuple[str, ...] = ()  # the roles that may have several columns
    synonyms: Mapping[str, str] = field(default_factory=dict)  # other spellings of a role's word
    layouts: Mapping[str, Layout] = field(default_factory=dict)

    @property
    def known(self) -> tuple[str, ...]:
        return self.measured + self.auxiliary

    @property
    def measured_words(self) -> frozenset[str]:
        """The words that mark a column as holding the measurement."""
        return frozenset(role.partition("_")[0] for role in self.measured)

    def is_measured(self, name: Name) -> bool:
        return bool(self.measured_words & self._words(name))

    def qualifiers(self, name: Name) -> set[str]:
        """The words of a name beyond what it measures and its unit."""
        units = {*UNITS, name.stated_unit}
        return self._words(name) - self.measured_words - _FILLER_WORDS - units

    def is_series(self, role: str) -> bool:
        """Whether rows are samples at a steady rate, which whole-second stamps may hide."""
        return True

    def fill_values(self, role: str) -> Sequence[float]:
        return NEGATIVE_FILLS

    def lacks_measurement(self, values: Floats) -> Bools:
        """Which rows to drop, given their measured columns with NaN for what is missing."""
        return np.asarray(np.isnan(values).all(axis=1))

    def example(self, name: Name | None = None) -> str:
        """A `columns` setting that a refusal can suggest, for this column or for any."""
        words = self._words(name) if name else set()
        role = next((r for r in self.measured if r.partition("_")[0] in words), self.measured[0])
        return columns_setting(role, name)

    def check_together(self, roles: Collection[str]) -> None:
        """Raises ValueError if one file cannot have all these measured roles."""
        if len(roles) > 1:
            raise ValueError(f"give one value column, not {' and '.join(roles)}")

    def contradicts(self, name: Name, role: str) -> bool:
        """Whether a column's name goes against the role that `columns` gives it."""
        return bool(name.units) and role.partition("_")[2] not in name.units

    def role_of(self, name: Name) -> str | None:
        """The measured role that a name's words and unit give, if they give one."""
        stated = (r for r in self.measured if name.units or r.partition("_")[2] in name.words)
        return next((role for role in stated if self._suits(name, role)), None)

    def is_rival(self, name: Name) -> bool:
        """Whether a column could be the value, and so must not be passed over in silence."""
        return self.is_measured(name) and not (ERROR_WORDS | SPREAD_WORDS) & set(name.words)

    def choose_measured(self, free: Mapping[int, Name], names: Sequence[Name]) -> dict[str, int]:
        """The measured role and its column, among the `free` ones. A doubt is a DataError."""
        return self._only_choice([i for i, name in free.items() if self.is_rival(name)], names)

    def choose_auxiliary(self, free: Mapping[int, Name]) -> dict[str, int]:
        """Each auxiliary role that just one column's name suits."""
        found = {r: [i for i in free if self._suits(free[i], r)] for r in self.auxiliary}
        return {role: columns[0] for role, columns in found.items() if len(columns) == 1}

    def advice(self, name: Name) -> str:
        """What to do about a column whose role is unknown or wrong."""
        if name.stated_unit and not any(r.endswith(f"_{name.stated_unit}") for r in self.known):
            return (
                f"correct `columns`, or convert the file from {name.stated_unit}, which is not read"
            )
        return f"state the right one, as in {self.example(name)}"

    def _words(self, name: Name) -> set[str]:
        return {self.synonyms.get(word, word) for word in name.words}

    def _suits(self, name: Name, role: str) -> bool:
        word, _, unit = role.partition("_")
        others = self._words(name) - _FILLER_WORDS - {*UNITS, unit, "avg", "mean"}
        return others == {word} and name.units <= {unit}

    def _only_choice(self, found: Sequence[int], names: Sequence[Name]) -> dict[str, int]:
        if not found:
            raise DataError(
                f"no column is plainly the value ({listing(names)}); set {self.example()}"
            )
        name = names[found[0]]
        if len(found) > 1:
            choices = " or ".join(excerpt(names[i].text, 40) for i in found[:6])
            example = self.example(name)
            if names.count(name) > 1:
                example = example.replace(f'"{name.text}"', str(found[0] + 1))
            raise DataError(f"several possible values: {choices}; choose one, as in {example}")
        if (role := self.role_of(name)) is None:
            raise DataError(
                f"the column {excerpt(name.text)} has no unit, or no single known one; "
                f"{self.advice(name)}"
            )
        return {role: found[0]}


def columns_setting(role: str, name: Name | None) -> str:
    column = f'"{name.text if len(name.text) <= 60 else bare(name)}"' if name else "NAME or NUMBER"
    return f"columns = {{ {role} = {column} }}"


def time_roles_by_name(free: Mapping[int, Name]) -> dict[str, int]:
    """The columns that their names mark as a date, a time or a part of one.

    Of several times, one in UTC comes first and one in another zone last.
    """
    roles: dict[str, int] = {}
    times = [(i, name) for i, name in free.items() if name.is_time]
    times.sort(key=lambda item: (bool(item[1].zone), item[1].offset_s != 0, "t" in item[1].words))
    for i, name in times:
        is_date = "date" in name.words and "time" not in name.words
        roles.setdefault("date" if is_date else "time", i)
    for i, name in free.items():
        if name.time_part:
            roles.setdefault(name.time_part, i)
    return roles
