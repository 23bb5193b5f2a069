"""A forecast as a figure. Each height has a colour, and a season its median and quartiles."""

from dataclasses import replace
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from wetsky.arrays import Floats
from wetsky.physics.experiment import Experiment
from wetsky.physics.scanning import Scan
from wetsky.report.axes import wide_scale
from wetsky.report.prediction import Summary, instrument_line
from wetsky.report.style import BLACK, COLOURS, GREY, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Closer near 90°, where an interferometer's noise peaks.
_ANGLES_DEG = 90 * np.sin(np.linspace(0, np.pi / 2, 25))
_DECADES_BELOW = 4  # shown under the white level, as a beam cuts the spectrum off without end

_Strengths = dict[float, list[float]]  # by height: one, or the quartiles


def forecast_figure(experiment: Experiment | Scan, summary: Summary) -> "Figure":
    figure = new_figure(synthetic=summary.get("synthetic", False), width_in=9)
    by_height: _Strengths = {}
    for row in summary.get("quartiles", [summary]):
        by_height.setdefault(row["height_m"], []).append(max(row["strength_mk2_m"], 0))
    if isinstance(experiment, Scan):
        _draw_scan(figure, experiment, summary, by_height)
    else:
        _draw_averaged(figure, experiment, summary, by_height)
    title = _season_title(summary) if "season" in summary else None
    figure.axes[0].legend(title=title, title_fontsize="small", alignment="left")
    setting = f"{experiment.frequency_ghz:g} GHz, elevation {experiment.elevation_deg:g}°"
    figure.supxlabel(f"{instrument_line(summary)}; {setting}", size="small", c=GREY)
    return figure


def _season_title(summary: Summary) -> str:
    estimate = {"paper": ", paper's recipe", "debiased": ", debiased"}.get(summary["estimate"], "")
    title = f"{plain(summary['season'])}{estimate}\nMedian, and 25% to 75%"
    limits = [f"{row['quartile']}%" for row in summary["quartiles"][:3] if row["upper_limit"]]
    return f"{title}\nUPPER LIMITS at {', '.join(limits)}" if limits else title


def _draw_bands(axes: "Axes", steps: Floats, curves: dict[float, Floats]) -> None:
    """`curves` has (quartile, step) for each height."""
    for (height_m, each), colour in zip(curves.items(), cycle(COLOURS)):
        axes.plot(steps, each[len(each) // 2], c=colour, label=f"layer at {height_m:g} m")
        if len(each) > 1:
            axes.plot(steps, each[[0, -1]].T, c=colour, lw=0.4)
            axes.fill_between(steps, each[0], each[-1], color=colour, alpha=0.15, lw=0)


def _scale_to_lines(*panels: "Axes") -> None:
    drawn = np.concatenate([line.get_ydata() for axes in panels for line in axes.lines])
    if np.any(drawn > 0):
        wide_scale(panels[0].yaxis, drawn[drawn > 0])


def _wind_title(experiment: Experiment | Scan) -> str:
    return f"Wind {experiment.wind_mps:g} m/s at {experiment.wind_angle_deg:g}°"


def _draw_averaged(
    figure: "Figure", experiment: Experiment, summary: Summary, by_height: _Strengths
) -> None:
    """Noise against averaging time, and against wind angle."""
    by_time, by_angle = figure.subplots(1, 2, sharey=True)
    times_s = np.clip(experiment.time_s * np.logspace(-2, 3, 21), 1e-6, 1e8)
    panels = (
        (by_time, times_s, [replace(experiment, time_s=each) for each in times_s]),
        (by_angle, _ANGLES_DEG, [replace(experiment, wind_angle_deg=each) for each in _ANGLES_DEG]),
    )
    channel = experiment.headline
    for axes, steps, variants in panels:
        rms_mk = {
            height_m: np.sqrt(np.outer(each, [v.variance(height_m)[channel] for v in variants]))
            for height_m, each in by_height.items()
        }
        _draw_bands(axes, steps, rms_mk)
        thermal_mk = [each[channel] for v in variants if (each := v.thermal_mk()) is not None]
        if thermal_mk:
            axes.plot(steps, thermal_mk, c=BLACK, ls="--", label="receiver")
    _scale_to_lines(by_time, by_angle)
    wide_scale(by_time.xaxis, times_s)
    by_time.axvline(experiment.time_s, c=GREY, lw=0.5)
    by_time.set(
        title=_wind_title(experiment),
        xlabel="Averaging time (s)",
        ylabel=f"Noise (mK rms, {summary['temperature']})",
    )
    by_angle.set(
        title=f"Averaged for {experiment.time_s:g} s",
        xlabel="Wind angle (degrees)",
        xticks=range(0, 91, 15),
    )


def _draw_scan(figure: "Figure", scan: Scan, summary: Summary, by_height: _Strengths) -> None:
    """The spectrum, and with a white level, the knee against the speed of the scan."""
    knees_hz = [row["knee_hz"] or 1 for row in summary.get("quartiles", [summary])]
    hz = np.geomspace(min(0.01, min(knees_hz) / 10), max(100, 10 * max(knees_hz)), 240)
    white = summary["white_mk2_per_hz"]
    spectrum = figure.add_subplot(1, 2 if white else 1, 1)
    psds = {height: np.outer(each, scan.psd(height, 1, hz)) for height, each in by_height.items()}
    peak = max(each.max() for each in psds.values())
    floor = min(white, peak) / 10**_DECADES_BELOW if white else peak / 1e12
    _draw_bands(spectrum, hz, {h: np.where(psd > floor, psd, np.nan) for h, psd in psds.items()})
    if white:
        spectrum.axhline(white, c=BLACK, ls="--", label="white level")
        _draw_knees(figure.add_subplot(1, 2, 2), scan, by_height)
    wide_scale(spectrum.xaxis, hz)
    _scale_to_lines(spectrum)
    spectrum.set(
        title="One detector's spectrum",
        xlabel="Frequency (Hz)",
        xlim=(hz[0], hz[-1]),
        ylabel=f"Power (mK²/Hz, {summary['temperature']})",
    )


def _draw_knees(axes: "Axes", scan: Scan, by_height: _Strengths) -> None:
    chosen = scan.instrument.speed_deg_per_s
    speeds = np.linspace(0, min(max(3 * chosen, 1), 360), 31)[scan.wind_mps < 1e-3 :]
    scans = [replace(scan, instrument=replace(scan.instrument, speed_deg_per_s=s)) for s in speeds]
    knees_hz = {
        height_m: np.array(
            [[s.knee_hz(height_m, each) for s in scans] for each in strengths], float
        )
        for height_m, strengths in by_height.items()
    }
    _draw_bands(axes, speeds, knees_hz)
    axes.axvline(chosen, c=GREY, lw=0.5)
    axes.set(
        title=_wind_title(scan),
        xlabel="Speed of the scan (degrees a second)",
        xlim=(0, speeds[-1]),
        ylabel="Knee (Hz)",
        ylim=(0, None),
    )
