"""The brightness of a frozen layer along a level sweep, as a function of angle and time.

The layer model takes the rays of a sweep to be parallel, and the wind to move one flat pattern.
In three dimensions neither holds: the top of the slab crosses the sky more slowly than the bottom,
and a wind toward the telescope carries new air through the beam. Both are offered. Angles are
taken as small, so a file should span under 30°.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from wetsky.arrays import Complexes, Floats
from wetsky.errors import UsageError
from wetsky.simulate.field import FrozenLayer, beam_response, draw_modes, phasors

_MODES = 1024
_LEAST_RESPONSE = 0.03  # a mode of which the beam leaves less is left out, for speed
_CELLS_PER_BEAM = 3
_MARGIN_CELLS = 6  # keeps the spline's ends away from the sky that is used
_MAX_CELLS = 50_000_000
_BLOCK_CELLS = 64  # summed at once

# Brightness at angles along the sweep (degrees) and times (s), which broadcast together.
ScannedSky = Callable[[Floats, Floats], Floats]


def scanned_sky_mk(
    layer: FrozenLayer,
    rng: np.random.Generator,
    *,
    elevation_deg: float,
    azimuth_deg: float,
    beam_deg: float,
    span_deg: tuple[float, float],
    span_s: tuple[float, float],
    three_d: bool,
) -> ScannedSky:
    """One random layer, for A = 1 mK² m^-5/3, over these spans. Angles rise with azimuth.

    Unless `three_d`, the rays are parallel and the wind lies in the plane of the sky. The modes
    are summed on a grid of angle and of distance downwind, and a cubic spline joins its points.
    """
    sight = layer.direction(azimuth_deg, elevation_deg)
    range_m, depth_m = layer.height_m / sight[2], layer.thickness_m / sight[2]
    if not three_d:  # the same as a layer overhead, with this depth and the same C
        layer = replace(layer, thickness_m=depth_m, share=layer.share / sight[2])
        sight = layer.direction(azimuth_deg, 90)
    sweep = math.radians(1) * layer.direction(azimuth_deg + 90)  # a ray's turn for each degree
    beam_m = math.radians(beam_deg) * range_m
    cell_m = beam_m / _CELLS_PER_BEAM

    # How far the rays move across the wind, or tilt. With neither, one row of the grid serves.
    rows_per_deg = (range_m * abs(sweep[1]) + three_d * math.radians(depth_m) / 2) / cell_m
    columns_per_deg, columns_per_s = range_m * sweep[0] / cell_m, -layer.wind_mps / cell_m
    corners = np.add.outer(columns_per_deg * np.array(span_deg), columns_per_s * np.array(span_s))
    first_column, n_columns = corners.min() - _MARGIN_CELLS, np.ptp(corners) + 2 * _MARGIN_CELLS
    n_rows = rows_per_deg * np.ptp(span_deg)
    if not (n_rows + 1) * n_columns < _MAX_CELLS:
        raise UsageError("too much sky blows past in one file; raise the layer or slow it")
    has_rows = n_rows > 1e-6
    rows = np.arange(-_MARGIN_CELLS, n_rows + _MARGIN_CELLS + 1)[:, None]
    angles_deg = rows / rows_per_deg - np.ptp(span_deg) / 2 if has_rows else np.zeros((1, 1))

    q, variance = draw_modes(
        layer,
        sight,
        _MODES,
        rng,
        longest_m=3 * max(depth_m, 10 * beam_m),
        shortest_m=0.8 * beam_m,
        separation_m=2 * beam_m,
        fan_rad=three_d * math.radians(np.ptp(span_deg)),
    )
    amplitudes = np.sqrt(variance) * rng.standard_normal(2 * _MODES).view(complex)
    response = beam_response(q, sight, beam_m)
    kept = response > _LEAST_RESPONSE
    q, amplitudes = q[:, kept], (depth_m * response * amplitudes)[kept]
    along = sight @ q + angles_deg * (sweep @ q) if three_d else sight @ q
    by_row = phasors(angles_deg * range_m * sweep[1] * q[1])
    by_row *= amplitudes * np.sinc(np.float32(depth_m * along))  # single precision is faster
    grid_mk = _sum_modes(by_row, q[0] * cell_m, math.ceil(n_columns) + 1)
    # The mean diverges, and no sweep sees it.
    spline = ndimage.spline_filter(grid_mk.squeeze() - grid_mk.mean(), mode="mirror")

    def brightness_mk(angle_deg: Floats, time_s: Floats) -> Floats:
        column = columns_per_deg * angle_deg + (columns_per_s * time_s - first_column)
        row = rows_per_deg * (angle_deg - span_deg[0]) + _MARGIN_CELLS
        cells = np.broadcast_arrays(row, column) if has_rows else [column]
        return np.asarray(ndimage.map_coordinates(spline, cells, mode="mirror", prefilter=False))

    return brightness_mk


def _sum_modes(by_row: Complexes, turns_per_column: Floats, n_columns: int) -> Floats:
    """Re Σ by_row exp(2πi turns_per_column column), from (row, mode) to (row, column)."""
    # The real part of a complex product is a real product with the conjugate, at half the cost.
    block = phasors(-np.outer(np.arange(_BLOCK_CELLS), turns_per_column)).view(float).T
    parts = [
        (by_row * phasors(start * turns_per_column)).view(float) @ block[:, : n_columns - start]
        for start in range(0, n_columns, _BLOCK_CELLS)
    ]
    return np.hstack(parts)
