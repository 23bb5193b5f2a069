"""Eq. 6: the sky's power that passes an instrument's spatial filter and a time average.

The average passes a strip of wavenumbers, sinc²(π z), where z counts the waves that the wind
carries by. The strip can be a million times narrower than the filter, so the panels follow it.
Its far sidelobes are replaced by their mean wherever nothing else varies fast enough to beat
against them. Every term is positive, so a small result is as accurate as a large one.
"""

import math
from typing import Protocol

import numpy as np

from wetsky.arrays import Floats
from wetsky.physics.quadrature import gauss_panels, gauss_rule, tripling
from wetsky.physics.sky import Sky

_LOBES = 10  # of the strip, that are followed one by one
_COLUMNS_AT_ONCE = 256  # bounds the memory


class SpatialFilter(Protocol):
    """Ĝ²(x, y) = ripple(x) envelope(x, y), for x > 0 and even in y; cycles per radian."""

    @property
    def span(self) -> tuple[float, float]:
        """The least and greatest x that it passes."""

    @property
    def extent_rad(self) -> float:
        """The width of the pattern on the sky, which sets how fast Ĝ² varies."""

    @property
    def ripple_end(self) -> float:
        """The x by which the ripple has faded to its mean."""

    def ripple(self, x: Floats) -> Floats:
        """(channel, x), with the part at -x added in."""

    def reach(self, x: Floats) -> Floats:
        """The greatest y that it passes."""

    def envelope(self, x: Floats, y: Floats) -> Floats: ...


def fade(fraction: Floats) -> Floats:
    """A smooth step from exactly 1, up to 0.4, to exactly 0 from 1 on."""
    rise = np.clip((1 - np.abs(fraction)) / 0.6, 0, 1)
    return np.asarray(rise * rise * rise * (10 + rise * (6 * rise - 15)))


def residual_variance(
    spatial: SpatialFilter, sky: Sky, drift_rad: float, wind_angle_rad: float
) -> Floats:
    """Each channel's variance, when the sky drifts by `drift_rad` during the average."""
    drift_x = max(drift_rad * abs(math.cos(wind_angle_rad)), 1e-100)
    drift_y = max(drift_rad * abs(math.sin(wind_angle_rad)), 1e-100)
    low, high = spatial.span
    beats = drift_x < 2 * spatial.extent_rad
    fastest_rad = spatial.extent_rad + beats * drift_x
    edges = np.concatenate(
        [
            # A difference of two beams has x^-2/3 left at the origin, which converges slowly.
            tripling(1e-12 / max(drift_rad, spatial.extent_rad), high),
            np.linspace(low, high, 9),
            np.arange(low, min(high, spatial.ripple_end), 2 / fastest_rad),
            np.arange(2 * _LOBES + 1) / drift_x,
        ]
    )
    nodes, weights = gauss_rule(np.unique(np.clip(edges, low, high)))
    parts = []
    for start in range(0, len(nodes), _COLUMNS_AT_ONCE):
        x, dx = nodes[start : start + _COLUMNS_AT_ONCE], weights[start : start + _COLUMNS_AT_ONCE]
        beating = beats * fade(x / spatial.ripple_end)
        parts.append(
            spatial.ripple(x) @ (dx * _columns(spatial, sky, x, drift_x, drift_y, beating))
        )
    return np.asarray(np.sum(parts, axis=0))


def _columns(
    spatial: SpatialFilter, sky: Sky, x: Floats, drift_x: float, drift_y: float, beating: Floats
) -> Floats:
    """The integral over y, at each x."""
    reach = spatial.reach(x)[:, None]
    near_lobes = np.arange(2.0, _LOBES + 1, 2)
    all_lobes = np.append(near_lobes, _LOBES * tripling(3, 1e6))
    about_origin = [
        x[:, None] * tripling(1, max(1, float(np.max(reach[:, 0] / x)))),
        reach * np.linspace(0, 1, 5),
        np.outer(beating > 0, near_lobes / drift_y),
    ]
    about_strip = (np.append(-all_lobes, all_lobes) - drift_x * x[:, None]) / drift_y
    edges = np.hstack([*about_origin, -np.hstack(about_origin), about_strip])
    edges = np.sort(np.clip(edges, -reach, reach))
    column, panel = np.nonzero(np.diff(edges))
    y, dy = gauss_panels(edges[column, panel], edges[column, panel + 1])
    at_x = x[column, None]

    z = drift_x * at_x + drift_y * y
    blurred = (1 - fade(z / _LOBES)) * (1 - beating[column, None] * fade(drift_y * y / _LOBES))
    strip = (1 - blurred) * np.sinc(z) ** 2 + blurred / (2 * math.pi**2 * np.maximum(z**2, 1))
    power = sky.spectrum(at_x, y) * spatial.envelope(at_x, y) * strip
    return np.asarray(np.bincount(column, (power * dy).sum(axis=1), len(x)), float)
