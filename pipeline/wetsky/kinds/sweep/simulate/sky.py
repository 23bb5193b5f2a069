"""A frozen layer of turbulence as a beam sees it: a Gaussian random field on the sky (§2.2)."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft, ndimage, special

from wetsky.arrays import Floats
from wetsky.errors import UsageError
from wetsky.physics.layer import FWHM_PER_SIGMA

_CELLS_PER_BEAM = 4
_MARGIN_CELLS = 8  # keeps the spline's ends away from the sky that is used
_MAX_CELLS = 50_000_000
_SLOWEST_STEP, _FIRST_EVEN_STEP = -14, 9  # see `_wavenumbers`


@dataclass(frozen=True)
class Layer:
    """A slab of Kolmogorov turbulence that the wind carries without change."""

    intensity_mk2_m53: float  # the A of eq. 10
    height_m: float = 1000.0
    thickness_m: float = 500.0
    wind_mps: float = 10.0  # projected on the plane of the sky
    wind_angle_deg: float = 0.0  # 0 is toward larger mirror angles, 90 is across the sweep
    # Rays that fan out through a slab in three dimensions, under a wind that is then horizontal.
    three_d: bool = False

    def __post_init__(self) -> None:
        if not (self.intensity_mk2_m53 >= 0 and self.height_m > 0 and self.thickness_m > 0):
            raise UsageError("the height and the thickness must be positive, and A not negative")


class FrozenSky:
    """One random layer, smoothed by the beam, over given spans of sweep angle and time."""

    def __init__(
        self,
        layer: Layer,
        *,
        elevation_deg: float,
        beam_deg: float,
        span_deg: tuple[float, float],
        span_s: tuple[float, float],
        rng: np.random.Generator,
    ) -> None:
        sine = math.sin(math.radians(elevation_deg))
        cell_deg = beam_deg / _CELLS_PER_BEAM
        cell_m = math.radians(cell_deg) * layer.height_m / sine
        # The grid blows along with the layer. Its axes run downwind and across the wind.
        turn = np.array([special.cosdg(layer.wind_angle_deg), special.sindg(layer.wind_angle_deg)])
        self._cells_per_deg = turn / cell_deg
        self._cells_per_s = np.array([-layer.wind_mps / cell_m, 0.0])
        reach = np.array(
            [np.outer(self._cells_per_deg, span_deg), np.outer(self._cells_per_s, span_s)]
        )
        extent = np.ptp(reach, axis=2).sum(axis=0)
        margin = np.where(extent > 0, _MARGIN_CELLS, 0)
        self._origin = reach.min(axis=2).sum(axis=0) - margin
        shape = np.ceil(extent) + 2 * margin + 1
        if not shape.prod() < _MAX_CELLS:
            raise UsageError("too much sky blows past in one file; raise the layer or slow it")

        # A unit of length is now one cell, and of brightness the root of C cell^8/3.
        field = _random_field(int(shape[0]), int(shape[1]), layer.thickness_m / sine / cell_m, rng)
        field *= math.sqrt(layer.intensity_mk2_m53 / layer.thickness_m * cell_m ** (8 / 3))
        self._axes = np.flatnonzero(shape > 1)
        self._spline = ndimage.spline_filter(field.squeeze(), mode="mirror")

    def brightness_mk(self, angle_deg: Floats, time_s: Floats) -> Floats:
        """The sky at these angles along the sweep and these times, which broadcast together."""
        cells = [
            angle_deg * self._cells_per_deg[axis]
            + (time_s * self._cells_per_s[axis] - self._origin[axis])
            for axis in self._axes
        ]
        return np.asarray(
            ndimage.map_coordinates(self._spline, cells, mode="mirror", prefilter=False)
        )


def _random_field(n_along: int, n_across: int, depth: float, rng: np.random.Generator) -> Floats:
    """A slab of unit C and the given depth, seen through the beam, as a sum of plane waves."""
    period = fft.next_fast_len(2 * n_along + 16, real=True)
    along, along_widths = _wavenumbers(period)
    across, across_widths = _wavenumbers(2 * n_across + 16)
    wavenumber = np.hypot(along[:, None], across)
    beam = np.exp(-((2 * np.pi * _CELLS_PER_BEAM / FWHM_PER_SIGMA * wavenumber) ** 2))
    # Each wave stands for the four quadrants of the wavenumber plane.
    variance = 4 * np.outer(along_widths, across_widths) * beam * _slab_spectrum(wavenumber, depth)
    draws = rng.standard_normal((len(along), 2 * len(across), 2)).view(complex)[..., 0]
    phase = 2 * np.pi * np.outer(across, np.arange(n_across))
    waves = (np.tile(np.sqrt(variance), 2) * draws) @ np.vstack([np.cos(phase), np.sin(phase)])

    n_slow = _FIRST_EVEN_STEP - _SLOWEST_STEP
    slow = np.exp(2j * np.pi * np.outer(np.arange(n_along), along[:n_slow])) @ waves[:n_slow]
    even = np.pad(waves[n_slow:], [(_FIRST_EVEN_STEP, 0), (0, 0)])
    field = slow.real + fft.irfft(even / 2, period, axis=0, norm="forward")[:n_along]
    return np.asarray(field - field.mean())  # the mean diverges, and no sweep sees it


def _wavenumbers(period: int) -> tuple[Floats, Floats]:
    """Nodes and weights for an integral over wavenumber, up to where the beam leaves nothing.

    They start in geometric steps, since waves far longer than the grid carry much of the gradient
    across a sweep, and blend into the even steps of a Fourier series.
    """
    steps = np.arange(_SLOWEST_STEP, max(_FIRST_EVEN_STEP, 1.5 * period / _CELLS_PER_BEAM))
    return np.logaddexp(0, steps) / period, special.expit(steps) / period


def _slab_spectrum(wavenumber: Floats, depth: float) -> Floats:
    """The q^-11/3 law summed along the line of sight: both regimes of eq. 10 and the bend."""
    thickness, share = _thick_share()
    return np.asarray(
        depth
        * wavenumber ** (-11 / 3)
        * np.exp(np.interp(np.log(wavenumber * depth), thickness, share))
    )


@cache
def _thick_share() -> tuple[Floats, Floats]:
    """Log of depth in wavelengths, and log of the power relative to that of a very deep slab."""
    thickness = np.geomspace(1e-12, 1e6, 600)[:, None]
    # A wave's covariance between two planes is x^4/3 K_4/3(x), at x radians of its phase apart.
    nodes, weights = special.roots_legendre(48)
    half = np.minimum(2 * np.pi * thickness, 30) / 2
    apart = half * (nodes + 1)
    covariance = apart ** (4 / 3) * special.kv(4 / 3, apart)
    share = (half * covariance * (1 - apart / (2 * np.pi * thickness))) @ weights
    whole = 2 ** (1 / 3) * math.sqrt(math.pi) * math.gamma(11 / 6)
    return np.log(thickness[:, 0]), np.log(share / whole)
