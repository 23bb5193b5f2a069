"""What a column means: what its name says, and the roles that it can have.

A name gives words, a unit and perhaps a time zone. The roles of a time's parts are the same for
every log; those of its values depend on the kind.
"""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from wetsky.arrays import Bools, Floats
from wetsky.errors import DataError
from wetsky.formats.text.time_formats import parse_offset_s


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _by_spelling(spellings: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in spellings.items() for word in words.split()}


UNITS = _by_spelling(
    {
        # ø, ¡ and æ are what the DOS and Mac code pages make of ° and µ.
        "deg": "deg degs degree degrees ° ø ¡",
        "rad": "rad rads radian radians",
        "mrad": "mrad",
        "turns": "turn turns cycle cycles",
        "um": "um μm æm micron microns micrometer micrometers micrometre micrometres",
        "nm": "nm",
        "mm": "mm millimeter millimeters millimetre millimetres",
        "cm": "cm",
        "m": "m meter meters metre metres",
        "ps": "ps",
        "fs": "fs",
        "k": "kelvin",
        "mk": "mk",
    }
)
# Within a name these may mean something else, as in "K band" and "NS baseline".
_UNITS_IF_ALONE = UNITS | {
    word: word for word in word_set("k ns km urad μrad arcsec arcmin mas angstrom v mv")
}
_TIME_PARTS = _by_spelling(
    {
        "year": "year yr",
        "month": "month mon mo",
        "day": "day",
        "day_of_year": "doy dayofyear yday yearday",
        "hour": "hour hours hr",
        "minute": "minute minutes min",
        "second": "second seconds sec secs secondofday secondsofday sod",
    }
)
_UTC = word_set("utc ut gmt z zulu")
_TIMES = word_set("time timestamp datetime date utc ut gmt mjd jd unix epoch posix t")
_TIME_DETAILS = _UTC | word_set(
    "in of and stamp iso start sample obs day days d s sec secs seconds ms milliseconds us ns ts "
    "yyyy yy mm dd hh ss sss hhmmss yyyymmdd"
)
_ZONE = re.compile(
    r"local|localtime|tai|gps|mes?z|msk|america|europe|asia|pacific|africa|antarctica|australia"
    r"|(?!(ut|gmt|at|dt|out|set|last|unit|dat)$)[a-z]{1,3}t"
)
_OFFSET = re.compile(r"(utc?|gmt) ?[-+] ?\d[\d:.]*|[-+]\d\d:\d\d")
_LAST_BRACKET = re.compile(r"[(\[] *([^()\[\]]*?) *[)\]]$")
_SCALED_UNIT = re.compile(r"(0\.0*1|10+|1e[-+]?\d+|10\*\*-?\d+) *(deg|rad|[mun]?m)|[mcd]deg|pm")
# Words that are told apart when written as one, as in PhaseDeg.
_JOINABLE = {*UNITS, *_TIMES, *word_set("phase path pathlength rms std sigma delay pwv local")}

DATE_PARTS = ("year", "month", "day", "day_of_year")
CLOCK_PARTS = ("hour", "minute", "second")
TIME_ROLES = ("date", "time", *DATE_PARTS, *CLOCK_PARTS)

# Loggers' words for "no value", in the file's own unit.
NEGATIVE_FILLS = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -9999.999, -99999, -999999)
ERROR_WORDS = word_set("e err error errors sigma sig unc uncertainty stderr se sem noise variance")
SPREAD_WORDS = word_set("std stdev stddev sd")
_FILLER_WORDS = word_set("in of length difference diff")


class HeaderError(DataError):
    """Why the columns cannot be told. The advice is kept apart, so that better may replace it."""

    def __init__(self, cause: str, advice: str = "") -> None:
        super().__init__(f"{cause}; {advice}" if advice else cause)
        self.cause, self.advice = cause, advice


@dataclass(frozen=True)
class Name:
    text: str
    words: tuple[str, ...]
    offset_s: int | None  # from UTC, where the name states it
    stated_unit: str | None = None  # in brackets, or declared by the file's format

    @property
    def bare(self) -> str:
        """The text without the last thing in brackets, which is usually its unit."""
        return _LAST_BRACKET.sub("", self.text).strip()

    @property
    def units(self) -> set[str]:
        """The stated unit, or failing that, those among the words."""
        if self.stated_unit:
            return {self.stated_unit}
        return {UNITS[word] for word in self.words if word in UNITS}

    @property
    def zone(self) -> str | None:
        """A word that names a time zone or scale other than UTC."""
        return next(filter(_ZONE.fullmatch, self.words), None)

    @property
    def is_time(self) -> bool:
        others = set(self.words) - _TIMES - _TIME_DETAILS
        return bool(_TIMES & set(self.words)) and all(map(_ZONE.fullmatch, others))

    @property
    def is_date(self) -> bool:
        return self.is_time and "date" in self.words and "time" not in self.words

    @property
    def time_part(self) -> str | None:
        """The role of a column that holds one part of the time, such as "hour"."""
        return _TIME_PARTS.get("".join(word for word in self.words if word not in _UTC))


@lru_cache(maxsize=4096)
def parse_name(text: str) -> Name:
    folded = unicodedata.normalize("NFKC", text.replace("º", "°").replace("Â", "")).casefold()
    offset = _OFFSET.search(folded)
    words: list[str] = []
    for word in re.findall(r"[^\W\d_]+|\d+|[°¡]", _OFFSET.sub(" ", folded).replace("8601", "")):
        cuts = (i for i in range(3, min(len(word), 10)) if {word[:i], word[i:]} <= _JOINABLE)
        cut = None if word in _JOINABLE else next(cuts, None)
        words += [word[:cut], word[cut:]] if cut else [word]
    if offset:
        offset_s = parse_offset_s(offset[0])
        return Name(text, (*words, "utc" if offset_s is not None else "local"), offset_s)
    is_utc = _UTC & set(words) and not any(map(_ZONE.fullmatch, words))
    bracket = _LAST_BRACKET.search(folded)
    unit = _UNITS_IF_ALONE.get(bracket[1]) if bracket else None
    if bracket and _SCALED_UNIT.fullmatch(bracket[1]):
        unit = bracket[1]
    return Name(text, tuple(words), 0 if is_utc else None, unit)


def unit_of(text: str) -> str | None:
    """The unit that a text names, if that is all it holds."""
    words = parse_name(text).words
    return _UNITS_IF_ALONE.get(words[0]) if len(words) == 1 else None


def matching_columns(names: Sequence[Name], column: str | int) -> list[int]:
    """The indexes of the columns that a name, or a number from 1, could mean."""
    if isinstance(column, int):
        return [column - 1] if column <= len(names) else []
    wanted = parse_name(column.strip())
    return (
        [i for i, name in enumerate(names) if name.text == wanted.text]
        or [i for i, name in enumerate(names) if wanted.words and name.words == wanted.words]
        or [i for i, name in enumerate(names) if name.bare.casefold() == wanted.text.casefold()]
    )


def find_column(names: Sequence[Name], column: str | int, setting: str) -> int:
    """The index of one column. `setting` says what asks for it, for the refusal."""
    if len(found := matching_columns(names, column)) == 1:
        return found[0]
    if found:
        raise HeaderError(f"{setting}, but two columns have that name", "give its number instead")
    raise HeaderError(f"{setting}, but {listing(names)}")


def listing(names: Sequence[Name]) -> str:
    if not any(name.text for name in names):
        return f"there are {len(names)} columns and no header"
    return "the columns are " + ", ".join(excerpt(name.text, 40) for name in names[:20])


def excerpt(text: str, length: int = 60) -> str:
    """The start of some text from a file, fit for a message."""
    if re.search(r"[\x01-\x08\x0e-\x1f]", text):
        return "(binary data)"
    return repr(text if len(text) <= length else text[: length - 3] + "...")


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
        named = [r for r in self.measured if r.partition("_")[0] in words] or self.measured
        role = next((r for r in named if name and not self.contradicts(name, r)), named[0])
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
        """The measured role and its column, among the `free` ones. Raises `HeaderError`."""
        return self._only_choice([i for i, name in free.items() if self.is_rival(name)], names)

    def choose_auxiliary(self, free: Mapping[int, Name]) -> dict[str, int]:
        """Each auxiliary role that just one column's name suits."""
        found = {r: [i for i in free if self._suits(free[i], r)] for r in self.auxiliary}
        return {role: columns[0] for role, columns in found.items() if len(columns) == 1}

    def advice(self, name: Name) -> str:
        """What to do about a column whose role is unknown or wrong."""
        if name.units and name.units.isdisjoint(role.partition("_")[2] for role in self.known):
            unit = min(name.units)
            return f"correct `columns`, or convert the file from {unit}, which is not read"
        return f"state the right one, as in {self.example(name)}"

    def _words(self, name: Name) -> set[str]:
        return {self.synonyms.get(word, word) for word in name.words}

    def _suits(self, name: Name, role: str) -> bool:
        word, _, unit = role.partition("_")
        others = self._words(name) - _FILLER_WORDS - {*UNITS, unit, "avg", "mean"}
        return others == {word} and name.units <= {unit}

    def _only_choice(self, found: Sequence[int], names: Sequence[Name]) -> dict[str, int]:
        if not found:
            cause = f"no column is plainly the value ({listing(names)})"
            raise HeaderError(cause, f"set {self.example()}")
        name = names[found[0]]
        if len(found) > 1:
            choices = " or ".join(excerpt(names[i].text, 40) for i in found[:6])
            example = self.example(name)
            if names.count(name) > 1:
                example = example.replace(f'"{name.text}"', str(found[0] + 1))
            raise HeaderError(f"several possible values: {choices}", f"choose one, as in {example}")
        if (role := self.role_of(name)) is None:
            cause = f"the column {excerpt(name.text)} has no unit, or no single known one"
            raise HeaderError(cause, self.advice(name))
        return {role: found[0]}


def columns_setting(role: str, name: Name | None) -> str:
    column = f'"{name.text if len(name.text) <= 60 else name.bare}"' if name else "NAME or NUMBER"
    return f"columns = {{ {role} = {column} }}"
