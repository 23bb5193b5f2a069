"""The lines among a log's rows that are not whole rows: comments, restarts and cut lines."""

import re
from collections.abc import Sequence
from functools import lru_cache
from statistics import median_high

from wetsky.errors import DataError
from wetsky.formats.logs.columns import Header
from wetsky.formats.logs.header import COMMENT, split_names
from wetsky.formats.logs.names import Name, excerpt, unit_of
from wetsky.formats.logs.roles import ValueRoles
from wetsky.formats.text.cells import SPACE, shape_of, split_line
from wetsky.formats.text.numbers import form_of, is_missing

ENOUGH_DECIMALS = 6  # where their number varies, a cut after these loses nothing that matters
_ECSV_COLUMN = "# - {name:"


class StrayLines:
    """Sorts the lines that are not rows, by comparing them with the `top` lines of the file."""

    def __init__(self, header: Header, top: list[str], roles: ValueRoles) -> None:
        self._header, self._roles = header, roles
        self._top = {_outline(line) for line in top}
        self._cached_cause = lru_cache(maxsize=128)(self._cause)

    def cause(self, line: str) -> str | None:
        """What to count the line as; None for a remark. Raises `DataError` at a changed header."""
        return self._cached_cause(line)

    def _cause(self, line: str) -> str | None:
        is_comment = bool(COMMENT.match(line))
        if re.search(r"[^\W\d_]{2}|°", line):
            # After a power cut, the new header may follow the stump of a row.
            stump = re.match(r'.*\0|\s*"?\d[-+\d\s:.,;/TZ"]*(?<![TZ])', line)
            text = line[stump.end() :] if stump else line
            if self._is_same_header(text):
                return "unreadable_row" if stump and stump[0].strip("\0") else "repeated_header"
            if _outline(line) in self._top:
                return None
            if line.startswith(_ECSV_COLUMN) or self._is_other_header(text, is_comment):
                raise DataError(
                    f"the header changes to {excerpt(text)}; split the file there, "
                    "as one file must keep its columns and units"
                )
        return None if is_comment else "unreadable_row"

    def _is_same_header(self, text: str) -> bool:
        mine = _meaning(self._header.written)
        return bool(mine) and any(_meaning(names) == mine for _, names in split_names(text))

    def _is_other_header(self, text: str, is_comment: bool) -> bool:
        header, roles = self._header, self._roles
        time_words = header.names[header.time[0]].words
        for delimiter, names in split_names(text):
            alike = (delimiter, len(names)) == (header.delimiter, len(header.written))
            has_time = any(n.is_time or (n.words and n.words == time_words) for n in names)
            has_value = any(
                roles.is_measured(n) and n.units and len(roles.qualifiers(n)) < 2 for n in names
            )
            is_prose = is_comment and delimiter == SPACE and not alike
            if has_time and has_value and not is_prose:
                return True
            if is_comment and not any(_meaning(names[:1]) == _meaning([n]) for n in header.written):
                continue
            if has_time and (alike or delimiter == header.delimiter != SPACE):
                return True
            for column, role in header.values.items():
                unit = unit_of(names[column].text) if alike and column < len(names) else None
                if unit and unit != role.partition("_")[2]:
                    return True
        return False


def _outline(line: str) -> str:
    """What a title keeps from one restart to the next."""
    return re.sub("0+", "0", shape_of(line)).strip()


def _meaning(names: Sequence[Name]) -> list[tuple[tuple[str, ...], int | None]]:
    meaning = [(name.words, name.offset_s) for name in names]
    while meaning and not meaning[-1][0]:
        meaning.pop()
    return meaning


def looks_cut(line: str, before: list[str], header: Header) -> bool:
    """Whether a last line that has no line end falls short of the rows `before` it."""
    cells = split_line(line, header.delimiter)
    if not header.fits(cells) or line.count('"') % 2:
        return True
    rows = [row for row in (split_line(b, header.delimiter) for b in before) if header.fits(row)]
    if rows and len(cells) < min(map(len, rows)):
        return True
    column = len(cells) - 1
    if line.endswith('"') or (line[-1].isspace() and cells[column]):
        return False
    last = shape_of(cells[column])
    shapes = [shape_of(row[column]) for row in rows if len(row) > column]
    if column in header.values:
        if is_missing(last):
            return last in ("", "-", ".") and last not in shapes
        texts = (row[column] for row in rows)
        return _number_looks_cut(last, [shape_of(t) for t in texts if not t.startswith("-999")])
    if column in header.time and any(map(form_of, shapes)):
        return _number_looks_cut(last, shapes)
    if column in header.time:
        return len(last) < max(map(len, shapes), default=0)
    return len(last.lstrip("-")) < min((len(shape.lstrip("-")) for shape in shapes), default=0)


def _number_looks_cut(shape: str, shapes: list[str]) -> bool:
    form, forms = form_of(shape), [form for form in map(form_of, shapes) if form]
    if form is None or not forms:
        return form is None
    if form.exponent:
        return form.exponent.count("0") < min(f.exponent.count("0") or 2 for f in forms)
    if 2 * sum(bool(f.exponent) for f in forms) > len(forms):
        return True
    decimals = [f.decimals for f in forms if f.decimals]
    if not decimals:
        whole = bool(form.decimals) or (bool(form.mark) and all(f.mark for f in forms))
        return not whole and len(form.digits) < max(len(f.digits) for f in forms)
    if len(set(decimals)) == 1:
        return form.decimals < decimals[0]
    return form.decimals < min(median_high(decimals), ENOUGH_DECIMALS)
