"""Table 1 in LaTeX that needs no package, and fits a one-column page of the article class."""

from collections.abc import Sequence
from dataclasses import replace

from wetsky.report.latex import can_typeset, escaped
from wetsky.report.records import SeasonResult
from wetsky.report.table1 import SEASONS_ACROSS, Panel, caption, notes, panels

# That page, in \footnotesize type.
_WIDTH_PT, _DIGIT_PT, _LETTER_PT, _COLUMN_GAP_PT = 345, 4.25, 4.8, 8
_LINES_IN_FLOAT = 44  # a float cannot break across pages
_LETTERS_IN_LINE = 80
_PANEL_HEAD_LINES = 4


def as_latex(results: Sequence[SeasonResult]) -> bytes:
    """A season whose name LaTeX cannot set goes by its number, and a comment gives the name."""
    lines, named = [], []
    for number, result in enumerate(results, 1):
        if not can_typeset(result.name):
            lines.append(f"% season {number} is {' '.join(result.name.split())}")
            result = replace(result, name=f"season {number}")
        named.append(result)

    blocks = [(_tabular(p), len(p.lines()) + _PANEL_HEAD_LINES) for p in _narrow_panels(named)]
    blocks += [([_paragraph(note)], len(note) // _LETTERS_IN_LINE + 1) for note in notes(named)]
    lines += _opening(rf"$A h^{{8/3}}${escaped(caption(named, quantity=''))}.")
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
        cells = [rf"\multicolumn{{{n_heights}}}{{c}}{{{escaped(name)}}}" for name in panel.seasons]
        title, names = panel.title, [" & ".join(["", *cells]) + r" \\"]
    return [
        rf"{escaped(title)}\par\smallskip",
        rf"\begin{{tabular}}{{l{'r' * n_columns}}} \hline",
        *names,
        " & ".join(["Quartile", *panel.heights * len(panel.seasons)]) + r" \\ \hline",
        *(" & ".join(map(escaped, line)) + r" \\" for line in panel.lines()),
        r"\hline",
        r"\end{tabular}\par\medskip",
    ]


def _paragraph(note: str) -> str:
    return rf"{{\raggedright {escaped(note)}\par}}"
