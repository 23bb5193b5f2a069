"""A radiometer season against time, and its structure function against the model."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from wetsky.kinds.radiometer.diagnostics.measures import StructureCurve
from wetsky.kinds.radiometer.estimate.records import RadiometerSeries
from wetsky.kinds.radiometer.report.description import axis_label
from wetsky.report.axes import plain_number, season_time_axis, wide_scale
from wetsky.report.records import Collected
from wetsky.report.series_figures import climate, trace
from wetsky.report.style import BLUE, GREY, SKY_BLUE, VERMILION, new_figure, plain
from wetsky.stats.quartiles import FRACTIONS
from wetsky.stats.weighted import quantiles

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def against_time(name: str, season: Collected[RadiometerSeries], frequency_ghz: float) -> Figure:
    """A, above the water."""
    series, figure = season.series, new_figure(synthetic=season.synthetic, height_in=4.2)
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1.2))
    what = trace(above, season.time_us, series.A_mk2_m53)
    noise = float(np.median(series.noise_mk2_m53))
    if np.quantile(series.A_mk2_m53, 0.1) < 2 * noise:
        above.axhline(2 * noise, color=GREY, ls=":", lw=1, label="twice the receiver's noise")
        above.legend()
    above.set(title=f"{plain(name)}: {what}", ylabel=axis_label(frequency_ghz))
    wide_scale(above.yaxis, above.dataLim.intervaly, noise)
    trace(below, season.time_us, series.pwv_mm)
    below.set_ylabel("Water (mm)")
    season_time_axis(below, season)
    return figure


def intensity_climate(
    name: str, season: Collected[RadiometerSeries], frequency_ghz: float
) -> Figure:
    return climate(name, season, season.series.A_mk2_m53, axis_label(frequency_ghz))


def structure_and_channels(
    name: str, season: Collected[RadiometerSeries], frequency_ghz: float
) -> Figure:
    figure = new_figure(synthetic=season.synthetic, width_in=9.0, height_in=4.2)
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    _structure(left, season.series.curve)
    left.set(
        title=f"{plain(name)}: structure function, less white noise",
        ylabel=f"Mean square at {frequency_ghz:g} GHz (mK²)",
    )
    figure.legend(loc="outside lower left", ncols=4)
    _channels(right, season.series)
    right.set(title="Each channel's median and quartiles", xlabel=axis_label(frequency_ghz))
    return figure


def _structure(axes: Axes, curve: StructureCurve) -> None:
    from matplotlib import ticker

    fitted = curve.fitted > 0.5
    for (measured, error, model), words, colour, marker, filled in (
        (curve.first, "differences", BLUE, "o", np.zeros_like(fitted)),
        (curve.second, "second differences", VERMILION, "s", fitted),
    ):
        axes.plot(curve.lag_s, np.where(model > 0, model, np.nan), c=colour, lw=1)
        seen = measured > 0
        ends = np.c_[measured - error, measured + error, np.full(len(seen), np.nan)][seen]
        axes.plot(np.repeat(curve.lag_s[seen], 3), ends.ravel(), c=colour, lw=0.8)
        axes.plot(curve.lag_s[seen], measured[seen], marker, c=colour, mfc="w", ms=5, label=words)
        axes.plot(curve.lag_s[seen & filled], measured[seen & filled], marker, c=colour, ms=5)
    axes.plot([], [], c=GREY, lw=1, label="model")
    values = np.concatenate(
        [curve.first[::2].ravel(), curve.second[::2].ravel(), [curve.noise_mk2]]
    )
    values = values[values > 0] if values.max() > 0 else np.ones(1)
    if curve.noise_mk2 > 0:
        axes.axhline(curve.noise_mk2, c=GREY, ls=":", lw=1, label="noise of the best channel")
    axes.set(xscale="log", yscale="log", xlabel="Lag (s)")
    axes.set_ylim(max(values.min() / 3, values.max() / 1e6), values.max() * 3)
    axes.set_xticks(
        curve.lag_s, [f"{lag_s:,.3g}" if lag_s < 1000 else f"{lag_s:,.0f}" for lag_s in curve.lag_s]
    )
    axes.yaxis.set_major_formatter(ticker.FuncFormatter(plain_number))
    axes.minorticks_off()


def _channels(axes: Axes, series: RadiometerSeries) -> None:
    used = [channel for channel in series.channels if not channel.reason]
    together = quantiles(series.A_mk2_m53, FRACTIONS, series.duration_s)
    table = np.array([together, *(channel.quartiles_mk2_m53 for channel in used)])
    places = np.arange(len(table))
    axes.axvline(together[1], c=VERMILION, lw=0.8, alpha=0.5)
    axes.hlines(places, table[:, 0], table[:, 2], color=SKY_BLUE, lw=3)
    axes.plot(table[1:, 1], places[1:], "o", c=BLUE, ms=5)
    axes.plot(together[1], 0, "s", c=VERMILION, ms=6)
    labels = [c.band.label + ("" if c.band.is_water else " GHz") for c in used]
    axes.set_yticks(places, ["the season", *labels])
    axes.set_ylim(len(table) - 0.4, -0.6)
    wide_scale(axes.xaxis, table.ravel(), float(np.median(np.abs(table))))
    axes.tick_params(axis="x", labelrotation=30)


FIGURES = {
    "series": against_time,
    "climate": intensity_climate,
    "structure": structure_and_channels,
}
