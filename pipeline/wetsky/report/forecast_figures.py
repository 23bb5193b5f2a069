"""Noise against averaging time and wind angle."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from wetsky.physics.experiment import Experiment
from wetsky.report.axes import wide_scale
from wetsky.report.forecast_text import Summary, instrument_line
from wetsky.report.style import BLACK, COLOURS, GREY, new_figure, plain

# Closer near 90°, where an interferometer's noise peaks.
_ANGLES_DEG = 90 * np.sin(np.linspace(0, np.pi / 2, 25))


def noise_figure(experiment: Experiment, summary: Summary) -> Figure:
    """A curve for each height; for a season, the median in a band from 25% to 75%."""
    figure = new_figure(synthetic=summary.get("synthetic", False), width_in=9)
    by_time, by_angle = figure.subplots(1, 2, sharey=True)
    times_s = np.clip(experiment.time_s * np.logspace(-2, 3, 21), 1e-6, 1e8)
    panels = (
        (by_time, times_s, [replace(experiment, time_s=each) for each in times_s]),
        (by_angle, _ANGLES_DEG, [replace(experiment, wind_angle_deg=each) for each in _ANGLES_DEG]),
    )
    channel = experiment.headline
    for axes, steps, variants in panels:
        for (height_m, strengths), colour in zip(_strengths(summary).items(), cycle(COLOURS)):
            variances = [variant.variance(height_m)[channel] for variant in variants]
            rms_mk = np.sqrt(np.outer(np.maximum(strengths, 0), variances))
            axes.plot(steps, rms_mk[len(rms_mk) // 2], c=colour, label=f"layer at {height_m:g} m")
            axes.fill_between(steps, rms_mk[0], rms_mk[-1], color=colour, alpha=0.15, lw=0)
        thermal_mk = [each[channel] for v in variants if (each := v.thermal_mk()) is not None]
        if thermal_mk:
            axes.plot(steps, thermal_mk, c=BLACK, ls="--", label="receiver")
    drawn_mk = np.concatenate([line.get_ydata() for line in [*by_time.lines, *by_angle.lines]])
    if np.any(drawn_mk > 0):
        wide_scale(by_time.yaxis, drawn_mk[drawn_mk > 0])
    wide_scale(by_time.xaxis, times_s)
    by_time.axvline(experiment.time_s, c=GREY, lw=0.5)
    by_time.set(
        title=f"Wind {experiment.wind_mps:g} m/s at {experiment.wind_angle_deg:g}°",
        xlabel="Averaging time (s)",
        ylabel=f"Noise (mK rms, {summary['temperature']})",
    )
    by_angle.set(
        title=f"Averaged for {experiment.time_s:g} s",
        xlabel="Wind angle (degrees)",
        xticks=range(0, 91, 15),
    )
    season = summary.get("season")
    by_time.legend(title=season and f"{plain(season)}: median, 25% to 75%", title_fontsize="small")
    setting = f"{experiment.frequency_ghz:g} GHz, elevation {experiment.elevation_deg:g}°"
    figure.supxlabel(f"{instrument_line(summary)}; {setting}", size="small", c=GREY)
    return figure


def _strengths(summary: Summary) -> Mapping[float, Sequence[float]]:
    by_height: dict[float, list[float]] = {}
    for row in summary.get("quartiles", [summary]):
        by_height.setdefault(row["height_m"], []).append(row["strength_mk2_m"])
    return by_height
