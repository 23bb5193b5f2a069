"""A sweep season against time (Fig. 5), its instrument's health, and its spectrum (§3.3)."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from wetsky.clock import HOUR_US, as_dates
from wetsky.kinds.sweep.estimate.angular_spectrum import TAPERS, model_spectrum_mk2
from wetsky.kinds.sweep.estimate.series import SweepSeries
from wetsky.kinds.sweep.read.sweeps import SweepSetup
from wetsky.kinds.sweep.report.description import POWER_LABEL
from wetsky.report.axes import as_products, dots, season_time_axis, wide_scale
from wetsky.report.records import Collected
from wetsky.report.series_figures import climate, trace
from wetsky.report.style import BLUE, GREY, VERMILION, house_style, new_figure, plain
from wetsky.report.text import csv_bytes
from wetsky.stats.estimate import Layers
from wetsky.stats.quartiles import bin_means
from wetsky.stats.timeline import timeline

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEW_BINS = 8  # fewer show no trend, so the files are drawn instead
_TAPER_LOOKS = (("no taper", BLUE, "o"), ("Hann taper", VERMILION, "s"))


def power_against_time(name: str, season: Collected[SweepSeries], bin_us: int) -> "Figure":
    """As Fig. 5: all of the season above, and its quiet spells magnified below."""
    series = season.series
    file_time_us = timeline(series.time_us).time_us
    bins = bin_means(file_time_us, series.power_mk2, series.error_mk2, bin_us)
    time_us = np.clip(bins.start_us + bin_us // 2, file_time_us.min(), file_time_us.max())
    power, error = bins.mean, bins.error
    what = f"means in {bin_us / HOUR_US:g}-hour bins"
    if len(time_us) < _FEW_BINS:
        time_us, power, error, what = file_time_us, series.power_mk2, series.error_mk2, "each file"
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


def power_climate(name: str, season: Collected[SweepSeries]) -> "Figure | None":
    return climate(name, season, season.series.power_mk2, POWER_LABEL)


def what_was_removed(name: str, season: Collected[SweepSeries]) -> "Figure":
    series = season.series
    figure = new_figure(synthetic=season.synthetic, height_in=5.0)
    panels = figure.subplots(3, sharex=True)
    columns = (series.mains_hz, series.mains_rms_mk, series.offset_rms_mk)
    labels = ("Mains (Hz)", "Mains rms (mK)", "Offset rms (mK)")
    for axes, values, label in zip(panels, columns, labels, strict=True):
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


def spectrum_products(
    name: str, season: Collected[SweepSeries], setup: SweepSetup, layers: Layers
) -> dict[str, bytes]:
    """The angular power spectrum beside the model, as a table and as a figure."""
    measured = season.series.spectrum
    height_m, thickness_m = layers.middle_height_m, layers.thicknesses_m[0]
    model_mk2 = model_spectrum_mk2(
        measured,
        setup.window_deg,
        beam_deg=setup.beam_deg,
        elevation_deg=float(np.median(season.series.elevation_deg)),
        height_m=height_m,
        thickness_m=thickness_m,
        outer_scale_m=layers.outer_scale_m,
    )
    wavenumbers = (1 + np.arange(model_mk2.shape[1])) / math.radians(setup.window_deg)
    columns: dict[str, Any] = {
        "taper": np.repeat(TAPERS, len(wavenumbers)),
        "cycles_per_rad": np.tile(wavenumbers, len(TAPERS)),
        "power_mk2": measured.power_mk2.ravel(),
        "error_mk2": measured.error_mk2.ravel(),
        "model_mk2": model_mk2.ravel(),
        "synthetic": [season.synthetic] * model_mk2.size,
    }
    with house_style():
        figure = new_figure(synthetic=season.synthetic, height_in=3.8)
        axes = figure.subplots()
        for taper, (words, colour, marker) in enumerate(_TAPER_LOOKS):
            axes.plot(wavenumbers, model_mk2[taper], c=colour, lw=1, label=f"{words}, model")
            points = (
                wavenumbers,
                measured.power_mk2[taper],
                np.nan_to_num(measured.error_mk2[taper]),
            )
            axes.errorbar(*points, fmt=marker, c=colour, ms=4, label=f"{words}, data")
        shown = np.append(measured.power_mk2, model_mk2)
        wide_scale(axes.yaxis, shown, float(abs(shown.min())))
        axes.set(
            title=plain(f"{name}: mean, and a layer at {height_m:g} m, {thickness_m:g} m thick"),
            xlabel="Angular wavenumber (cycles/rad)",
            ylabel="Power in each channel, uncorrected (mK²)",
        )
        axes.legend(ncols=2)
        return {f"{name}/spectrum.csv": csv_bytes(columns)} | as_products(
            f"{name}/spectrum", figure
        )
