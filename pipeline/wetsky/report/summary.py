"""The parts of a season's summary.json."""

import math
from typing import Any

import numpy as np

from wetsky.arrays import Floats
from wetsky.clock import iso_time
from wetsky.report.records import Collected, SeasonResult
from wetsky.report.table1 import strength_cells
from wetsky.report.text import counted, three_figures
from wetsky.stats.estimate import Estimate
from wetsky.stats.quartiles import QUARTILES

FORMAT_VERSION = 1


def numbers(values: Floats) -> list[float | None]:
    """JSON has no NaN."""
    return [None if math.isnan(value) else value for value in values.tolist()]


def plain_quartiles(values: Floats) -> list[float] | None:
    """Of the values that exist; None if none does."""
    found = values[np.isfinite(values)]
    return np.percentile(found, QUARTILES).tolist() if len(found) else None


def rejections(rejected: dict[str, str]) -> list[dict[str, str]]:
    return [{"file": name, "reason": why} for name, why in rejected.items()]


def intake(collected: Collected[Any] | None) -> dict[str, Any]:
    """The keys that say what was read, and what was left out."""
    if collected is None:
        return {"n_used": 0, "n_files": 0, "rejected": [], "cuts": {}, "read_as": []}
    return {
        "n_used": len(collected.time_us),
        "n_files": collected.n_files,
        "start": iso_time(collected.time_us[0]),
        "end": iso_time(collected.end_us),
        "coverage": collected.coverage,
        "rejected": rejections(collected.rejected),
        "cuts": collected.cuts,
        "read_as": collected.how_read,
    }


def fitted(fit: Estimate) -> dict[str, Any]:
    """The keys that each estimate has."""
    return {
        "quartiles": {name: numbers(found.value) for name, found in fit.quartiles.items()},
        "intervals": {
            name: {"low": numbers(found.low), "high": numbers(found.high)}
            for name, found in fit.quartiles.items()
        },
        "upper_limit": fit.upper_limit.tolist(),
    }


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
    medians = ", ".join(
        f"{strength_cells(result, estimate, thickness_m, height_m)[1].value} mK² m"
        + (f" ({words})" if words else "")
        for words, estimate in result.shown.items()
    )
    return (
        f"{result.label}: quartiles {quartiles} {description.unit} ({source}{rejected}). "
        f"Median A h^8/3 at {height_m:g} m: {medians}. {result.difference}"
    ).rstrip()
