"""A phase season against time, and what its spectra gave."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from wetsky.arrays import Floats
from wetsky.kinds.base.figures import layer_figure
from wetsky.kinds.phase.estimate.series import PhaseSeries
from wetsky.kinds.phase.report.description import RMS_LABEL
from wetsky.report.axes import season_time_axis, wide_scale
from wetsky.report.records import Collected
from wetsky.report.series_figures import climate, trace
from wetsky.report.style import SKY_BLUE, VERMILION, fix_margins, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def rms_against_time(name: str, season: Collected[PhaseSeries]) -> Figure:
    """The rms by the paper's recipe."""
    figure = new_figure(synthetic=season.synthetic, height_in=3.4)
    axes = figure.subplots()
    what = trace(axes, season.time_us, season.series.rms_um)
    axes.set(title=f"{plain(name)}: {what}", ylabel=RMS_LABEL)
    wide_scale(axes.yaxis, axes.dataLim.intervaly)  # quartiles span less than their points
    season_time_axis(axes, season)
    fix_margins(figure)
    return figure


def rms_climate(name: str, season: Collected[PhaseSeries]) -> Figure:
    return climate(name, season, season.series.rms_um, RMS_LABEL)


def structure_histograms(name: str, season: Collected[PhaseSeries]) -> Figure | None:
    """A panel for each of the exponent, the noise and the wind that was measured; None if none."""
    series = season.series
    panels = {
        "Exponent": series.exponent,
        "Noise floor (µm)": series.noise_um,
        "Wind aloft (m/s)": series.wind_mps,
    }
    panels = {label: values for label, values in panels.items() if np.isfinite(values).any()}
    if not panels:
        return None
    figure = new_figure(synthetic=season.synthetic, height_in=2.9)
    row = figure.subplots(1, len(panels), squeeze=False)[0]
    for axes, (label, values) in zip(row, panels.items(), strict=True):
        _histogram(axes, label, values)
    row[0].set_ylabel("Segments")
    row[0].set_title(f"{plain(name)}: from the spectra, with medians")
    fix_margins(figure)
    return figure


def _histogram(axes: Axes, label: str, values: Floats) -> None:
    found = values[np.isfinite(values)].astype(float)
    median = float(np.median(found))
    # A short log has one value, which needs an axis of some width.
    span = min(found.min(), 0.9 * median), max(found.max(), 1.1 * median)
    axes.stairs(*np.histogram(found, bins=24, range=span), fill=True, color=SKY_BLUE)
    axes.axvline(median, color=VERMILION, lw=1.2)
    axes.set_xlabel(f"{label}\nmeasured in {len(found) / len(values):.0%}")
    axes.locator_params(nbins=4)


FIGURES = {
    "series": rms_against_time,
    "climate": rms_climate,
    "layer": layer_figure,
    "diagnostics": structure_histograms,
}
