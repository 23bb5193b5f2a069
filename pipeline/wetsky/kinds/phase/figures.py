"""A phase season against time, and what its structure functions gave."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from wetsky.kinds.phase.description import RMS_LABEL
from wetsky.kinds.phase.series import PhaseSeries
from wetsky.report.axes import time_axis, wide_scale
from wetsky.report.records import Collected
from wetsky.report.series_figures import climate, trace
from wetsky.report.steps.figure import DrawFigure
from wetsky.report.style import SKY_BLUE, VERMILION, new_figure, plain
from wetsky.store.intermediates import Store
from wetsky.store.step import Step


@dataclass(frozen=True, eq=False)
class DrawPhase(DrawFigure):
    collected: Step[Collected[PhaseSeries]]

    def draw(self, store: Store) -> Figure | None:
        name, collected = self.season, self.collected.result(store)
        drawings: dict[str, Callable[[], Figure | None]] = {
            "series": lambda: rms_against_time(name, collected),
            "climate": lambda: climate(name, collected, collected.series.rms_um, RMS_LABEL),
            "diagnostics": lambda: structure_histograms(name, collected),
        }
        return drawings[self.figure]()


def rms_against_time(name: str, season: Collected[PhaseSeries]) -> Figure:
    figure = new_figure(synthetic=season.synthetic, height_in=3.4)
    axes = figure.subplots()
    what = trace(axes, season.time_us, season.series.rms_um)
    axes.set(title=f"{plain(name)}: {what}", ylabel=RMS_LABEL)
    wide_scale(axes.yaxis, axes.dataLim.intervaly)  # quartiles span less than their points
    time_axis(axes, season.time_us[0], season.end_us)
    return figure


def structure_histograms(name: str, season: Collected[PhaseSeries]) -> Figure | None:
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
