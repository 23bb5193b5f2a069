"""A frozen slab of turbulence in three dimensions, seen along rays that fan out.

The layer model takes the rays of a sweep to be parallel, and the wind to move one flat pattern.
Here neither holds: the top of the slab crosses the sky more slowly than the bottom, and a wind
toward the telescope carries new air through the beam. The slab is a sum of random plane waves,
each integrated exactly along each ray. Angles are taken as small, so a file should span under 30°.
"""

import math

import numpy as np
from scipy import ndimage, special

from wetsky.arrays import Floats
from wetsky.errors import UsageError
from wetsky.kinds.sweep.simulate.sky import Layer
from wetsky.physics.layer import FWHM_PER_SIGMA

_WAVES = 512
_CELLS_PER_BEAM = 3
_MARGIN_CELLS = 4  # keeps the spline's ends away from the sky that is used
_MAX_CELLS = 100_000  # along either axis
_LONGEST_WAVE = 1e4  # in ranges of the layer; longer ones hold under 3% of a sweep's power


class FrozenSlab:
    """One random slab, smoothed by the beam, over given spans of sweep angle and time."""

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
        sine, cosine = special.sindg(elevation_deg), special.cosdg(elevation_deg)
        range_m, depth_m = layer.height_m / sine, layer.thickness_m / sine
        beam_m = math.radians(beam_deg) * range_m
        cell_s = beam_m / _CELLS_PER_BEAM / max(abs(layer.wind_mps), 1e-3)
        self._angles_deg = _grid(span_deg, beam_deg / _CELLS_PER_BEAM)
        self._times_s = _grid(span_s, cell_s)
        angles = np.radians(self._angles_deg - np.mean(span_deg))

        # Axes: along the sweep, across it on the sky, and along the middle ray.
        waves, variance = _random_waves(range_m, depth_m, beam_m, np.ptp(angles), rng)
        away = special.sindg(layer.wind_angle_deg)
        wind_mps = layer.wind_mps * np.array(
            [special.cosdg(layer.wind_angle_deg), -away * sine, away * cosine]
        )
        amplitude = np.sqrt(2 * variance * layer.intensity_mk2_m53 / layer.thickness_m)
        along_ray = waves[2] + np.outer(angles, waves[0])  # angle, wave; in cycles per metre
        seen = amplitude * depth_m * np.sinc(along_ray * depth_m)
        by_angle = seen * _cosine_and_sine(along_ray * range_m + rng.random(_WAVES))
        by_time = _cosine_and_sine(np.outer(wind_mps @ waves, self._times_s))
        field = (by_angle @ by_time).sum(axis=0)
        # The mean diverges, and no sweep sees it.
        self._spline = ndimage.spline_filter(field - field.mean(), mode="mirror")

    def brightness_mk(self, angle_deg: Floats, time_s: Floats) -> Floats:
        """The sky at these angles along the sweep and these times, which broadcast together."""
        cells = np.broadcast_arrays(
            *(
                (at - grid[0]) / (grid[1] - grid[0])
                for at, grid in ((angle_deg, self._angles_deg), (time_s, self._times_s))
            )
        )
        return np.asarray(
            ndimage.map_coordinates(self._spline, cells, mode="mirror", prefilter=False)
        )


def _cosine_and_sine(turns: Floats) -> Floats:
    phase = (2 * np.pi * (turns - np.floor(turns))).astype(np.float32)  # several times faster
    return np.array([np.cos(phase), np.sin(phase)], float)


def _grid(span: tuple[float, float], cell: float) -> Floats:
    n_cells = math.ceil((span[1] - span[0]) / cell)
    if n_cells > _MAX_CELLS:
        raise UsageError("too much sky blows past in one file; raise the layer or slow it")
    return span[0] + cell * np.arange(-_MARGIN_CELLS, n_cells + _MARGIN_CELLS + 1)


def _random_waves(
    range_m: float, depth_m: float, beam_m: float, fan: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Wave vectors (3, wave) in cycles per metre, and the variance of each for unit C.

    They are drawn where they matter: evenly in the logarithm of the wavenumber across the rays,
    and nearly square to the rays, since the others average away along them.
    """
    lowest, highest = 1 / (_LONGEST_WAVE * range_m), 1.5 / beam_m
    e_folds = math.log(highest / lowest)
    across = lowest * np.exp(e_folds * (np.arange(_WAVES) + rng.random(_WAVES)) / _WAVES)
    turn = rng.uniform(0, 2 * np.pi, _WAVES)
    width = np.minimum(across, 1 / (np.pi * depth_m) + across * fan / 2)
    along = width * rng.standard_cauchy(_WAVES)
    density = width / (np.pi * (width**2 + along**2)) / (2 * np.pi * across**2 * e_folds)
    beam = np.exp(-((2 * np.pi * across * beam_m / FWHM_PER_SIGMA) ** 2))
    variance = (across**2 + along**2) ** (-11 / 6) * beam / (density * _WAVES)
    return np.array([across * np.cos(turn), across * np.sin(turn), along]), variance
