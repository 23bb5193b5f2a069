"""A season against time (Fig. 5), by month and hour, and its instrument's health."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wetsky.arrays import Floats, Ints
from wetsky.reduction.climate import Groups, by_hour, by_month, group_quartiles
from wetsky.reduction.clock import DAY_US, HOUR_US, as_dates
from wetsky.reduction.phase import Segments
from wetsky.reduction.statistics import bin_means
from wetsky.reduction.sweep_season import SweepSeries
from wetsky.report.axes import dots, time_axis, wide_scale
from wetsky.report.records import Collected
from wetsky.report.style import BLUE, GREY, SKY_BLUE, VERMILION, new_figure, plain

POWER_LABEL = "Power, uncorrected (mK²)"
RMS_LABEL = "Path rms (µm)"
_MAX_POINTS = 6000
_FEW_BINS = 8


def power_against_time(name: str, season: Collected[SweepSeries], bin_us: int) -> Figure:
    """As Fig. 5: all of the season above, and its quiet spells magnified below."""
    series = season.series
    bins = bin_means(series.time_us, series.power_mk2, series.error_mk2, bin_us)
    time_us, power, error = bins.start_us + bin_us // 2, bins.mean, bins.error
    what = f"means in {bin_us / HOUR_US:g}-hour bins"
    if len(time_us) < _FEW_BINS:
        time_us, power, error, what = (
            series.time_us,
            series.power_mk2,
            series.error_mk2,
            "each file",
        )
    quiet_top = max(3 * np.quantile(power, 0.35), 4 * np.median(error))
    magnify = power.max() > 3 * quiet_top

    figure = new_figure(synthetic=season.synthetic, height_in=4.8 if magnify else 3.4)
    panels = figure.subplots(1 + int(magnify), sharex=True, squeeze=False)[:, 0]
    for axes in panels:
        bars = error if len(power) <= 1000 else None
        axes.errorbar(as_dates(time_us), power, bars, elinewidth=0.7, **dots(len(power)))
        axes.axhline(0, color=GREY, lw=0.6)
        axes.set_ylabel(POWER_LABEL)
    panels[0].set_title(f"{plain(name)}: {what}")
    if magnify:
        panels[1].set_ylim(min(np.quantile(power - error, 0.02), -0.05 * quiet_top), quiet_top)
        panels[1].set_title("The same, magnified about zero")
    time_axis(panels[-1], min(time_us[0], series.time_us[0]), max(time_us[-1], season.end_us))
    return figure


def rms_against_time(name: str, season: Collected[Segments]) -> Figure:
    figure = new_figure(synthetic=season.synthetic, height_in=3.4)
    axes = figure.subplots()
    what = _trace(axes, season.time_us, season.series.rms_um)
    axes.set(title=f"{plain(name)}: {what}", ylabel=RMS_LABEL)
    wide_scale(axes.yaxis, axes.dataLim.intervaly)  # quartiles span less than their points
    time_axis(axes, season.time_us[0], season.end_us)
    return figure


def _trace(axes: Axes, time_us: Ints, values: Floats) -> str:
    """Every point, or for a long record the quartiles of each few days; returns which."""
    if len(values) <= _MAX_POINTS:
        axes.plot(as_dates(time_us), values, **dots(max(len(values), 1)))
        return "each measurement"
    days = max(1, round(np.ptp(time_us) / DAY_US / 500))
    bin_us = days * DAY_US if np.ptp(time_us) > 20 * DAY_US else HOUR_US
    number = time_us // bin_us - time_us[0] // bin_us
    low, middle, high = group_quartiles(number, values, number[-1] + 1).T
    when = as_dates((time_us[0] // bin_us + np.arange(len(middle)) + 0.5) * bin_us)
    axes.vlines(when, low, high, color=SKY_BLUE, lw=0.8, alpha=0.6)
    axes.plot(when, middle, **dots(len(middle)))
    span = "hour" if bin_us == HOUR_US else "day" if days == 1 else f"{days} days"
    return f"median and quartiles of each {span}"


def climate(
    name: str, season: Collected[SweepSeries] | Collected[Segments], values: Floats, label: str
) -> Figure:
    """Quartiles by month and by hour, each over its coverage: uneven coverage skews a season."""
    months = by_month(season.time_us, season.duration_us, values)
    hours = by_hour(season.time_us, season.duration_us, values)
    figure = new_figure(synthetic=season.synthetic, height_in=4.2)
    (month_axes, hour_axes), below = figure.subplots(2, 2, sharex="col", height_ratios=(3, 1.2))
    hour_axes.sharey(month_axes)
    _quartile_bars(month_axes, below[0], np.arange(12.0), months)
    _quartile_bars(hour_axes, below[1], np.arange(24) + 0.5, hours)
    month_axes.set(title=f"{plain(name)}: median and quartiles", ylabel=label)
    shown = np.concatenate([months.quartiles, hours.quartiles])
    shown = shown[np.isfinite(shown)]
    wide_scale(month_axes.yaxis, shown, float(np.quantile(np.abs(shown), 0.25)))
    below[0].set_xticks(range(12), list("JFMAMJJASOND"))
    below[0].set(xlabel="Month", ylabel="Data (hours)", xlim=(-0.7, 11.7))
    below[1].set(xlabel="Hour of day (UTC)", xticks=range(0, 25, 6), xlim=(-0.5, 24.5))
    return figure


def _quartile_bars(axes: Axes, coverage_axes: Axes, position: Floats, groups: Groups) -> None:
    low, middle, high = groups.quartiles.T
    axes.vlines(position, low, high, color=SKY_BLUE, lw=3)
    axes.plot(position, middle, "o", color=BLUE, ms=4)
    edges = np.append(position - 0.5, position[-1] + 0.5)
    coverage_axes.stairs(groups.hours, edges, fill=True, color="#bbbbbb")


def sweep_diagnostics(name: str, season: Collected[SweepSeries]) -> Figure:
    series = season.series
    figure = new_figure(synthetic=season.synthetic, height_in=5.0)
    panels = figure.subplots(3, sharex=True)
    for axes, values, label in zip(
        panels,
        (series.mains_hz, series.mains_rms_mk, series.offset_rms_mk),
        ("Mains (Hz)", "Mains rms (mK)", "Offset rms (mK)"),
        strict=True,
    ):
        found = np.isfinite(values)
        _trace(axes, series.time_us[found], values[found])
        axes.set_ylabel(label)
        if not found.any():
            axes.set_yticks([])
            axes.text(0.5, 0.5, "no line stands out", ha="center", transform=axes.transAxes)
    panels[0].ticklabel_format(axis="y", useOffset=False)
    panels[0].set_title(f"{plain(name)}: what was removed from each file")
    for axes in panels[1:]:
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    time_axis(panels[-1], series.time_us[0], season.end_us)
    return figure


def structure_histograms(name: str, season: Collected[Segments]) -> Figure | None:
    """None if the structure function was measured nowhere, as in a log of rms values."""
    series = season.series
    if np.isnan([series.exponent, series.noise_um, series.wind_mps]).all():
        return None
    figure = new_figure(synthetic=season.synthetic, height_in=2.9)
    panels = figure.subplots(1, 3)
    for axes, values, label in zip(
        panels,
        (series.exponent, series.noise_um, series.wind_mps),
        ("Exponent", "Noise floor (µm)", "Wind aloft (m/s)"),
        strict=True,
    ):
        found = values[np.isfinite(values)]
        axes.set_xlabel(f"{label}\nmeasured in {len(found) / len(values):.0%}")
        if len(found):
            axes.stairs(*np.histogram(found, bins=24), fill=True, color=SKY_BLUE)
            axes.axvline(np.median(found), color=VERMILION, lw=1.2)
        else:
            axes.set(xticks=[], yticks=[])
    panels[0].set_ylabel("Segments")
    panels[0].set_title(f"{plain(name)}: structure function, with medians")
    return figure
