"""A frozen three-dimensional field of turbulence, and the two sight lines that cross it.

The field is a sum of plane waves with random wave vectors and phases. Each wave is integrated
exactly along both sight lines, and the wind turns it into a sinusoid in time. Nothing here uses
the layer model's structure function, so a simulation can disagree with the fit.
"""

import math
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Floats
from wetsky.errors import UsageError

_LEAST_WAVES = 2**13  # enough to hold a short series' variance within a few per cent
_LONGEST_WAVE = 30  # times the baseline or the thickness; the series repeats no sooner
_MAX_PADDING = 2**20  # samples


@dataclass(frozen=True)
class Layer:
    """A level slab that the wind carries along unchanged."""

    thickness_m: float = 500.0
    wind_mps: float = 10.0
    wind_azimuth_deg: float = 90.0
    share: float = 1.0  # of the sky's A

    def __post_init__(self) -> None:
        if not (
            self.wind_mps > 0 and self.thickness_m > 0 and math.isfinite(self.wind_azimuth_deg)
        ):
            raise UsageError(
                "the wind and the thickness must be positive, and the azimuth a number"
            )


@dataclass(frozen=True)
class SightLines:
    baseline_m: float
    baseline_azimuth_deg: float
    elevation_deg: float
    azimuth_deg: float


def brightness_difference_mk(
    n_samples: int, step_s: float, lines: SightLines, layer: Layer, rng: np.random.Generator
) -> Floats:
    """One sight line less the other at even steps of time, for A = 1 mK² m^-5/3."""
    step_m = layer.wind_mps * step_s
    longest_m = _LONGEST_WAVE * max(lines.baseline_m, layer.thickness_m)
    period = 1024 * math.ceil((n_samples + min(longest_m / step_m, _MAX_PADDING)) / 1024)
    # Waves shorter than a step are aliased, as they are in a real log.
    shortest_m = min(step_m / 2, lines.baseline_m / 100)
    n_waves = max(_LEAST_WAVES, n_samples // 2)
    downwind, spacing = _downwind_wavenumbers(n_waves, 1 / longest_m, 1 / shortest_m, rng)
    amplitude_mk = np.sqrt(2 * spacing * _wave_variances(downwind, lines, layer, rng))

    # Each wave takes the nearest frequency that fits the period, so that one FFT sums them all.
    harmonic = np.round(downwind * step_m * period).astype(int) % period
    phase = rng.uniform(0, 2 * np.pi, n_waves)
    real, imaginary = (
        np.bincount(harmonic, amplitude_mk * part(phase), period) for part in (np.cos, np.sin)
    )
    return np.fft.fft(real + 1j * imaginary).real[:n_samples]


def _downwind_wavenumbers(
    n_waves: int, knee: float, highest: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Cycles per metre, even below the knee and logarithmic above, and the span of each."""
    log_span = math.log1p(highest / knee)
    wavenumber = knee * np.expm1(log_span * (np.arange(n_waves) + rng.random(n_waves)) / n_waves)
    return wavenumber, (wavenumber + knee) * log_span / n_waves


def _wave_variances(
    downwind: Floats, lines: SightLines, layer: Layer, rng: np.random.Generator
) -> Floats:
    """Draw each wave's other two wavenumbers, and return its variance per unit `downwind`."""
    elevation = math.radians(lines.elevation_deg)
    look = math.radians(lines.azimuth_deg - layer.wind_azimuth_deg)
    baseline = math.radians(lines.baseline_azimuth_deg - layer.wind_azimuth_deg)

    # Waves are drawn most often where the instrument sees most, and weighted to make up for it.
    widest = downwind + 1 / (2 * np.pi * lines.baseline_m)
    widths = np.array([downwind, np.sqrt(downwind * widest), widest])
    crosswind, crosswind_odds = _draw_from_peaks(np.zeros_like(widths), widths, rng)
    level = np.hypot(downwind, crosswind)
    # A wave with this vertical wavenumber is constant along the line of sight.
    aligned = -(downwind * math.cos(look) + crosswind * math.sin(look)) / math.tan(elevation)
    vertical, vertical_odds = _draw_from_peaks(
        np.array([aligned, np.zeros_like(level)]),
        np.array([np.full_like(level, 1 / (np.pi * layer.thickness_m)), level]),
        rng,
    )

    emissivity = np.hypot(level, vertical) ** (-11 / 3) / layer.thickness_m
    length_m = layer.thickness_m / math.sin(elevation)
    along_line_m = length_m * np.sinc((vertical - aligned) * layer.thickness_m)
    turns = lines.baseline_m * (downwind * math.cos(baseline) + crosswind * math.sin(baseline))
    response_m2 = (2 * np.sin(np.pi * turns) * along_line_m) ** 2
    # Each wave also stands for its mirror image.
    return np.asarray(2 * emissivity * response_m2 / (crosswind_odds * vertical_odds))


def _draw_from_peaks(
    centres: Floats, widths: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """For each column, a draw from an equal mixture of Cauchy peaks, and its density there."""
    n_peaks, n_draws = widths.shape
    chosen = rng.integers(n_peaks, size=n_draws), np.arange(n_draws)
    drawn = centres[chosen] + widths[chosen] * np.tan(np.pi * (rng.random(n_draws) - 0.5))
    return drawn, np.mean(widths / (widths**2 + (drawn - centres) ** 2), axis=0) / np.pi
