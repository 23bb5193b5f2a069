"""The paper's Fig. 7: the sky against time and angle, and its spectrum under lines of height."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from wetsky.clock import iso_time, mjd_to_us
from wetsky.kinds.sweep.heights.altitude import Altitude
from wetsky.kinds.sweep.heights.time_angle import CrossSpectrum, TimeAngle
from wetsky.report.style import BLACK, VERMILION, new_figure

_HEIGHTS_M = (250, 500, 1000, 1500, 2000, 3000)
_DECADES = 4
_HALO = [patheffects.withStroke(linewidth=2, foreground="white")]


def altitude_figure(
    pointing: TimeAngle,
    spectrum: CrossSpectrum,
    found: Altitude,
    speed_rad_s: Callable[[float], float],
    *,
    synthetic: bool,
) -> Figure:
    """`speed_rad_s` is how fast a layer at a given height would cross the sweep."""
    figure = new_figure(synthetic=synthetic, width_in=10, height_in=4.4)
    left, right = figure.subplots(1, 2)
    limit_mk, half_deg = np.nanmax(abs(pointing.brightness_mk)), pointing.window_deg / 2
    image = left.imshow(
        pointing.brightness_mk,
        origin="lower",
        aspect="auto",
        extent=(-half_deg, half_deg, 0, pointing.duration_s),
        cmap="RdBu_r",
        clim=(-limit_mk, limit_mk),
    )
    figure.colorbar(image, label="Brightness (mK, Rayleigh-Jeans)")
    start = iso_time(mjd_to_us(pointing.start_mjd)).replace("T", " ")
    left.set(title=f"Loudest pointing, {start} UTC", xlabel="Angle (degrees)", ylabel="Time (s)")

    density = spectrum.density_mk2_rad_s
    peak = abs(density).max()
    floor = peak / 10**_DECADES
    mesh = right.pcolormesh(
        spectrum.cycles_per_rad,
        spectrum.frequency_hz,
        np.maximum(density, floor),
        norm=LogNorm(floor, peak),
        cmap="Blues",
        rasterized=True,
    )
    figure.colorbar(mesh, label="Cross-power (mK² rad / Hz)")
    right.set(
        title=f"Both feeds, mean of {spectrum.n_pointings} pointings",
        xlabel="Angular wavenumber (cycles/rad)",
        ylabel="Frequency (Hz)",
    )
    _height_lines(right, spectrum, found, speed_rad_s)
    return figure


def _height_lines(
    axes: Axes, spectrum: CrossSpectrum, found: Altitude, speed_rad_s: Callable[[float], float]
) -> None:
    """On each side of zero frequency that has a layer, or on both if there is none."""
    edge = spectrum.cycles_per_rad[-1]
    measured = [math.radians(layer.speed_deg_s) for layer in found.layers]
    sides = {math.copysign(1, speed) for speed in measured} or {-1.0, 1.0}
    fastest = max([*map(abs, measured), abs(speed_rad_s(1000))])
    top_hz = min(max(1.4 * fastest * edge, 0.2), spectrum.frequency_hz[-1])
    axes.set(xlim=(0, edge), ylim=[top_hz * (s if s in sides else s / 4) for s in (-1, 1)])
    for side in sorted(sides):
        labelled: list[tuple[float, float]] = []
        for height_m in _HEIGHTS_M:
            speed = side * abs(speed_rad_s(height_m))
            x = min(edge, top_hz / max(abs(speed), 1e-9))
            end = (x / edge, abs(speed) * x / top_hz)
            if any(math.dist(end, other) < 0.05 * len(sides) for other in labelled):
                continue
            labelled.append(end)
            axes.plot([0, edge], [0, speed * edge], c=BLACK, lw=0.6)
            words = {"size": "x-small", "ha": "right", "va": "center", "path_effects": _HALO}
            axes.text(0.96 * x, 0.96 * x * speed, f"{height_m} m", words)
    for layer, speed in zip(found.layers, measured, strict=True):
        label = f"fitted: {layer.height_m:,.0f} m"
        axes.plot([0, edge], [0, speed * edge], c=VERMILION, ls="--", label=label)
    if found.layers:
        axes.legend(loc="lower left" if 1 in sides else "upper left", frameon=True, framealpha=1)
