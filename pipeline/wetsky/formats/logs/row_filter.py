"""Choose rows by `keep`, and watch the passed-over columns that could change their meaning."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from unicodedata import normalize

import numpy as np

from wetsky.arrays import Bools, Ints
from wetsky.errors import DataError
from wetsky.formats.logs.columns import CLOCK, Header, LogSpec
from wetsky.formats.logs.names import bare, excerpt, find_column, matching_columns, word_set
from wetsky.formats.logs.options import Cell, listed
from wetsky.formats.logs.summary import LABELS_SHOWN, Notice
from wetsky.formats.text.cells import Table
from wetsky.formats.text.numbers import is_missing, is_number
from wetsky.formats.text.times import StampStyle

MOST_LABELS = 100  # that are counted for one column
MOST_UNNAMED_LABELS = 12  # with more, and a name that does not mark it, a column holds prose

# The words of a column that flags rows, or says which of several records each belongs to.
_LABEL_WORD = re.compile(
    r".*flag(s|ged)?|.*quality|qual|q[cfa]|.*status|state|(is|in|data)?valid(ity)?|ok|good|bad|mode"
    r"|(un)?lock(ed)?|mask(ed)?|clipped|saturated|reject(ed)?|rain|fault|alarm|error|code"
    r"|baseline|bl|ant(enna)?|pair|ch(an|annel)?|station|site|instrument|receiver|rx|source"
    r"|satellite|beacon|band|pol(ari[sz]ation)?"
)
_FRACTION_WORDS = word_set(
    "ms msec millis millisecond milliseconds usec microsecond microseconds nsec nanosecond "
    "nanoseconds frac fraction subsec subsecond subseconds"
)
_BAD_LABEL = re.compile(r"(?i)bad|invalid|fail(ed)?|fault|error|unlock(ed)?|reject(ed)?")
_PROSE_WORDS = word_set("note notes comment comments remark remarks")


def distinct_cells(table: Table, rows: Ints, column: int) -> tuple[list[str], Ints]:
    """The distinct texts of a column, and which each row has. A row may end before the column."""
    present = table.widths[rows] > column
    which = np.zeros(len(rows), np.int64)
    if not present.any():
        return [""], which
    cells = table.cells(rows[present], [column])
    keys = cells.view(np.uint64 if cells.shape[1] == 8 else f"V{cells.shape[1]}").ravel()
    if (keys == keys[0]).all():
        keys, which[present] = keys[:1], 1
    else:
        keys, inverse = np.unique(keys, return_inverse=True)
        which[present] = inverse + 1
    texts = (key.tobytes().rstrip(b"\0").decode(errors="replace") for key in keys)
    return ["", *(text.strip().strip('"').strip() for text in texts)], which


def _as_number(cell: Cell) -> float | None:
    try:
        return float(cell.replace(",", ".") if isinstance(cell, str) else cell)
    except ValueError:
        return None


def same_value(text: str, wanted: Cell) -> bool:
    """Numbers compare as numbers, and true and false in any case."""
    if isinstance(wanted, bool):
        return text.lower() in (("true", "t", "1") if wanted else ("false", "f", "0"))
    number = _as_number(wanted)
    if number is not None and _as_number(text) == number:
        return True
    return normalize("NFKC", text) == normalize("NFKC", str(wanted))


class RowFilter:
    """Raises `DataError` if `keep` names a column that the header lacks."""

    def __init__(self, header: Header, spec: LogSpec) -> None:
        self._header = header
        self._wanted = {
            self._find(key): listed(wanted) for key, wanted in (spec.options.keep or {}).items()
        }
        self._refused: dict[int, set[str]] = {column: set() for column in self._wanted}
        used = {*header.time, *header.values, *self._wanted}
        self._passed_over = [] if spec.layout else sorted(set(range(len(header.names))) - used)
        self._counts = {i: Counter[str]() for i in self._passed_over if self._could_be_label(i)}
        self._first_lines: dict[tuple[int, str], int] = {}

    def _find(self, key: str) -> int:
        names = self._header.names
        by_number = key.isdecimal() and not matching_columns(names, key)
        return find_column(names, int(key) if by_number else key, f"`keep` names {key!r}")

    def _is_named_label(self, column: int) -> bool:
        """Whether the name is that of a label, and not of a measurement such as lock_volts."""
        name = self._header.names[column]
        is_measurement = name.units or word_set("temp temperature volts power") & set(name.words)
        has_word = any(map(_LABEL_WORD.fullmatch, name.words))
        return "baseline" in name.words or (has_word and not is_measurement)

    def _could_be_label(self, column: int) -> bool:
        """Whether a column could be a flag or name a record, by its name or by its first cells."""
        name = self._header.names[column]
        cells = ["".join(row[column : column + 1]) for row in self._header.sample]
        if _PROSE_WORDS & set(name.words) or name.time_part:
            return False
        period = len(set(cells))
        if 1 < period <= len(cells) / 3 and cells[period:] == cells[:-period]:
            return True  # as records take turns
        if self._is_named_label(column):
            has_fractions = any(re.fullmatch(r"[-+]?\d*[.,]\d*[1-9]\d*", cell) for cell in cells)
            return not has_fractions or period == 1
        if not name.text and set(cells) <= {"0", "1"}:
            return True
        words = sorted(cell for cell in set(cells) if not (is_number(cell) or is_missing(cell)))
        is_text = 2 * len(words) > period
        return is_text and not (CLOCK.match(words[0]) or StampStyle().parts(words[0]))

    def unwanted(self, table: Table, rows: Ints) -> Bools:
        """Which of these rows `keep` leaves out."""
        unwanted = np.zeros(len(rows), bool)
        for column, wanted in self._wanted.items():
            texts, which = distinct_cells(table, rows, column)
            kept = np.array([any(same_value(text, one) for one in wanted) for text in texts])
            unwanted |= ~kept[which]
            if len(self._refused[column]) < MOST_LABELS:
                self._refused[column] |= {texts[i] for i in np.unique(which) if not kept[i]}
        return unwanted

    def nothing_kept(self) -> DataError:
        held = (
            f"column {self._header.label(column)} holds "
            + ", ".join(map(excerpt, sorted(texts)[:LABELS_SHOWN]))
            for column, texts in self._refused.items()
            if texts
        )
        return DataError(f"`keep` leaves no row: {'; '.join(held)}")

    def watch(self, table: Table, rows: Ints, first_line: int) -> None:
        """Count the labels of the rows that are used."""
        for column, counts in self._counts.items():
            if len(counts) <= MOST_LABELS:
                texts, which = distinct_cells(table, rows, column)
                found = np.unique(which, return_index=True, return_counts=True)
                for label, first, count in zip(*(a[: MOST_LABELS + 1] for a in found), strict=True):
                    counts[texts[label]] += int(count)
                    line = first_line + int(rows[first])
                    self._first_lines.setdefault((column, texts[label]), line)

    def _key(self, column: int) -> str:
        return bare(self._header.names[column]) or str(column + 1)

    def _keep_setting(self, column: int) -> str:
        counts, key = self._counts[column], self._key(column)
        label = max(counts, key=lambda text: (not _BAD_LABEL.fullmatch(text), counts[text]))
        key = key if re.fullmatch(r"[\w-]+", key, re.ASCII) else f'"{key}"'
        value = (
            label if re.fullmatch(r"0|[1-9]\d*", label) else json.dumps(label, ensure_ascii=False)
        )
        return f"keep = {{ {key} = {value} }}"

    def keep_example(self) -> str:
        """A setting that picks one record, if a column names several."""
        varying = (column for column, counts in self._counts.items() if len(counts) > 1)
        return next(map(self._keep_setting, varying), "")

    def steady_labels(self) -> dict[str, str]:
        """The flags and names of records that hold one value all through the file."""
        return {
            self._key(column): next(iter(counts))
            for column, counts in self._counts.items()
            if len(counts) == 1 and self._is_named_label(column)
        }

    def notices(self) -> Iterator[Notice]:
        for column, counts in self._counts.items():
            if len(counts) > MOST_UNNAMED_LABELS and not self._is_named_label(column):
                continue
            labels = [label for label, _ in counts.most_common()]
            usual = next((label for label in labels if not _BAD_LABEL.fullmatch(label)), None)
            odd = [label for label in labels if label != usual]
            if odd:
                advice = f"choose rows, as in {self._keep_setting(column)}"
                yield Notice(
                    f"the column {self._key(column)!r} was passed over, but may flag rows or "
                    "name several records",
                    f"every row was used; to {advice}" if odd != labels else "every row was used",
                    sum(counts[label] for label in odd),
                    min(self._first_lines[column, label] for label in odd),
                    "it holds " + ", ".join(excerpt(label, 20) for label in labels[:LABELS_SHOWN]),
                )
        for column, wanted in self._wanted.items():
            folded = {str(one).casefold() for one in wanted}
            if near := sorted(
                t for t in self._refused[column] if t.casefold().strip(".") in folded
            ):
                yield Notice(
                    "`keep` left out rows that differ from it only in spelling",
                    "list each spelling that is wanted",
                    detail=excerpt(near[0]),
                )
        for column in filter(self._is_finer_time, self._passed_over):
            yield Notice(
                f"the column {self._key(column)!r} was passed over, but may be a part of the time",
                "if it is, give it a role in `columns`, or join it to the time",
                line=self._header.line,
            )

    def _is_finer_time(self, column: int) -> bool:
        """Whether a column varies, and is named for a finer part of the time than was read."""
        header, name = self._header, self._header.names[column]
        if len({"".join(row[column : column + 1]) for row in header.sample}) < 2:
            return False
        times = [header.time_text(row) for row in header.sample]
        if _FRACTION_WORDS & set(name.words) and set(name.words) <= _FRACTION_WORDS | {"time", "t"}:
            return not any(re.search(r"[.,]\d*[1-9]", time) for time in times)
        if name.time_part not in ("hour", "minute", "second"):
            return False
        if header.parts:
            return "time" not in header.parts and not re.search(r"[.,]\d", "".join(times))
        given = StampStyle().parts(times[0])
        return name.time_part not in given if given else len(set(times)) < len(times)
