"""Table 1: long form for programs, and the paper's layout for people."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from wetsky.report import text
from wetsky.report.records import SeasonResult
from wetsky.stats.quartiles import QUARTILES

_SEASONS_ACROSS = 2  # as in the paper; more would not fit a page
_UNITS = {"height_m": "m", "thickness_m": "m", "frequency_ghz": "GHz", "um_per_mk": "um / mK"}
_UNITS |= dict.fromkeys(("strength_mk2_m", "low", "high", "printed"), "mK2 m")


@dataclass(frozen=True)
class Cell:
    value: str
    interval: str = ""


@dataclass(frozen=True)
class Panel:
    """Quartiles down the side; seasons, and heights under each, across the top."""

    title: str
    seasons: list[str]
    heights: list[str]
    rows: dict[str, list[Cell]]

    def lines(self) -> list[list[str]]:
        """The body, with intervals on lines of their own."""
        lines = []
        for label, cells in self.rows.items():
            lines.append([label, *(cell.value for cell in cells)])
            if any(cell.interval for cell in cells):
                lines.append(["", *(cell.interval for cell in cells)])
        return lines


def columns(results: Sequence[SeasonResult]) -> dict[str, list[Any]]:
    """One row for each season, thickness, quartile and height."""
    rows = []
    for result in results:
        conversion = result.summary.get("conversion", {})
        for thickness_m in result.layers.thicknesses_m:
            for index, quartile in enumerate(QUARTILES):
                for height_m in result.layers.heights_m:
                    strength = result.strength_mk2_m(thickness_m, height_m)
                    printed = result.printed_mk2_m(height_m)
                    rows.append(
                        {
                            "season": result.name,
                            "quartile": quartile,
                            "height_m": height_m,
                            "thickness_m": thickness_m,
                            "strength_mk2_m": strength.value[index],
                            "low": strength.low[index],
                            "high": strength.high[index],
                            "printed": printed[index] if printed else math.nan,
                            "upper_limit": bool(result.fit.upper_limit[index]),
                            "frequency_ghz": result.table_frequency_ghz,
                            "um_per_mk": conversion.get("um_per_mk", math.nan),
                            "conversion": conversion.get("source", ""),
                            "synthetic": result.synthetic,
                        }
                    )
    table = {name: [row[name] for row in rows] for name in rows[0]}
    if all(map(math.isnan, table["printed"])):
        del table["printed"]
    return table


def panels(results: Sequence[SeasonResult], across: int = _SEASONS_ACROSS) -> list[Panel]:
    heights_m = results[0].layers.heights_m
    made = []
    for start in range(0, len(results), across):
        group = results[start : start + across]
        titled = {
            f"Layer thickness {thickness_m:g} m": [
                _cells(result, thickness_m, height_m) for result in group for height_m in heights_m
            ]
            for thickness_m in results[0].layers.thicknesses_m
        }
        printed = [result.printed_mk2_m(height_m) for result in group for height_m in heights_m]
        if any(printed):
            titled["As printed"] = [
                [Cell(f"{value:,.9g}") for value in values] if values else [Cell("–")] * 3
                for values in printed
            ]
        made += [
            Panel(
                title=title,
                seasons=[label(result) for result in group],
                heights=[f"{height_m:g} m" for height_m in heights_m],
                rows={f"{q}%": [column[i] for column in cells] for i, q in enumerate(QUARTILES)},
            )
            for title, cells in titled.items()
        ]
    return made


def label(result: SeasonResult) -> str:
    return f"{result.name} (synthetic)" if result.synthetic else result.name


def _cells(result: SeasonResult, thickness_m: float, height_m: float) -> list[Cell]:
    strength = result.strength_mk2_m(thickness_m, height_m)
    cells = []
    for value, low, high, limit in zip(
        strength.value, strength.low, strength.high, result.fit.upper_limit, strict=True
    ):
        interval = f"{text.three_figures(low)}–{text.three_figures(high)}"
        shown = text.three_figures(value)
        cells.append(
            Cell(f"< {shown}") if limit else Cell(shown, "" if math.isnan(low) else interval)
        )
    return cells


def notes(results: Sequence[SeasonResult]) -> list[str]:
    """What a reader must know beside the numbers."""
    lines = []
    resampled = [r.summary["resampling"] for r in results if "resampling" in r.summary]
    if resampled:
        lines.append(f"Ranges are {100 * resampled[0]['confidence']:g}% confidence intervals.")
    if any(result.fit.upper_limit.any() for result in results):
        lines.append("A value marked < is lost in receiver noise and is an upper limit.")
    for result in results:
        facts = list(result.description.table_facts)
        if (own_ghz := result.summary["settings"]["frequency_ghz"]) != result.table_frequency_ghz:
            law = (
                "ν⁴" if result.summary["table"]["frequency_scaling"] == "nu4" else "am spectroscopy"
            )
            facts.append(f"scaled from {own_ghz:g} GHz by {result.to_table:.3g} ({law})")
        if result.layers.outer_scale_m:
            facts.append(f"outer scale {result.layers.outer_scale_m:g} m")
        if facts:
            lines.append(f"{result.name}: {'; '.join(facts)}.")
    return lines


def caption(results: Sequence[SeasonResult], quantity: str = "A h^8/3") -> str:
    frequency_ghz = results[0].table_frequency_ghz
    return f"{quantity} in mK² m (Rayleigh-Jeans) at {frequency_ghz:g} GHz, by layer height"


def as_ecsv(results: Sequence[SeasonResult]) -> bytes:
    from astropy.table import Table

    table = Table(columns(results), meta={"caption": caption(results), "notes": notes(results)})
    for name in _UNITS.keys() & set(table.colnames):
        table[name].unit = _UNITS[name]
    buffer = io.StringIO()
    table.write(buffer, format="ascii.ecsv")
    return buffer.getvalue().encode()


def as_text(results: Sequence[SeasonResult]) -> str:
    return "\n\n".join(
        [caption(results), *map(panel_text, panels(results)), "\n".join(notes(results))]
    )


def panel_text(panel: Panel) -> str:
    n_heights = len(panel.heights)
    lines = [["", *panel.heights * len(panel.seasons)], *panel.lines()]
    widths = [len(cell) + 2 for line in lines for cell in line[1:]]
    width = max(11, *widths, *(len(name) // n_heights + 3 for name in panel.seasons))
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


def as_latex(results: Sequence[SeasonResult]) -> bytes:
    heading = text.latex(" ".join([f"{caption(results, quantity='')}.", *notes(results)]))
    lines = [r"\begin{table*}", r"\centering\small", rf"\caption{{$A h^{{8/3}}${heading}}}"]
    for panel in panels(results):
        n_heights, n_columns = len(panel.heights), len(panel.heights) * len(panel.seasons)
        names = [
            rf"\multicolumn{{{n_heights}}}{{c}}{{{text.latex(name)}}}" for name in panel.seasons
        ]
        lines += [
            rf"\begin{{tabular}}{{l{'r' * n_columns}}}",
            rf"\multicolumn{{{n_columns + 1}}}{{l}}{{{panel.title}}} \\ \hline",
            " & ".join(["", *names]) + r" \\",
            " & ".join(["Quartile", *panel.heights * len(panel.seasons)]) + r" \\ \hline",
            *(" & ".join(map(text.latex, line)) + r" \\" for line in panel.lines()),
            r"\hline",
            r"\end{tabular}\par\medskip",
        ]
    return ("\n".join([*lines, r"\end{table*}"]) + "\n").encode()
