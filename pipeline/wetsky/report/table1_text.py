"""Table 1 as plain text, Markdown and ECSV."""

import csv
import io
import json
import math
from collections.abc import Sequence

from wetsky.report import text
from wetsky.report.records import SeasonResult
from wetsky.report.table1 import Panel, caption, columns, notes, panels

_STRENGTHS = ("strength_mk2_m", "low", "high", "printed", "paper_mk2_m")
_UNITS = {"height_m": "m", "thickness_m": "m", "frequency_ghz": "GHz", "um_per_mk": "um / mK"}
_UNITS |= dict.fromkeys((*_STRENGTHS, "debiased_mk2_m", "debiased_low", "debiased_high"), "mK2 m")
_NARROWEST_COLUMN = 11  # holds 1,000,000, so that most panels line up


def as_text(results: Sequence[SeasonResult]) -> str:
    return "\n\n".join(
        [caption(results), *map(panel_text, panels(results)), "\n".join(notes(results))]
    )


def panel_text(panel: Panel) -> str:
    n_heights = len(panel.heights)
    lines = [["", *panel.heights * len(panel.seasons)], *panel.lines()]
    widths = [len(cell) + 2 for line in lines for cell in line[1:]]
    width = max(_NARROWEST_COLUMN, *widths, *(len(name) // n_heights + 3 for name in panel.seasons))
    names = "".join("  " + f" {name} ".center(width * n_heights - 2, "-") for name in panel.seasons)
    body = [line[0].ljust(4) + "".join(cell.rjust(width) for cell in line[1:]) for line in lines]
    return "\n".join([panel.title, " " * 4 + names, *body])


def as_markdown(results: Sequence[SeasonResult]) -> bytes:
    blocks = [f"**Table 1.** {caption(results)}."]
    for panel in panels(results):
        header = [f"{name}, {height}" for name in panel.seasons for height in panel.heights]
        rows = [
            [quartile, *(f"{c.value} ({c.interval})" if c.interval else c.value for c in cells)]
            for quartile, cells in panel.rows.items()
        ]
        lines = [
            f"| {' | '.join(map(text.markdown, row))} |" for row in [["Quartile", *header], *rows]
        ]
        lines.insert(1, "|---" + "|--:" * len(header) + "|")
        blocks += [panel.title, "\n".join(lines)]
    blocks.append("\n".join(f"- {text.markdown(note)}" for note in notes(results)))
    return ("\n\n".join(blocks) + "\n").encode()


def as_ecsv(results: Sequence[SeasonResult]) -> bytes:
    """ECSV 1.0, written here as importing astropy takes as long as drawing every figure.

    The header is YAML, which takes JSON's quoting.
    """
    table = columns(results)
    header = ["%ECSV 1.0", "---", "datatype:"]
    for name, values in table.items():
        unit = f" unit: {_UNITS[name]}," if name in _UNITS else ""
        header.append(f"- {{name: {name},{unit} datatype: {_datatype(name, values[0])}}}")
    meta = {"caption": caption(results), "notes": notes(results)}
    header += [f"meta: {_ascii_yaml(meta)}", "schema: astropy-2.0"]
    buffer = io.StringIO()
    buffer.writelines(f"# {line}\n" for line in header)
    buffer.write(" ".join(table) + "\n")
    # Quoted text cannot pass for a comment, and an empty cell is a masked one.
    writer = csv.writer(buffer, delimiter=" ", lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    cells = ([_ecsv_cell(name, value) for value in values] for name, values in table.items())
    writer.writerows(zip(*cells, strict=True))
    return buffer.getvalue().encode()


def _datatype(name: str, value: object) -> str:
    if name in _UNITS:
        return "float64"
    return "string" if isinstance(value, str) else "int64" if type(value) is int else "bool"


def _ecsv_cell(name: str, value: object) -> object:
    if not isinstance(value, float):
        return value
    return "" if name.startswith("debiased") and math.isnan(value) else float(value)


def _ascii_yaml(value: object) -> str:
    """JSON would split a rare character into two halves, which YAML does not join again."""
    quoted = json.dumps(value, ensure_ascii=False)
    return "".join(each if each.isascii() else _yaml_escape(ord(each)) for each in quoted)


def _yaml_escape(code_point: int) -> str:
    return f"\\u{code_point:04x}" if code_point <= 0xFFFF else f"\\U{code_point:08x}"
