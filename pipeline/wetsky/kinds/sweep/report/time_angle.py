"""The paper's Fig. 7: the sky against time and angle, and its spectrum under lines of height."""

import math
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from wetsky.arrays import Floats
from wetsky.clock import iso_time, mjd_to_us
from wetsky.kinds.sweep.heights.altitude import Altitude
from wetsky.kinds.sweep.heights.motion import cycle_modes_mk
from wetsky.kinds.sweep.reduce.geometry import window_modes
from wetsky.kinds.sweep.reduce.power import SkyViews
from wetsky.report.style import BLACK, VERMILION, new_figure

_ANGLES_PER_MODE = 6
_N_FREQUENCIES, _N_WAVENUMBERS = 401, 65
_HEIGHTS_M = (250, 500, 1000, 1500, 2000, 3000)
_DECADES = 4
_HALO = [patheffects.withStroke(linewidth=2, foreground="white")]


def altitude_figure(
    files: Iterator[SkyViews],
    beam_deg: float,
    found: Altitude,
    speed_rad_s: Callable[[float], float],
) -> Figure:
    """`speed_rad_s` is how fast a layer at a given height would cross the sweep."""
    shown = next(files)
    spectrum, synthetic = CrossSpectrum(shown.cycle_s, beam_deg), False
    for views in chain([shown], files):
        spectrum.add(views)
        shown = max(shown, views, key=lambda each: np.nanmean(strongest_pointing(each)[0] ** 2))
        synthetic |= views.synthetic
    brightness_mk, start_mjd = strongest_pointing(shown)

    figure = new_figure(synthetic=synthetic, width_in=10, height_in=4.4)
    left, right = figure.subplots(1, 2)
    limit_mk, half_deg = np.nanmax(abs(brightness_mk)), shown.window_deg / 2
    image = left.imshow(
        brightness_mk,
        origin="lower",
        aspect="auto",
        extent=(-half_deg, half_deg, 0, len(brightness_mk) * shown.cycle_s),
        cmap="RdBu_r",
        clim=(-limit_mk, limit_mk),
    )
    figure.colorbar(image, label="Brightness (mK, Rayleigh-Jeans)")
    start = iso_time(mjd_to_us(start_mjd)).replace("T", " ")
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


def strongest_pointing(views: SkyViews) -> tuple[Floats, float]:
    """Its brightness in mK and its MJD. The first is (cycle, angle), and NaN where cut."""
    modes_mk = cycle_modes_mk(views).mean(axis=0)
    pointing = int(np.argmax((modes_mk**2).sum(axis=(1, 2))))
    brightness_mk = modes_mk[pointing] @ _modes_on_grid(views)
    brightness_mk[~views.kept[pointing]] = np.nan
    return brightness_mk, views.start_mjd[pointing]


class CrossSpectrum:
    """The feeds' cross-periodogram, averaged over pointings, with Hann tapers on both axes.

    A pattern that drifts at u toward larger angles lies along frequency = u × wavenumber.
    """

    def __init__(self, cycle_s: float, beam_deg: float) -> None:
        self.frequency_hz = np.linspace(-0.5, 0.5, _N_FREQUENCIES) / cycle_s
        self.cycles_per_rad = np.linspace(0, 1 / math.radians(beam_deg), _N_WAVENUMBERS)
        self.n_pointings = 0
        self._sum = np.zeros((_N_FREQUENCIES, _N_WAVENUMBERS))

    @property
    def density_mk2_rad_s(self) -> Floats:
        """(frequency, wavenumber). Over positive wavenumbers it integrates to the power."""
        return self._sum / self.n_pointings

    def add(self, views: SkyViews) -> None:
        modes = _modes_on_grid(views)
        cell_rad = math.radians(views.window_deg) / modes.shape[1]
        over_angle = modes @ _hann_transform(-self.cycles_per_rad, modes.shape[1], cell_rad).T
        over_time = _hann_transform(self.frequency_hz, views.kept.shape[1], views.cycle_s)
        for pointing_mk in cycle_modes_mk(views).swapaxes(0, 1):
            first, second = over_time @ pointing_mk @ over_angle
            self._sum += 2 * (first * second.conj()).real
            self.n_pointings += 1


def _modes_on_grid(views: SkyViews) -> Floats:
    n_modes = views.modes_mk.shape[-1]
    return window_modes(n_modes, n_modes * _ANGLES_PER_MODE)


def _hann_transform(frequencies: Floats, count: int, step: float) -> Floats:
    """(frequency, sample), scaled so that its squared output is a density."""
    place = np.arange(count) + 0.5
    taper = np.sin(np.pi * place / count) ** 2
    waves = np.exp(2j * np.pi * np.outer(frequencies, place * step))
    return np.asarray(waves * taper * math.sqrt(step / np.sum(taper**2)))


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
