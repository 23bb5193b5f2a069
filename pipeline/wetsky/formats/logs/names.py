"""What the names in a header say: which column is which, in what unit and time zone."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from wetsky.errors import DataError
from wetsky.formats.logs.layouts import CALENDAR_ROLES, DEG_PER_UNIT, TIME_ROLES, VALUE_ROLES
from wetsky.formats.text.time_formats import parse_offset_s

Columns = Mapping[str, str | int]


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_UNITS = {
    spelling: unit
    for unit, spellings in {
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
    }.items()
    for spelling in spellings.split()
}
_RMS = _words("rms std stdev stddev sigma")
_KINDS = _words("phase path pathlength rms")
_MEASURES = _KINDS | _RMS | {"delay"}
_PLAIN_WORDS = _words("in of length difference diff")
_SKY_WORDS = _words("sky atm atmospheric excess raw wrapped unwrapped")
_UTC = _words("utc ut gmt z zulu")
_TIMES = _words("time timestamp datetime date utc ut gmt mjd jd unix epoch posix t")
_TIME_DETAILS = _UTC | _words(
    "in of and stamp iso start sample obs day days d s sec secs seconds ms milliseconds us ns "
    "yyyy yy mm dd hh ss sss hhmmss yyyymmdd"
)
_ZONE = re.compile(
    r"local|localtime|tai|gps|mes?z|msk|america|europe|asia|pacific|africa|antarctica|australia"
    r"|(?!(ut|gmt|at|dt|out|set|last|unit|dat)$)[a-z]{1,3}t"
)
_OFFSET = re.compile(r"(utc?|gmt) ?[-+] ?\d[\d:.]*|[-+]\d\d:\d\d")
_CALENDAR = {"yr": "year", "mon": "month", "hr": "hour", "min": "minute", "sec": "second"}
_KNOWN = {*_UNITS, *_MEASURES, *_TIMES, "local"}


@dataclass(frozen=True)
class Name:
    text: str
    words: tuple[str, ...]
    offset_s: int | None  # from UTC, where the name states it

    @property
    def units(self) -> set[str]:
        return {_UNITS[word] for word in self.words if word in _UNITS}

    @property
    def zone(self) -> str | None:
        """A word that names a time zone or scale other than UTC."""
        return next(filter(_ZONE.fullmatch, self.words), None)

    @property
    def is_time(self) -> bool:
        others = set(self.words) - _TIMES - _TIME_DETAILS
        return bool(_TIMES & set(self.words)) and all(map(_ZONE.fullmatch, others))

    @property
    def calendar_role(self) -> str | None:
        word = "".join(word for word in self.words if word not in _UTC)
        return word if word in CALENDAR_ROLES else _CALENDAR.get(word)

    @property
    def is_measure(self) -> bool:
        return bool(_MEASURES & set(self.words))

    @property
    def is_rms(self) -> bool:
        return bool(_RMS & set(self.words))

    @property
    def is_plain(self) -> bool:
        """Whether it is a phase, path or rms and a unit, with no other word."""
        return bool(self.units) and set(self.words) - _UNITS.keys() <= _KINDS

    @property
    def qualifiers(self) -> set[str]:
        """The words of a value's name beyond its kind and unit."""
        measures = _MEASURES if _KINDS & set(self.words) else _KINDS  # a bare sigma is of anything
        return set(self.words) - measures - _PLAIN_WORDS - _UNITS.keys()


@lru_cache(maxsize=4096)
def parse_name(text: str) -> Name:
    folded = unicodedata.normalize("NFKC", text.replace("º", "°").replace("Â", "")).casefold()
    offset = _OFFSET.search(folded)
    words: list[str] = []
    for word in re.findall(r"[^\W\d_]+|\d+|[°¡]", _OFFSET.sub(" ", folded).replace("8601", "")):
        cuts = (i for i in range(3, min(len(word), 10)) if {word[:i], word[i:]} <= _KNOWN)
        cut = None if word in _KNOWN else next(cuts, None)  # as in PhaseDeg
        words += [word[:cut], word[cut:]] if cut else [word]
    if offset:
        offset_s = parse_offset_s(offset[0])
        return Name(text, (*words, "utc" if offset_s is not None else "local"), offset_s)
    name = Name(text, tuple(words), None)
    return Name(text, name.words, 0) if _UTC & set(words) and not name.zone else name


def is_unit(text: str) -> bool:
    name = parse_name(text)
    return len(name.words) == 1 and bool(name.units)


def names_a_log(names: Sequence[Name], columns: Columns) -> bool:
    """Whether these could be the header, as they have both a time and a value."""
    found = {role for role, column in columns.items() if _matches(names, column)}
    has_time = any(name.is_time or name.calendar_role == "year" for name in names)
    return (has_time or bool(found & set(TIME_ROLES))) and (
        any(name.is_measure for name in names) or bool(found & VALUE_ROLES.keys())
    )


def assign_roles(names: Sequence[Name], columns: Columns) -> dict[str, int]:
    """The index of each role's column: from `columns`, and for the rest from the names."""
    roles = {role: _find(names, role, column) for role, column in columns.items()}
    free = {i: name for i, name in enumerate(names) if i not in roles.values()}
    if not roles.keys() & set(TIME_ROLES):
        roles |= _time_roles(free, names)
    elif roles.keys() & set(TIME_ROLES) in ({"date"}, {"time"}):
        roles = {k: i for k, i in _date_and_time(free).items() if k not in roles} | roles
    if stated := roles.keys() & VALUE_ROLES.keys():
        (role,) = stated
        _check_role(names[roles[role]], role)
        return roles
    return roles | _value_role(free, names)


def _matches(names: Sequence[Name], column: str | int) -> list[int]:
    if isinstance(column, int):
        return [column - 1] if column <= len(names) else []
    wanted = parse_name(column.strip())
    return (
        [i for i, name in enumerate(names) if name.text == wanted.text]
        or [i for i, name in enumerate(names) if wanted.words and name.words == wanted.words]
        or [i for i, name in enumerate(names) if _without_unit(name) == wanted.text.casefold()]
    )


def _without_unit(name: Name) -> str:
    return re.sub(r" *[(\[].*", "", name.text).casefold()


def _find(names: Sequence[Name], role: str, column: str | int) -> int:
    if len(found := _matches(names, column)) == 1:
        return found[0]
    if found:
        raise DataError(f"two columns are named {column!r}; give its number in `columns`")
    raise DataError(f"`columns` gives {role} = {column!r}, but {_listing(names)}")


def _listing(names: Sequence[Name]) -> str:
    if not any(name.text for name in names):
        return f"there are {len(names)} columns and no header"
    return "the columns are " + ", ".join(repr(name.text[:40]) for name in names[:20])


def _time_roles(free: Mapping[int, Name], names: Sequence[Name]) -> dict[str, int]:
    parts = {name.calendar_role: i for i, name in reversed(list(free.items()))}
    roles = _date_and_time(free)
    if "time" not in roles and set(CALENDAR_ROLES[:4]) <= parts.keys():
        given = next((i for i, role in enumerate(CALENDAR_ROLES) if role not in parts), None)
        return {role: parts[role] for role in CALENDAR_ROLES[:given]}
    if not roles:
        raise DataError(
            f"no column is plainly the time ({_listing(names)}); "
            "set columns = { time = NAME or NUMBER, ... }"
        )
    return roles


def _date_and_time(free: Mapping[int, Name]) -> dict[str, int]:
    """Of several, one in UTC comes first and one in another zone last."""
    roles: dict[str, int] = {}
    times = [(i, name) for i, name in free.items() if name.is_time]
    times.sort(key=lambda item: (bool(item[1].zone), item[1].offset_s != 0, "t" in item[1].words))
    for i, name in times:
        is_date = "date" in name.words and "time" not in name.words
        roles.setdefault("date" if is_date else "time", i)
    return roles


def _value_role(free: Mapping[int, Name], names: Sequence[Name]) -> dict[str, int]:
    measures = {i: name for i, name in free.items() if name.is_measure}
    found = [i for i, name in measures.items() if not name.qualifiers] or list(measures)
    if len(plain := [i for i in found if names[i].is_plain]) == 1:
        found = plain
    if len(found) > 1:
        choices = " or ".join(repr(names[i].text[:40]) for i in found[:6])
        example = _example(names[found[0]])
        raise DataError(f"the value could be {choices}; choose one, as in {example}")
    if not found or names[found[0]].qualifiers - _SKY_WORDS:
        raise DataError(
            f"no column is plainly a phase, path or rms ({_listing(names)}); "
            "set columns = { phase_deg = NAME or NUMBER }, or path_um, rms_um and so on"
        )
    name = names[found[0]]
    if (role := _role_of(name)) is None:
        raise DataError(
            f"the column {name.text!r} has no unit, or no single known one; "
            f"state the right one, as in {_example(name)}"
        )
    return {role: found[0]}


def _role_of(name: Name) -> str | None:
    if len(name.units) != 1:
        return None
    (unit,) = name.units
    role = f"{'rms' if name.is_rms else 'phase' if unit in DEG_PER_UNIT else 'path'}_{unit}"
    return role if role in VALUE_ROLES else None


def _example(name: Name) -> str:
    usual = "rms_um" if name.is_rms else "phase_deg" if "phase" in name.words else "path_um"
    return f'columns = {{ {_role_of(name) or usual} = "{name.text[:40]}" }}'


def _check_role(name: Name, role: str) -> None:
    kind, _, unit = role.partition("_")
    if (name.units and unit not in name.units) or (name.is_rms and kind != "rms"):
        advice = f"set {_example(name)}" if _role_of(name) else "correct `columns`"
        raise DataError(f"the column {name.text!r} contradicts its role {role}; {advice}")
