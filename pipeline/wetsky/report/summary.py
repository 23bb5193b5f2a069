"""A season's fit, intake and settings put together: its summary.json, and its line of text."""

import math
from dataclasses import dataclass
from typing import Any

from wetsky.arrays import Floats
from wetsky.clock import iso_time
from wetsky.formats.manifest import json_bytes
from wetsky.report.fonts import can_draw
from wetsky.report.records import Collected, SeasonFit, SeasonResult
from wetsky.report.table1 import has_range, strength_cells
from wetsky.report.text import can_typeset, counted, three_figures
from wetsky.stats.estimate import Estimate, Layers
from wetsky.store.step import Intake, Products

FORMAT_VERSION = 1


@dataclass(frozen=True)
class SeasonContext:
    """What is known of a season before any of its files is read."""

    name: str
    kind: str
    settings: dict[str, Any]
    table: dict[str, Any]  # with its frequency settled
    layers: Layers
    to_table: float  # the factor on A that takes it to the table's frequency
    n_excluded: int
    warnings: list[str]  # from the search for raw files


def summarise(
    season: SeasonContext, fit: SeasonFit, collected: Collected[Any] | None
) -> SeasonResult:
    """`collected` is None for a season that is given as quartiles."""
    warnings = [*season.warnings, *(collected.warnings if collected else []), *fit.warnings]
    keys: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "season": season.name,
        "kind": season.kind,
        "synthetic": fit.synthetic,
        **_intake_keys(collected),
        "n_excluded": season.n_excluded,
        "warnings": warnings + _product_warnings(season, fit),
        **_estimate_keys(fit.paper),
        "estimate": season.table["estimate"] if fit.debiased else "paper",
        "debiased": fit.debiased and _estimate_keys(fit.debiased) | fit.debiased_details,
        **({} if fit.debiased else {"debiased_reason": fit.debiased_reason}),
        **fit.summary,
        "settings": season.settings,
        "table": season.table,
        "scaling_to_table": season.to_table,
    }
    keys["rejected"] += _rejections(fit.rejected)
    keys["quartiles"] |= fit.more_quartiles
    return SeasonResult(
        name=season.name,
        summary=keys,
        paper=fit.paper,
        debiased=fit.debiased,
        distributions=fit.distributions,
        description=fit.description,
        layers=season.layers,
        table_frequency_ghz=season.table["frequency_ghz"],
        to_table=season.to_table,
        one_estimate=fit.one_estimate,
    )


def write_summary(result: SeasonResult) -> Products:
    return {f"{result.name}/summary.json": json_bytes(result.summary)}


def write_file_list(season: str, intake: Intake) -> Products:
    """What was read and what was rejected. It is not published, as the summary holds the same."""
    listed = {"read": list(intake.spans_s), "rejected": _rejections(intake.rejected)}
    return {f"{season}/files.json": json_bytes(listed)}


def season_line(result: SeasonResult) -> str:
    """One line for the terminal: the measured quartiles, each estimate, and why they differ."""
    summary, description = result.summary, result.description
    source = counted(summary["n_used"], description.sample) if summary["n_used"] else "given"
    rejected = f", {len(summary['rejected']):,} rejected" if summary["rejected"] else ""
    limited = description.measured in description.limited
    quartiles = ", ".join(
        "< " * (limited and lost) + three_figures(value)
        for value, lost in zip(
            summary["quartiles"][description.measured], summary["upper_limit"], strict=True
        )
    )
    thickness_m, height_m = result.layers.thicknesses_m[0], result.layers.middle_height_m
    medians = []
    for words, estimate in result.shown.items():
        cell = strength_cells(result, estimate, thickness_m, height_m)[1]
        ranged = f", range {cell.interval}" if has_range(estimate) and cell.interval else ""
        medians.append(f"{cell.value} mK² m" + f" ({words})" * bool(words) + ranged)
    return (
        f"{result.label}: quartiles {quartiles} {description.unit} ({source}{rejected}). "
        f"Median A h^8/3 at {height_m:g} m: {', '.join(medians)}. {result.difference}"
    ).rstrip()


def _product_warnings(season: SeasonContext, fit: SeasonFit) -> list[str]:
    """Where the products cannot show what the workflow asks for."""
    warnings = []
    if season.table["estimate"] == "debiased" and not fit.debiased:
        reason = f" ({fit.debiased_reason.rstrip('.')})" if fit.debiased_reason else ""
        warnings.append(
            f"has no debiased estimate{reason}, so its values are by the paper's recipe"
        )
    able = {"the figures": can_draw(season.name), "table1.tex": can_typeset(season.name)}
    if unable := [product for product, is_able in able.items() if not is_able]:
        warnings.append(
            f"its name has characters that {' and '.join(unable)} cannot show, so there it "
            "goes by its number in the table"
        )
    return warnings


def _intake_keys(collected: Collected[Any] | None) -> dict[str, Any]:
    """The keys that say what was read, and what was left out."""
    if collected is None:
        return {"n_used": 0, "n_files": 0, "rejected": [], "cuts": {}, "read_as": []}
    return {
        "n_used": len(collected.time_us),
        "n_files": collected.n_files,
        "start": iso_time(collected.time_us[0]),
        "end": iso_time(collected.end_us),
        "coverage": collected.coverage,
        "rejected": _rejections(collected.rejected),
        "cuts": collected.cuts,
        "read_as": collected.how_read,
    }


def _estimate_keys(fit: Estimate) -> dict[str, Any]:
    """The keys that each estimate has."""
    return {
        "quartiles": {name: _numbers(found.value) for name, found in fit.quartiles.items()},
        "intervals": {
            name: {"low": _numbers(found.low), "high": _numbers(found.high)}
            for name, found in fit.quartiles.items()
        },
        "upper_limit": fit.upper_limit.tolist(),
    }


def _numbers(values: Floats) -> list[float | None]:
    """JSON has no NaN."""
    return [None if math.isnan(value) else value for value in values.tolist()]


def _rejections(rejected: dict[str, str]) -> list[dict[str, str]]:
    return [{"file": name, "reason": why} for name, why in rejected.items()]
