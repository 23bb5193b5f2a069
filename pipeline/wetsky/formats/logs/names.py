"""What a column's name says: its words, its unit, and whether it is a time and in what zone."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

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


@dataclass(frozen=True)
class Name:
    text: str
    words: tuple[str, ...]
    offset_s: int | None  # from UTC, where the name states it
    stated_unit: str | None = None  # in brackets, or declared by the file's format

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
        or [i for i, name in enumerate(names) if bare(name).casefold() == wanted.text.casefold()]
    )


def bare(name: Name) -> str:
    """The name without the last thing in brackets, which is usually its unit."""
    return _LAST_BRACKET.sub("", name.text).strip()


def find_column(names: Sequence[Name], column: str | int, setting: str) -> int:
    """The index of one column. `setting` says what asks for it, for the refusal."""
    if len(found := matching_columns(names, column)) == 1:
        return found[0]
    if found:
        raise DataError(f"{setting}, but two columns have that name; give its number instead")
    raise DataError(f"{setting}, but {listing(names)}")


def listing(names: Sequence[Name]) -> str:
    if not any(name.text for name in names):
        return f"there are {len(names)} columns and no header"
    return "the columns are " + ", ".join(excerpt(name.text, 40) for name in names[:20])


def excerpt(text: str, length: int = 60) -> str:
    """The start of some text from a file, fit for a message."""
    if re.search(r"[\x01-\x08\x0e-\x1f]", text):
        return "(binary data)"
    return repr(text if len(text) <= length else text[: length - 3] + "...")
