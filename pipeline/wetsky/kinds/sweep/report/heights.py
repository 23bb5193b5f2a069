"""A season's heights, and its power against the radiosondes' weather, as tables and figures."""

from typing import TYPE_CHECKING, Any

import numpy as np

from wetsky.clock import HOUR_US, as_dates, iso_times, mjd_to_us
from wetsky.kinds.sweep.estimate.paper import SweepModel
from wetsky.kinds.sweep.heights.aloft import Aloft, Hour
from wetsky.kinds.sweep.heights.weather import SECTORS, WeatherPairs
from wetsky.kinds.sweep.settings import SweepSeason
from wetsky.report.axes import as_products, dots, time_axis, wide_scale
from wetsky.report.records import SeasonFit
from wetsky.report.style import BLUE, GREEN, VERMILION, house_style, new_figure, plain
from wetsky.report.text import csv_bytes
from wetsky.stats.estimate import Layers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LAYER_COLUMNS = ("height_m", "error_m", "speed_deg_s", "wind_mps", "share")


def heights_products(
    name: str, season: SweepSeason, layers: Layers, fit: SeasonFit, aloft: Aloft
) -> dict[str, bytes]:
    model, synthetic = SweepModel(season, layers, fit.summary["correction"]), fit.synthetic
    made = {f"{name}/heights.csv": _heights_csv(aloft.hours, model, synthetic)}
    with house_style():
        if any(hour.altitude.layers for hour in aloft.hours):
            made |= as_products(f"{name}/heights", _heights_figure(name, aloft.hours, synthetic))
        if aloft.weather:
            columns = dict(vars(aloft.weather[0]))
            times = iso_times([mjd_to_us(mjd) for mjd in columns.pop("time_mjd")])
            columns = {"time": times, **columns, "synthetic": [synthetic] * len(times)}
            made[f"{name}/weather.csv"] = csv_bytes(columns)
            if times:
                figure = weather_figure(name, *aloft.weather, synthetic=synthetic)
                made |= as_products(f"{name}/weather", figure)
    return made


def _heights_csv(hours: list[Hour], model: SweepModel, synthetic: bool) -> bytes:
    """A row for each layer of each hour that has a height."""
    rows = [(hour, layer) for hour in hours for layer in hour.altitude.layers]
    others_m = [layer.other_heights_m for _, layer in rows]
    columns = {
        "time": iso_times([hour.start_us for hour, _ in rows]),
        **{name: [getattr(layer, name) for _, layer in rows] for name in _LAYER_COLUMNS},
        "strength_mk2_m": [hour.strength_mk2_m(layer, model) for hour, layer in rows],
        "other_heights_m": [" ".join(f"{height_m:.0f}" for height_m in each) for each in others_m],
        "most_humid_m": [hour.altitude.most_humid_m for hour, _ in rows],
        "n_files": [hour.n_files for hour, _ in rows],
        "synthetic": [synthetic] * len(rows),
    }
    return csv_bytes(columns)


def _heights_figure(name: str, hours: list[Hour], synthetic: bool) -> "Figure":
    rows = [(hour, layer) for hour in hours for layer in hour.altitude.layers]
    figure = new_figure(synthetic=synthetic, height_in=3.6)
    axes, style = figure.subplots(), dots(len(rows))
    for settled, colour, label in (
        (True, BLUE, "strongest"),
        (False, VERMILION, "weaker, or ambiguous"),
    ):
        if some := [(hour, layer) for hour, layer in rows if (hour.settled is layer) == settled]:
            when = as_dates([hour.start_us + HOUR_US // 2 for hour, _ in some])
            height_m, error_m = np.array([(layer.height_m, layer.error_m) for _, layer in some]).T
            axes.errorbar(
                when, height_m, error_m, elinewidth=0.7, color=colour, label=label, **style
            )
    humid = {hour.start_us: hour.altitude.most_humid_m for hour, _ in rows}
    if any(humid.values()):
        when, humid_m = as_dates(np.add([*humid], HOUR_US // 2)), np.array([*humid.values()], float)
        axes.plot(when, humid_m, "_", color=GREEN, label="greatest humidity")
    axes.set(title=f"{plain(name)}: each hour's layers", ylabel="Height (m)")
    axes.set_ylim(0, 1.25 * axes.get_ylim()[1])
    axes.legend(loc="upper left", ncols=3)
    time_axis(axes, hours[0].start_us, hours[-1].start_us + HOUR_US)
    return figure


def weather_figure(
    name: str, pairs: WeatherPairs, summary: dict[str, Any], *, synthetic: bool
) -> "Figure":
    """Power against wind speed, wind direction and water. Call it inside `house_style`."""
    figure = new_figure(synthetic=synthetic, width_in=9.6, height_in=3.4)
    speed, direction, water = figure.subplots(1, 3, sharey=True)
    if len(pairs.power_mk2):
        wide_scale(speed.yaxis, pairs.power_mk2, float(np.quantile(abs(pairs.power_mk2), 0.25)))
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
