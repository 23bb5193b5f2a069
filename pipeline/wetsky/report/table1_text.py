"""Table 1 as plain text, CSV, Markdown, ECSV and LaTeX."""

import csv
import io
import json
import math
from collections.abc import Sequence
from dataclasses import replace

from wetsky.report import text
from wetsky.report.left_out import LeftOut
from wetsky.report.records import SeasonResult
from wetsky.report.table1 import SEASONS_ACROSS, Panel, caption, columns, notes, panels
from wetsky.store.step import Products

_STRENGTHS = ("strength_mk2_m", "low", "high", "printed", "paper_mk2_m")
_UNITS = {"height_m": "m", "thickness_m": "m", "frequency_ghz": "GHz", "um_per_mk": "um / mK"}
_DEBIASED = [f"debiased_{end}" for end in ("mk2_m", "low", "high", "range_low", "range_high")]
_UNITS |= dict.fromkeys((*_STRENGTHS, *_DEBIASED), "mK2 m")
_NARROWEST_COLUMN = 11  # holds 1,000,000, so that most panels line up
# A one-column LaTeX page, in \footnotesize type.
_WIDTH_PT, _DIGIT_PT, _LETTER_PT, _COLUMN_GAP_PT = 345, 4.25, 4.8, 8
_LINES_IN_FLOAT = 44  # a float cannot break across pages
_LETTERS_IN_LINE = 80
_PANEL_HEAD_LINES = 4


def write_table1(results: Sequence[SeasonResult], left_out: LeftOut) -> Products:
    return {
        "table1.csv": text.csv_bytes(columns(results)),
        "table1.ecsv": as_ecsv(results, left_out),
        "table1.md": as_markdown(results, left_out),
        "table1.tex": as_latex(results, left_out),
    }


def as_text(results: Sequence[SeasonResult], left_out: LeftOut) -> str:
    return "\n\n".join(
        [caption(results), *map(panel_text, panels(results)), "\n".join(notes(results, left_out))]
    )


def panel_text(panel: Panel) -> str:
    n_heights = len(panel.heights)
    lines = [["", *panel.heights * len(panel.seasons)], *panel.lines()]
    widths = [len(cell) + 2 for line in lines for cell in line[1:]]
    width = max(_NARROWEST_COLUMN, *widths, *(len(name) // n_heights + 3 for name in panel.seasons))
    names = "".join("  " + f" {name} ".center(width * n_heights - 2, "-") for name in panel.seasons)
    body = [line[0].ljust(4) + "".join(cell.rjust(width) for cell in line[1:]) for line in lines]
    return "\n".join([panel.title, " " * 4 + names, *body])


def as_markdown(results: Sequence[SeasonResult], left_out: LeftOut) -> bytes:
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
    blocks.append("\n".join(f"- {text.markdown(note)}" for note in notes(results, left_out)))
    return ("\n\n".join(blocks) + "\n").encode()


def as_ecsv(results: Sequence[SeasonResult], left_out: LeftOut) -> bytes:
    """ECSV 1.0, written here as importing astropy would slow a nightly run by a sixth.

    The header is YAML, which takes JSON's quoting.
    """
    table = columns(results)
    header = ["%ECSV 1.0", "---", "datatype:"]
    for name, values in table.items():
        unit = f" unit: {_UNITS[name]}," if name in _UNITS else ""
        header.append(f"- {{name: {name},{unit} datatype: {_datatype(name, values[0])}}}")
    meta = {"caption": caption(results), "notes": notes(results, left_out)}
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
    return "".join(
        each if each.isascii() else ("\\U%08x" if each > "\uffff" else "\\u%04x") % ord(each)
        for each in json.dumps(value, ensure_ascii=False)
    )


def as_latex(results: Sequence[SeasonResult], left_out: LeftOut) -> bytes:
    """LaTeX that needs no package, and fits a one-column page of the article class.

    A season whose name LaTeX cannot set goes by its number, and a comment gives the name.
    """
    lines, named = [], []
    for number, result in enumerate(results, 1):
        if not text.can_typeset(result.name):
            lines.append(f"% season {number} is {' '.join(result.name.split())}")
            result = replace(result, name=f"season {number}")
        named.append(result)

    blocks = [(_tabular(p), len(p.lines()) + _PANEL_HEAD_LINES) for p in _narrow_panels(named)]
    for note in notes(named, left_out):
        paragraph = rf"{{\raggedright {text.latex(note)}\par}}"
        blocks.append(([paragraph], len(note) // _LETTERS_IN_LINE + 1))
    lines += _opening(rf"$A h^{{8/3}}${text.latex(caption(named, quantity=''))}.")
    lines_left = _LINES_IN_FLOAT
    for block, n_lines in blocks:
        if n_lines > lines_left:
            lines += [r"\end{table*}", *_opening("Continued.", same_number=True)]
            lines_left = _LINES_IN_FLOAT
        lines += block
        lines_left -= n_lines
    return ("\n".join([*lines, r"\end{table*}"]) + "\n").encode()


def _opening(words: str, *, same_number: bool = False) -> list[str]:
    counter = [r"\addtocounter{table}{-1}"] if same_number else []
    style = rf"\centering\footnotesize\setlength{{\tabcolsep}}{{{_COLUMN_GAP_PT / 2:g}pt}}"
    style += r"\renewcommand{\arraystretch}{1.15}"
    return [r"\begin{table*}", *counter, rf"\caption{{{words}}}\smallskip", style]


def _narrow_panels(results: Sequence[SeasonResult]) -> list[Panel]:
    """The paper's layout if it fits; else one season across, with as many heights as fit."""
    heights_m = results[0].layers.heights_m
    layouts = [(SEASONS_ACROSS, len(heights_m)), *((1, n) for n in range(len(heights_m), 0, -1))]
    for across, n_heights in layouts:
        made = [
            panel
            for start in range(0, len(heights_m), n_heights)
            for panel in panels(results, across, heights_m[start : start + n_heights])
        ]
        if all(_width_pt(panel) <= _WIDTH_PT for panel in made):
            break
    return made


def _width_pt(panel: Panel) -> float:
    """A little over the true width, as a comma is narrower than a digit."""
    n_heights = len(panel.heights)
    lines = [["Quartile", *panel.heights * len(panel.seasons)], *panel.lines()]
    side, *widths = (
        _DIGIT_PT * max(map(len, cells)) + _COLUMN_GAP_PT for cells in zip(*lines, strict=True)
    )
    if len(panel.seasons) == 1:  # whose name can wrap
        return side + sum(widths)
    return side + sum(
        max(sum(widths[index * n_heights :][:n_heights]), _LETTER_PT * len(name) + _COLUMN_GAP_PT)
        for index, name in enumerate(panel.seasons)
    )


def _tabular(panel: Panel) -> list[str]:
    n_heights, n_columns = len(panel.heights), len(panel.heights) * len(panel.seasons)
    if len(panel.seasons) == 1:
        title, names = f"{panel.seasons[0]}. {panel.title}", []
    else:
        cells = [
            rf"\multicolumn{{{n_heights}}}{{c}}{{{text.latex(name)}}}" for name in panel.seasons
        ]
        title, names = panel.title, [" & ".join(["", *cells]) + r" \\"]
    return [
        rf"{text.latex(title)}\par\smallskip",
        rf"\begin{{tabular}}{{l{'r' * n_columns}}} \hline",
        *names,
        " & ".join(["Quartile", *panel.heights * len(panel.seasons)]) + r" \\ \hline",
        *(" & ".join(map(text.latex, line)) + r" \\" for line in panel.lines()),
        r"\hline",
        r"\end{tabular}\par\medskip",
    ]
