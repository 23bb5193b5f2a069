"""What the wind adds to a sweep season, and how its summary and the report give that."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from wetsky.kinds.sweep.heights.hourly import Hour
from wetsky.kinds.sweep.heights.weather import WeatherPairs
from wetsky.kinds.sweep.strength import SweepModel
from wetsky.report.records import Section
from wetsky.report.text import counted, three_figures
from wetsky.stats.quartiles import plain_quartiles


@dataclass(frozen=True)
class Aloft:
    """What the wind adds to a sweep season."""

    hours: list[Hour]
    weather: tuple[WeatherPairs, dict[str, Any]] | None  # as `relate_to_weather` gives it
    rejected: dict[str, str]  # the reason, by file
    dropped: dict[str, int]  # from the soundings, by cause


def heights_summary(aloft: Aloft, model: SweepModel, thickness_m: float) -> dict[str, Any]:
    """The `heights` of summary.json."""
    measured = [(hour, layer) for hour in aloft.hours if (layer := hour.settled)]
    reasons = Counter(
        hour.altitude.reason or "the strongest layer has no single height"
        for hour in aloft.hours
        if not hour.settled
    )
    strengths_mk2_m = [hour.strength_mk2_m(layer, model, thickness_m) for hour, layer in measured]
    of_all = f"of the season's {counted(len(aloft.hours), 'hour')}"
    return {
        "n_hours": len(aloft.hours),
        "n_hours_measured": len(measured),
        "hours_without": dict(reasons.most_common()),
        "height_m": plain_quartiles(np.array([layer.height_m for _, layer in measured])),
        "strength_mk2_m": plain_quartiles(np.array(strengths_mk2_m)),
        "note": f"These quartiles cover only the hours with a measured height, {len(measured):,} "
        f"{of_all}. Only a loud sky gives a height, so they do not describe the whole season."
        if measured
        else f"No height was measured in any {of_all}.",
    }


def heights_section(heights: dict[str, Any]) -> Section:
    """The report's table of measured heights, from `heights_summary`."""
    labels = {
        "height_m": "Height (m)",
        "strength_mk2_m": "<i>A h</i><sup>8/3</sup> there (mK²&nbsp;m)",
    }
    rows = {
        label: [three_figures(value) for value in heights[key]]
        for key, label in labels.items()
        if heights[key]
    }
    return Section("Measured heights", ["", "25%", "50%", "75%"], rows, heights["note"])
