"""Choose rows by `keep`, and notice passed-over columns and titles that bear on their meaning."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from unicodedata import normalize

import numpy as np

from wetsky.arrays import Bools, Ints
from wetsky.errors import DataError
from wetsky.formats.logs.columns import CLOCK, Header, LogSpec
from wetsky.formats.logs.options import CellValue, LogOptions, listed
from wetsky.formats.logs.roles import (
    CLOCK_PARTS,
    SPREAD_WORDS,
    bare,
    excerpt,
    find_column,
    matching_columns,
    unit_of,
    word_set,
)
from wetsky.formats.logs.summary import LABELS_SHOWN, Notice
from wetsky.formats.text.cells import Table
from wetsky.formats.text.numbers import is_missing, is_number
from wetsky.formats.text.times import StampStyle

# A column with more distinct values than these is taken for a measurement, or for prose.
MOST_LABELS = 100  # where its name marks it as a label, or its values take turns
MOST_WORDS = 12
MOST_CODES = 3  # whole numbers, one of which is 0

# The words of a column that flags rows, or says which of several records each belongs to.
_LABEL_WORD = re.compile(
    r".*flag(s|ged)?|.*quality|qual|d?q|q[cfa]|.*status|state|(is|in|data)?valid(ity)?|ok|good|bad"
    r"|mode|(un)?lock(ed)?|mask(ed)?|clipped|saturated|reject(ed)?|rain|fault|alarm|error|code"
    r"|bs?l|ant(enna)?|pair|ch(an|annel)?|station|site|instrument|receiver|rx|source|id"
    r"|satellite|beacon|band|pol(ari[sz]ation)?"
)
_SETUP_WORDS = word_set("baseline freq frequency")  # labels, although they have a unit
_UNRELATED_WORDS = word_set(
    "note notes comment comments remark remarks file filename weekday wind temp temperature "
    "volts power batt battery heater fan"
)
_FRACTION = re.compile(
    r"(time|t)?(ms|[mun]sec|millis|(milli|micro|nano|sub)sec(onds?)?|frac(tion)?)"
)
_WORDS_FOR_GOOD = word_set("lock locked valid isvalid ok good")  # so that 0 is bad
_BAD_LABEL = re.compile(r"(?i)bad|invalid|fail(ed)?|fault|error|unlock(ed)?|reject(ed)?")


def distinct_cells(table: Table, rows: Ints, column: int) -> tuple[list[str], Ints]:
    """The distinct texts of a column, and which each row has. A row may end before the column."""
    which = np.zeros(len(rows), np.int64)
    present = np.flatnonzero(table.widths[rows] > column)
    if not len(rows := rows[present]):
        return [""], which
    cells = table.cells(rows, [column])
    keys = cells.view(np.uint64 if cells.shape[1] == 8 else f"V{cells.shape[1]}").ravel()
    if (keys == keys[0]).all():
        keys, which[present] = keys[:1], 1
    else:
        keys, inverse = np.unique(keys, return_inverse=True)
        which[present] = inverse + 1
    texts = (key.tobytes().rstrip(b"\0").decode(errors="replace") for key in keys)
    return ["", *(text.strip().strip('"').strip() for text in texts)], which


def _as_number(cell: CellValue) -> float | None:
    try:
        return float(cell.replace(",", ".") if isinstance(cell, str) else cell)
    except ValueError:
        return None


def same_value(text: str, wanted: CellValue) -> bool:
    """Numbers compare as numbers, and true and false in any case."""
    if isinstance(wanted, bool):
        return text.lower() in (("true", "t", "1") if wanted else ("false", "f", "0"))
    number = _as_number(wanted)
    if number is not None and _as_number(text) == number:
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
            texts, which = distinct_cells(table, rows, column)
            unwanted |= ~np.array([any(same_value(t, one) for one in wanted) for t in texts])[which]
        return unwanted

    def nothing_kept(self) -> DataError:
        held = (
            f"column {self._header.label(column)} holds "
            + ", ".join(map(excerpt, sorted(set(self._header.first_cells(column)))[:LABELS_SHOWN]))
            for column in self.wanted
        )
        return DataError(f"`keep` leaves no row: at the top, {'; '.join(held)}")


class PassedOver:
    """Watches the columns that are not used, for a flag, a record's name or a part of the time."""

    def __init__(self, header: Header, columns: Iterable[int]) -> None:
        self._header, self._columns = header, sorted(columns)
        self._limits = {column: self._most_labels(column) for column in self._columns}
        self._counts = {column: Counter[str]() for column, most in self._limits.items() if most}
        self._first_lines: dict[tuple[int, str], int] = {}

    def _most_labels(self, column: int) -> int:
        """How many values a column may hold and be a label; 0 if it is plainly none."""
        name, cells = self._header.names[column], self._header.first_cells(column)
        words, distinct = set(name.words), sorted(set(cells))
        is_named = any(map(_LABEL_WORD.fullmatch, words)) and not name.units
        if name.time_part or (words & _UNRELATED_WORDS and not words & {"flag", "status"}):
            return 0
        period = len(distinct)
        if 1 < period <= len(cells) / 3 and cells[period:] == cells[:-period]:
            return MOST_LABELS
        if is_named or words & _SETUP_WORDS:
            has_fractions = any(re.fullmatch(r"[-+]?\d*[.,]\d*[1-9]\d*", cell) for cell in distinct)
            return 0 if has_fractions and period > MOST_CODES else MOST_LABELS
        texts = [cell for cell in distinct if not (is_number(cell) or is_missing(cell))]
        if 2 * len(texts) > period:
            return 0 if CLOCK.match(texts[0]) or StampStyle().parts(texts[0]) else MOST_WORDS
        is_code = all(re.fullmatch(r"-?\d+(\.0)?|", cell) for cell in distinct)
        return MOST_CODES if is_code and period <= MOST_CODES and not name.units else 0

    def watch(self, table: Table, rows: Ints, first_line: int) -> None:
        """Count the labels of the rows that are used."""
        for column, counts in list(self._counts.items()):
            texts, which = distinct_cells(table, rows, column)
            found = np.bincount(which)[: MOST_LABELS + 2]
            for i in np.flatnonzero(found):
                if texts[i] not in counts:
                    self._first_lines[column, texts[i]] = first_line + int(rows[which == i][0])
                counts[texts[i]] += int(found[i])
            if len(counts) > self._limits[column]:
                del self._counts[column]

    def _key(self, column: int) -> str:
        return bare(self._header.names[column]) or str(column + 1)

    def _labels(self) -> Iterator[tuple[int, list[str]]]:
        """Each column of labels, and those it holds, with the likeliest to be wanted first."""
        for column, counts in self._counts.items():
            if self._limits[column] > MOST_CODES or counts.keys() & {"0", "0.0"}:
                commonest = [label for label, _ in counts.most_common()]
                yield column, sorted(commonest, key=lambda label: self._is_bad(column, label))

    def _is_bad(self, column: int, label: str) -> bool:
        words = self._header.names[column].words
        denies = words[:1] != ("not",) and _WORDS_FOR_GOOD & set(words) and same_value(label, False)
        return bool(denies or _BAD_LABEL.fullmatch(label))

    def _keep_setting(self, column: int, label: str) -> str:
        key = self._key(column)
        key = key if re.fullmatch(r"[\w-]+", key, re.ASCII) else f'"{key}"'
        is_whole = re.fullmatch(r"0|[1-9]\d*", label)
        value = label if is_whole else json.dumps(label, ensure_ascii=False)
        return f"keep = {{ {key} = {value} }}"

    def keep_example(self) -> str:
        """A setting that picks one record, if a column names several."""
        return next((self._keep_setting(i, held[0]) for i, held in self._labels() if held[1:]), "")

    def steady_labels(self) -> dict[str, str]:
        """The flags and names of records that hold one value all through the file."""
        return {
            self._key(column): held[0]
            for column, held in self._labels()
            if len(held) == 1 and self._limits[column] == MOST_LABELS
        }

    def notices(self) -> Iterator[Notice]:
        for column, held in self._labels():
            odd = held if self._is_bad(column, held[0]) else held[1:]
            choice = f"; to choose rows, set {self._keep_setting(column, held[0])}"
            advice = "every row was used" + choice * (odd != held)
            if odd:
                yield self._notice(column, "may flag rows or name several records", advice).plus(
                    sum(self._counts[column][label] for label in odd),
                    min(self._first_lines[column, label] for label in odd),
                    "it holds " + ", ".join(excerpt(label, 20) for label in held[:LABELS_SHOWN]),
                )
        for column in filter(self._is_finer_time, self._columns):
            advice = "if it is, give it a role in `columns`, or join it to the time"
            yield self._notice(column, "may be a part of the time", advice)
        for column in self._columns:
            if unit := self._other_unit(column):
                advice = "if that is the value's unit, give the value a role with it in `columns`"
                yield self._notice(column, f"says {unit!r}", advice)

    def _notice(self, column: int, fault: str, advice: str) -> Notice:
        fault = f"the column {self._key(column)!r} was passed over, but {fault}"
        return Notice(fault, advice, line=self._header.line)

    def _other_unit(self, column: int) -> str | None:
        """What a column of units says, if no value was read in that unit."""
        if self._header.names[column].words not in (("unit",), ("units",)):
            return None
        read_as = {role.partition("_")[2] for role in self._header.values.values()}
        stated = map(unit_of, self._header.first_cells(column))
        return next((unit for unit in stated if unit and unit not in read_as), None)

    def _is_finer_time(self, column: int) -> bool:
        """Whether a column varies, and is named for a finer part of the time than was read."""
        header, name = self._header, self._header.names[column]
        if len(set(header.first_cells(column))) < 2:
            return False
        times = [header.time_text(row) for row in header.sample]
        if _FRACTION.fullmatch("".join(name.words)):
            return not any(re.search(r"[.,]\d*[1-9]", time) for time in times)
        if name.time_part not in CLOCK_PARTS:
            return False
        if header.parts:
            return "time" not in header.parts and not re.search(r"[.,]\d", "".join(times))
        given = StampStyle().parts(times[0])
        return name.time_part not in given if given else len(set(times)) < len(times)


def units_in_titles(header: Header, titles: list[str]) -> Iterator[Notice]:
    """A title such as "phase in radians", where only `columns` gives a column another unit."""
    for column, role in header.values.items():
        name, (word, _, unit) = header.names[column], role.partition("_")
        subjects = "|".join(map(re.escape, filter(None, [bare(name), word])))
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
