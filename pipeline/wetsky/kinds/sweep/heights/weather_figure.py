"""Fluctuation power against the weather of each radiosonde launch (§3.3)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from wetsky.kinds.sweep.heights.weather import SECTORS, WeatherPairs
from wetsky.report.axes import dots, wide_scale
from wetsky.report.style import BLUE, VERMILION, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def weather_figure(
    name: str, pairs: WeatherPairs, summary: dict[str, Any], *, synthetic: bool
) -> Figure:
    """Power against wind speed, wind direction and water. Call it inside `house_style`."""
    figure = new_figure(synthetic=synthetic, width_in=9.6, height_in=3.4)
    speed, direction, water = figure.subplots(1, 3, sharey=True)
    if len(pairs.power_mk2):
        wide_scale(
            speed.yaxis, pairs.power_mk2, noise=float(np.quantile(abs(pairs.power_mk2), 0.25))
        )
    style = dots(max(len(pairs.power_mk2), 1))
    for axes, values, label in (
        (speed, pairs.wind_mps, "Wind speed (m/s)"),
        (direction, pairs.wind_from_deg, "Wind from (degrees)"),
        (water, pairs.water_mm, "Precipitable water (mm)"),
    ):
        axes.plot(values, pairs.power_mk2, color=BLUE, **style)
        axes.set_xlabel(label)
    speed.set_ylabel("Median power, uncorrected (mK²)")
    speed.set_title(f"{plain(name)}\n{_describe(summary['wind_speed'])}")
    water.set_title(_describe(summary["precipitable_water"]))

    medians_mk2 = [summary["wind_sectors"][each]["median_power_mk2"] for each in SECTORS]
    # North is drawn at both ends of the axis.
    medians_mk2.append(medians_mk2[0])
    centres_deg, width_deg = np.linspace(0, 360, len(medians_mk2), retstep=True)
    ends_deg = centres_deg - width_deg / 2, centres_deg + width_deg / 2
    direction.hlines(np.array(medians_mk2, dtype=float), *ends_deg, color=VERMILION)
    direction.set(xlim=(0, 360), xticks=range(0, 361, 90), title="Bars: median of each sector")

    return figure


def _describe(correlation: dict[str, Any]) -> str:
    value, n_pairs = correlation["rank_correlation"], correlation["n_pairs"]
    if value is None:
        return f"No rank correlation, n = {n_pairs}"
    return f"Rank correlation {value:+.2f}, n = {n_pairs}"
