"""A sweep season against time (Fig. 5), and its instrument's health."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from wetsky.clock import HOUR_US, as_dates
from wetsky.kinds.sweep.description import POWER_LABEL
from wetsky.kinds.sweep.series import SweepSeries
from wetsky.report.axes import dots, season_time_axis
from wetsky.report.drawing import DrawFigure
from wetsky.report.records import Collected
from wetsky.report.series_figures import climate, trace
from wetsky.report.style import GREY, new_figure, plain
from wetsky.stats.quartiles import bin_means
from wetsky.stats.timeline import timeline
from wetsky.store.intermediates import Store
from wetsky.store.step import Step

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEW_BINS = 8  # fewer show no trend, so the files are drawn instead


@dataclass(frozen=True, eq=False)
class DrawSweeps(DrawFigure):
    collected: Step[Collected[SweepSeries]]
    bin_us: int

    def draw(self, store: Store) -> Figure | None:
        name, collected = self.season, self.collected.result(store)
        drawings: dict[str, Callable[[], Figure | None]] = {
            "series": lambda: power_against_time(name, collected, self.bin_us),
            "climate": lambda: climate(name, collected, collected.series.power_mk2, POWER_LABEL),
            "diagnostics": lambda: sweep_diagnostics(name, collected),
        }
        return drawings[self.figure]()


def power_against_time(name: str, season: Collected[SweepSeries], bin_us: int) -> Figure:
    """As Fig. 5: all of the season above, and its quiet spells magnified below."""
    series = season.series
    file_time_us = timeline(series.time_us).time_us
    bins = bin_means(file_time_us, series.power_mk2, series.error_mk2, bin_us)
    time_us = np.clip(bins.start_us + bin_us // 2, file_time_us.min(), file_time_us.max())
    power, error = bins.mean, bins.error
    what = f"means in {bin_us / HOUR_US:g}-hour bins"
    if len(time_us) < _FEW_BINS:
        time_us, power, error, what = (
            file_time_us,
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
    season_time_axis(panels[-1], season)
    return figure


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
        trace(axes, series.time_us[found], values[found])
        axes.set_ylabel(label)
        if not found.any():
            axes.set_yticks([])
            axes.text(0.5, 0.5, "no line stands out", ha="center", transform=axes.transAxes)
    panels[0].ticklabel_format(axis="y", useOffset=False)
    panels[0].set_title(f"{plain(name)}: what was removed from each file")
    for axes in panels[1:]:
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    season_time_axis(panels[-1], season)
    return figure
