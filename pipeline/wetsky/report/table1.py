"""What Table 1 holds: long form for programs, and panels in the paper's layout for people."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wetsky.report.left_out import LeftOut, left_out_notes
from wetsky.report.records import ESTIMATE_WORDS, SeasonResult, conversion_of, excess_of
from wetsky.report.text import three_figures
from wetsky.stats.estimate import Estimate
from wetsky.stats.quartiles import QUARTILES, Quartiles

SEASONS_ACROSS = 2  # as in the paper; more would not fit a page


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
    rows = [
        _row(result, thickness_m, index, height_m)
        for result in results
        for thickness_m in result.layers.thicknesses_m
        for index in range(len(QUARTILES))
        for height_m in result.layers.heights_m
    ]
    table = {name: [row[name] for row in rows] for name in rows[0]}
    if all(map(math.isnan, table["printed"])):
        del table["printed"]
    return table


def _row(result: SeasonResult, thickness_m: float, index: int, height_m: float) -> dict[str, Any]:
    leading = result.strength_mk2_m(thickness_m, height_m)
    debiased, debiased_limit = Quartiles.given([math.nan] * 3), None
    bounds, conversion = debiased, conversion_of(result.summary, result.leading)
    if result.debiased:
        bounds = result.range_mk2_m(thickness_m, height_m, result.debiased)
        debiased = result.strength_mk2_m(thickness_m, height_m, result.debiased)
        debiased_limit = bool(result.debiased.upper_limit[index])
    printed = result.printed_mk2_m(height_m)
    return {
        "season": result.name,
        "quartile": QUARTILES[index],
        "height_m": height_m,
        "thickness_m": thickness_m,
        "strength_mk2_m": leading.value[index],
        "low": leading.low[index],
        "high": leading.high[index],
        "printed": printed[index] if printed else math.nan,
        "upper_limit": bool(result.fit.upper_limit[index]),
        "frequency_ghz": result.table_frequency_ghz,
        "um_per_mk": conversion.get("um_per_mk", math.nan),
        "conversion": conversion.get("source", ""),
        "synthetic": result.synthetic,
        "estimate": result.leading,
        "paper_mk2_m": result.strength_mk2_m(thickness_m, height_m, result.paper).value[index],
        "paper_upper_limit": bool(result.paper.upper_limit[index]),
        "debiased_mk2_m": debiased.value[index],
        "debiased_low": debiased.low[index],
        "debiased_high": debiased.high[index],
        "debiased_upper_limit": debiased_limit,
        "debiased_range_low": bounds.low[index],
        "debiased_range_high": bounds.high[index],
    }


def panels(
    results: Sequence[SeasonResult],
    across: int = SEASONS_ACROSS,
    heights_m: Sequence[float] | None = None,
) -> list[Panel]:
    """For each group of seasons and each thickness, a panel for each estimate."""
    heights_m = heights_m or results[0].layers.heights_m
    made = []
    for start in range(0, len(results), across):
        group = results[start : start + across]
        for thickness_m in results[0].layers.thicknesses_m:
            for words, members in _by_estimate(group).items():
                cells = [
                    strength_cells(result, estimate, thickness_m, height_m)
                    for result, estimate in members
                    for height_m in heights_m
                ]
                measured = any(r.rests_on_measured_layer(e) for r, e in members)
                title = f"Layer thickness {thickness_m:g} m{' where not measured' * measured}"
                title += f", {words}" if words else ""
                made.append(_panel(title, [result for result, _ in members], heights_m, cells))
        printed = [result.printed_mk2_m(height_m) for result in group for height_m in heights_m]
        if any(printed):
            cells = [
                [Cell(f"{value:,.9g}") for value in values] if values else [Cell("–")] * 3
                for values in printed
            ]
            made.append(_panel("As printed", group, heights_m, cells))
    return made


def _by_estimate(group: Sequence[SeasonResult]) -> dict[str, list[tuple[SeasonResult, Estimate]]]:
    """The seasons that have each estimate, under the words for it; the leading one first."""
    order = sorted(ESTIMATE_WORDS, key=lambda name: name != group[0].summary["table"]["estimate"])
    found: dict[str, list[tuple[SeasonResult, Estimate]]] = {ESTIMATE_WORDS[n]: [] for n in order}
    for result in group:
        for words, estimate in result.shown.items():
            found.setdefault(words, []).append((result, estimate))
    return {words: members for words, members in found.items() if members}


def _panel(
    title: str, group: Sequence[SeasonResult], heights_m: Sequence[float], cells: list[list[Cell]]
) -> Panel:
    return Panel(
        title=title,
        seasons=[result.label for result in group],
        heights=[f"{height_m:g} m" for height_m in heights_m],
        rows={f"{q}%": [column[i] for column in cells] for i, q in enumerate(QUARTILES)},
    )


def strength_cells(
    result: SeasonResult, estimate: Estimate, thickness_m: float, height_m: float
) -> list[Cell]:
    """One for each quartile, with the estimate's range if it has one, or else its interval."""
    strength = result.range_mk2_m(thickness_m, height_m, estimate)
    cells, parts = [], (strength.value, strength.low, strength.high, estimate.upper_limit)
    for value, low, high, limit in zip(*parts, strict=True):
        interval = "" if math.isnan(low) else f"{three_figures(low)}–{three_figures(high)}"
        shown = three_figures(value)
        cells.append(Cell(f"< {shown}") if limit else Cell(shown, interval))
    return cells


def has_intervals(estimate: Estimate) -> bool:
    return bool((np.isfinite(estimate.strengths_mk2_m[0][0].low) & ~estimate.upper_limit).any())


def has_range(estimate: Estimate) -> bool:
    return estimate.layer_margins is not None and not estimate.upper_limit.all()


def beside_other_kinds(
    results: Sequence[SeasonResult], result: SeasonResult, name: str
) -> float | None:
    """The factor by which 9 µm/mK raises this estimate, if the table also has another kind."""
    return (
        excess_of(result.summary, name) if len({r.summary["kind"] for r in results}) > 1 else None
    )


def key_notes(results: Sequence[SeasonResult]) -> list[str]:
    """What the marks in the cells mean, for those that appear."""
    shown = [each for result in results for each in result.shown.values()]
    lines = []
    if ranged := any(map(has_range, shown)):
        lines.append(
            "To compare sites, quote the debiased range, or a season's only one. It is a 95% range "
            "for the weather, the layer's shape and the wind together."
        )
    given = [
        result.name
        for result in results
        if "resampling" not in result.summary and any(map(has_range, result.shown.values()))
    ]
    if given:
        lines.append(
            f"The ranges of {', '.join(given)} leave out the weather, as given quartiles have no "
            "confidence interval."
        )
    if any(has_intervals(each) and each.layer_margins is None for each in shown):
        confidence = results[0].summary["table"]["confidence"]
        lines.append(
            f"{'Other ranges' if ranged else 'Ranges'} are {100 * confidence:g}% confidence "
            f"intervals{', for the weather alone' * ranged}."
        )
    lines += [
        f"At 9 µm/mK, {result.name} stands {excess:.1f} times higher than by today's spectroscopy, "
        "and so beside the other kinds of season."
        for result in results
        if (excess := beside_other_kinds(results, result, "paper"))
    ]
    if any(each.upper_limit.any() for each in shown):
        lines.append("A value marked < is lost in noise and is an upper limit.")
    return lines


def facts(result: SeasonResult) -> list[str]:
    """The factors and assumptions behind one season's cells."""
    found = list(result.description.table_facts)
    if (own_ghz := result.summary["settings"]["frequency_ghz"]) != result.table_frequency_ghz:
        law = "ν⁴" if result.summary["table"]["frequency_scaling"] == "nu4" else "am spectroscopy"
        found.append(f"scaled from {own_ghz:g} GHz by {result.to_table:.3g} ({law})")
    if result.layers.outer_scale_m:
        found.append(f"outer scale {result.layers.outer_scale_m:g} m")
    return found


def notes(results: Sequence[SeasonResult], left_out: LeftOut) -> list[str]:
    """What a reader must know beside the numbers."""
    lines = left_out_notes(left_out) + key_notes(results)
    for result in results:
        own = facts(result)
        sentences = [f"{'; '.join(own)}." if own else "", result.difference]
        if any(sentences):
            lines.append(f"{result.name}: {' '.join(filter(None, sentences))}")
    return lines


def caption(results: Sequence[SeasonResult], quantity: str = "A h^8/3") -> str:
    frequency_ghz = results[0].table_frequency_ghz
    return f"{quantity} in mK² m (Rayleigh-Jeans) at {frequency_ghz:g} GHz, by layer height"
