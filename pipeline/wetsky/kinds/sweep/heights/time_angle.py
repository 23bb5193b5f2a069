"""The sky against time and angle, and the two feeds' cross-power spectrum of it (Fig. 7)."""

import math
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Floats
from wetsky.kinds.sweep.data import SkyViews, window_modes
from wetsky.kinds.sweep.heights.motion import cycle_modes_mk

_ANGLES_PER_MODE = 6
_N_FREQUENCIES, _N_WAVENUMBERS = 401, 65


@dataclass(frozen=True)
class TimeAngle:
    brightness_mk: Floats  # cycle, angle; NaN where a cycle was cut
    start_mjd: float
    duration_s: float
    window_deg: float

    @property
    def power_mk2(self) -> float:
        return float(np.nanmean(self.brightness_mk**2))


def loudest_pointing(views: SkyViews) -> TimeAngle:
    """The mean of both feeds and both directions."""
    modes_mk = cycle_modes_mk(views).mean(axis=0)
    pointing = int(np.argmax((modes_mk**2).sum(axis=(1, 2))))
    brightness_mk = modes_mk[pointing] @ _modes_on_grid(views)
    brightness_mk[~views.kept[pointing]] = np.nan
    duration_s = len(brightness_mk) * views.cycle_s
    return TimeAngle(brightness_mk, views.start_mjd[pointing], duration_s, views.window_deg)


class CrossSpectrum:
    """The mean over the pointings added, under a Hann taper in time and in angle.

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
