"""Units that a text file declares apart from its line of names."""

import re
from collections.abc import Iterator
from itertools import islice, takewhile

from wetsky.errors import DataError
from wetsky.formats.logs.columns import Header
from wetsky.formats.logs.names import bare, excerpt, unit_of
from wetsky.formats.logs.summary import Notice
from wetsky.formats.text.cells import SPACE, split_line

ECSV_START = "# %ECSV"


def with_declared_units(lines: list[str]) -> tuple[str, list[str]]:
    """The name of the format, and the top lines with the header written as "name (unit)"."""
    if split_line(lines[0], ",")[0] == "TOA5":
        # Campbell's four lines: the logger, the names, the units, and how each was sampled.
        four = list(islice((i for i, line in enumerate(lines) if line.strip(" ,")), 4))
        if len(four) == 4:
            names, units = (split_line(lines[i], ",") for i in four[1:3])
            return "TOA5", [*[""] * four[3], names_line(names, units, ","), *lines[four[3] + 1 :]]
    if lines[0].startswith(ECSV_START):
        from astropy.table.meta import YamlParseError, get_header_from_yaml

        comments = list(takewhile(lambda line: line.startswith("#"), lines))
        try:
            header = get_header_from_yaml(line[2:] for line in comments[1:] if line[1:2] != "#")
            names = [str(column["name"]) for column in header["datatype"]]
            units = [str(column.get("unit") or "") for column in header["datatype"]]
        except (YamlParseError, KeyError, TypeError, AttributeError):
            raise DataError("the ECSV header is damaged, so its units are unknown") from None
        delimiter, rest = header.get("delimiter", SPACE), lines[len(comments) :]
        if rest and split_line(rest[0], delimiter) != names:
            raise DataError(f"line {len(comments) + 1}: the names differ from the ECSV header's")
        return "ECSV", [*[""] * len(comments), names_line(names, units, delimiter), *rest[1:]]
    return "text", lines


def names_line(names: list[str], units: list[str], delimiter: str) -> str:
    units = units + [""] * len(names)
    texts = (f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=False))
    return delimiter.join('"' + " ".join(text.replace('"', " ").split()) + '"' for text in texts)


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
