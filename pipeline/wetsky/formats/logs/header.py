"""Find a log's delimiter, its header and its first row among the lines at its top."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from wetsky.formats.logs.columns import CLOCK, Candidate, Header, LogSpec, find_roles, place
from wetsky.formats.logs.look_alikes import look_alikes
from wetsky.formats.logs.roles import HeaderError, Name, excerpt, parse_name, unit_of
from wetsky.formats.text.cells import DELIMITERS, MAX_CELL_BYTES, SPACE, Table, split_line
from wetsky.formats.text.numbers import is_missing, is_number
from wetsky.formats.text.time_formats import is_time_of_day
from wetsky.formats.text.times import StampStyle

SAMPLE_ROWS = 100  # these show how the file writes its numbers and times
# These bound the search for a header, which tries each line against the lines above it.
MAX_TITLE_LINES = 1000
MAX_TITLE_BYTES = 2**19
MAX_NUMBERED_TITLES = 50
MAX_COLUMNS = 1000
MAX_TRIED_HEADERS = 20

COMMENT = re.compile(r'\s*"?(?!#N/A)(#+|%+|!+|//|;(?= ))\s*')
_NUMERIC = re.compile(r"[-+]?[.,]?\d")


def candidates_on(line: str, index: int = 0) -> Iterator[Candidate]:
    """Each way that a delimiter could split a line into names."""
    if comment := COMMENT.match(line):
        line = re.sub(r"(?i)^(columns?|fields?) *[:=] *", "", line[comment.end() :])
    for delimiter in DELIMITERS:
        splits = [split_line(line, delimiter)]
        if delimiter == SPACE and '"' not in line:
            # A unit in brackets belongs to the name before it; wide gaps may part longer names.
            splits = [re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]{0,40}[)\]])*", line)]
            splits.append(re.split(r"\s{2,}|\t", line.strip()))
        for cells in splits:
            if _are_names(cells, delimiter):
                names = tuple(parse_name(cell[:200]) for cell in cells)
                yield Candidate(index, delimiter, names, commented=bool(comment))


def _are_names(cells: list[str], delimiter: str) -> bool:
    """A few names may be numbers, such as the frequency of a column."""
    most_numbers = 0 if delimiter == SPACE else len(cells) // 3
    return (
        1 < len(cells) <= MAX_COLUMNS
        and sum(map(is_number, cells)) <= most_numbers
        and not any(_NUMERIC.match(cell) and StampStyle().parts(cell) for cell in cells)
    )


def top_of_file(blocks: Iterable[bytes]) -> tuple[bytes, bool]:
    """As many lines as could hold the header and a sample, and whether they are all."""
    wanted, top = MAX_TITLE_LINES + SAMPLE_ROWS, b""
    for block in blocks:
        top += block
        if len(top) > MAX_TITLE_BYTES or top.count(b"\n") >= wanted:
            if len(top) > MAX_TITLE_BYTES:
                top = top[: top.rfind(b"\n", 0, MAX_TITLE_BYTES)]
            return b"\n".join(top.removesuffix(b"\n").split(b"\n", wanted)[:wanted]), False
    return top.removesuffix(b"\n"), True


def find_header(lines: list[str], spec: LogSpec, is_whole_file: bool) -> Header:
    """The best header above the first row that fits it. Raises `HeaderError` if there is none."""
    try:
        return _search(lines, spec, is_whole_file)
    except HeaderError as error:
        rows = (line.split() for line in reversed(lines) if not COMMENT.match(line))
        cells = next(filter(None, rows), [])
        for name, layout in spec.roles.layouts.items():
            if name != spec.options.layout and layout.suits(cells):
                raise HeaderError(error.cause, f'the rows look like layout = "{name}"') from None
        raise


def _search(lines: list[str], spec: LogSpec, is_whole_file: bool) -> Header:
    candidates: list[Candidate] = []
    faults: list[HeaderError] = []
    rows: list[int] = []
    for index, line in enumerate(lines):
        if _holds_numbers(line) and not COMMENT.match(line):
            rows.append(index)
            try:
                headerless = _no_header(lines, index) if spec.is_by_number else []
                if header := _first_fit([*candidates, *headerless], lines, index, spec):
                    return _with_sample(header, lines, rows[0])
            except HeaderError as error:
                faults.append(error)
            if len(rows) > MAX_NUMBERED_TITLES:
                break
        candidates = _updated(candidates, list(candidates_on(line, index)), spec)
    if faults:
        raise faults[0]
    limit = _limit_passed(lines, rows, candidates, is_whole_file)
    raise HeaderError(limit) if limit else _no_fit(lines, rows, candidates, spec)


def _holds_numbers(line: str) -> bool:
    return bool(re.search(r'(^|[\s,;|"])[-+]?\.?\d', line))


def _updated(known: list[Candidate], new: list[Candidate], spec: LogSpec) -> list[Candidate]:
    """The candidates once another line of names is seen, the most likely first."""
    for split in new:
        for i, above in enumerate(known):
            if (above.delimiter, len(above.names)) != (split.delimiter, len(split.names)):
                continue
            if split.index == above.index + 1 and _is_units_row(split.names, spec):
                pairs = zip(above.names, split.names, strict=True)
                names = tuple(parse_name(f"{a.text} ({b.text})") if b.text else a for a, b in pairs)
                return [replace(above, index=split.index, names=names), *known[:i], *known[i + 1 :]]
    worded = [split for split in new if any(name.words for name in split.names)]
    if any(not split.commented for split in worded):
        known = [above for above in known if above.delimiter != SPACE]  # that was a title
    found = [split for split in worded if spec.names_a_log(split.names)]
    return sorted(found + known, key=lambda split: split.commented)[:MAX_TRIED_HEADERS]


def _is_units_row(names: Sequence[Name], spec: LogSpec) -> bool:
    return any(unit_of(n.text) for n in names) and not any(map(spec.roles.is_measured, names))


def _no_header(lines: list[str], index: int) -> Iterator[Candidate]:
    for delimiter in DELIMITERS:
        cells = split_line(lines[index], delimiter)
        # In "50143,5 12,3" the commas are decimal marks.
        if len(cells) > 1 and not (delimiter == "," and re.search(r",\d+\s+-?\d", lines[index])):
            rows = filter(_holds_numbers, lines[index : index + MAX_NUMBERED_TITLES])
            widths = Counter(len(split_line(row, delimiter)) for row in rows)
            yield Candidate(-1, delimiter, (parse_name(""),) * widths.most_common(1)[0][0])


def _first_fit(
    candidates: list[Candidate], lines: list[str], index: int, spec: LogSpec
) -> Header | None:
    rows = [line for line in lines[index : index + SAMPLE_ROWS] if not COMMENT.match(line)]
    is_stated = is_time_of_day(spec.time_format)
    for candidate in candidates:
        if len(cells := split_line(lines[index], candidate.delimiter)) < 2:
            continue
        found = look_alikes(candidate.names, rows, candidate.delimiter, clock_is_stated=is_stated)
        header = place(replace(candidate, look_alikes=found), cells, spec)
        if header and header.fits(cells):
            layout = spec.layout
            if layout and (len(cells) < layout.width or any(cells[layout.width :])):
                raise HeaderError(
                    f"line {index + 1}: {len(cells)} columns, but {spec.options.layout} has "
                    f"{layout.width}",
                    "correct `layout`, or use `columns` in its place",
                )
            time = header.time_text(cells)
            is_time = is_number(time) or spec.style.parts(time) or CLOCK.match(time)
            if header.line or header.parts or is_time:
                return header
    return None


def _with_sample(header: Header, lines: list[str], first_row: int) -> Header:
    """Add where the rows start, the first of them, and which last columns they may leave out."""
    start = header.line or next(
        i for i in range(first_row, len(lines)) if _starts_rows(lines[i], header)
    )
    rows = (line for line in lines[start : start + SAMPLE_ROWS] if not COMMENT.match(line))
    width, used = len(header.names), max(*header.values, *header.time) + 1
    split = (split_line(row, header.delimiter) for row in rows)
    sample = [cells for cells in split if len(cells) >= used and not any(cells[width:])]
    min_cells = width
    while min_cells > used:
        column = ["".join(cells[min_cells - 1 : min_cells]) for cells in sample]
        if all(column) or any(map(is_number, column)):
            break
        min_cells -= 1
    # A note could fill the place of a blank, and shift a number into the value.
    if header.delimiter == SPACE and min_cells > used:
        min_cells = width
    sample = [cells for cells in sample if len(cells) >= min_cells and cells[header.time[0]]]
    return replace(header, min_cells=min_cells, first_line=start + 1, sample=sample)


def _starts_rows(line: str, header: Header) -> bool:
    cells = split_line(line, header.delimiter)
    is_row = header.fits(cells) or (bool(cells) and all(map(_NUMERIC.match, cells)))
    return is_row and not COMMENT.match(line)


def _limit_passed(
    lines: list[str], rows: list[int], candidates: list[Candidate], is_whole_file: bool
) -> str:
    """The limit that hid the header, if one did."""
    for number, line in enumerate(lines, 1):
        if len(line) > 2 * MAX_COLUMNS and not COMMENT.match(line):
            width = max(len(split_line(line, delimiter)) for delimiter in DELIMITERS)
            if width > MAX_COLUMNS:
                cause = f"{width:,} columns pass the limit of {MAX_COLUMNS:,}"
                return f"line {number}: {cause}; save the file with fewer"
    if len(rows) > MAX_NUMBERED_TITLES:
        if re.match(r'[\s"]*[^\W\d_]', lines[rows[-1]]) and not candidates:
            return (
                f"line {rows[-1] + 1}: no header within the limit of {MAX_NUMBERED_TITLES} titles "
                "that hold numbers; start them with #, or number the columns if there is no header"
            )
    elif not is_whole_file and len(lines) - 1 not in rows:
        by_lines = len(lines) > MAX_TITLE_LINES
        limit = f"{MAX_TITLE_LINES:,} lines" if by_lines else f"{MAX_TITLE_BYTES // 1024} KiB"
        return f"no row within the limit of {limit} of titles and comments; remove some"
    return ""


def _no_fit(
    lines: list[str], rows: list[int], candidates: list[Candidate], spec: LogSpec
) -> HeaderError:
    """The most useful thing to say when no row fits a header."""
    # If no names were known, the nearest above the rows were probably meant for the header.
    above = (i for i in reversed(range(max(rows, default=0))) if i not in rows)
    named = candidates or (split for i in above for split in candidates_on(lines[i], i))
    best = min(named, key=lambda split: split.commented, default=None)
    if not (rows := [index for index in rows if best is None or index > best.index]):
        return HeaderError(f"no rows of data up to line {len(lines)}")
    row = lines[rows[0]]
    if best and (candidates or not best.commented):
        return HeaderError(f"line {rows[0] + 1}: {_misfit(row, best, spec)}")
    where = f"line {rows[0] + 1}: {excerpt(row)}"
    if best is None and all(len(split_line(row, delimiter)) < 2 for delimiter in DELIMITERS):
        return HeaderError(f"{where} has one column, but a log needs a time and a value")
    if spec.columns:
        return HeaderError(f"{where} does not fit `columns` or `layout`, and has no header")
    return HeaderError(
        f"{where} has no header above it",
        f"{'set `layout`, or ' * bool(spec.roles.layouts)}"
        f"number the columns, as in columns = {{ time = 1, {spec.roles.measured[0]} = 2 }}",
    )


def _misfit(row: str, candidate: Candidate, spec: LogSpec) -> str:
    times, values = find_roles(candidate, candidate.names, spec)
    roles = {column: role for role, column in times.items()} | values
    width = 1 + max(i for i, name in enumerate(candidate.names) if name.text or i in roles)
    if fault := shape_fault(row, candidate.delimiter, width, width, roles):
        return fault
    cells = split_line(row, candidate.delimiter)
    if words := [cells[i] for i in values if not (is_number(cells[i]) or is_missing(cells[i]))]:
        return f"{excerpt(row)}: the value {excerpt(words[0])} is not a number; check `columns`"
    places = ", ".join(f"{role} in column {i + 1}" for i, role in roles.items())
    return f"{excerpt(row)} does not have {places}; correct `columns`"


def shape_fault(row: str, delimiter: str, fewest: int, most: int, used: Iterable[int]) -> str:
    """What keeps the `used` columns of a row from being parsed, if anything does."""
    cells, padded = split_line(row, delimiter), Table(row.encode(), delimiter).texts(0)
    if min(len(cells), len(padded)) < fewest or any(cells[most:]):
        fault = f"{excerpt(row)} has {len(padded)} column{'s' * (len(padded) != 1)}, not {most}"
        advice = "a number with a comma in it needs quotes, or semicolons between columns"
        return f"{fault}; {advice}" if delimiter == "," and len(cells) > most else fault
    for cell in (padded[column] for column in used):
        if len(cell.encode()) >= MAX_CELL_BYTES:
            return f"the cell {excerpt(cell)} passes the limit of {MAX_CELL_BYTES - 1} bytes"
    return ""
