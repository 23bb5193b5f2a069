"""Any season's measurements against time, and by month and hour."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.clock import DAY_US, HOUR_US, as_dates
from wetsky.report.axes import dots, wide_scale
from wetsky.report.records import Collected
from wetsky.report.style import BLUE, SKY_BLUE, fix_margins, new_figure, plain
from wetsky.stats.climate import Groups, by_hour, by_month, group_quartiles
from wetsky.stats.timeline import timeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_POINTS = 6000  # more would merge into a band, and swell the PDF
_MAX_BARS = 500  # about one to every two pixels
_HOURLY_BARS_US = _MAX_BARS * HOUR_US


def trace(axes: Axes, time_us: Ints, values: Floats) -> str:
    """Every point, or for a long record the quartiles of each few days; returns which."""
    line = timeline(time_us)
    time_us, values = line.time_us[~line.misdated], values[~line.misdated]
    if len(values) <= _MAX_POINTS:
        axes.plot(as_dates(time_us), values, **dots(max(len(values), 1)))
        return "each measurement"
    days = max(1, round(np.ptp(time_us) / DAY_US / _MAX_BARS))
    bin_us = days * DAY_US if np.ptp(time_us) > _HOURLY_BARS_US else HOUR_US
    number = time_us // bin_us - time_us.min() // bin_us
    low, middle, high = group_quartiles(number, values, number.max() + 1).T
    when = as_dates((time_us.min() // bin_us + np.arange(len(middle)) + 0.5) * bin_us)
    _bars(axes, when, low, high, lw=0.8, alpha=0.6)
    axes.plot(when, middle, **dots(len(middle)))
    span = "hour" if bin_us == HOUR_US else "day" if days == 1 else f"{days} days"
    return f"median and quartiles of each {span}"


def _bars(axes: Axes, position: Any, low: Floats, high: Floats, **style: Any) -> None:
    """Upright bars as one broken line, which is far quicker to draw than one line for each."""
    ends = np.c_[low, high, np.full(len(low), np.nan)].ravel()
    axes.plot(position.repeat(3), ends, color=SKY_BLUE, solid_capstyle="butt", **style)


def climate(name: str, season: Collected[Any], values: Floats, label: str) -> Figure:
    """Quartiles by month and by hour, each over its coverage: uneven coverage skews a season."""
    line = timeline(season.time_us)
    dated = line.time_us[~line.misdated], season.duration_us[~line.misdated], values[~line.misdated]
    months, hours = by_month(*dated), by_hour(*dated)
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
    fix_margins(figure)
    return figure


def _quartile_bars(axes: Axes, coverage_axes: Axes, position: Floats, groups: Groups) -> None:
    low, middle, high = groups.quartiles.T
    _bars(axes, position, low, high, lw=3)
    axes.plot(position, middle, "o", color=BLUE, ms=4)
    edges = np.append(position - 0.5, position[-1] + 0.5)
    coverage_axes.stairs(groups.hours, edges, fill=True, color="#bbbbbb")
