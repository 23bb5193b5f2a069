"""The time series of a fixed beam, or of the difference of two, under frozen layers.

The modes that share a frequency sum to one sinusoid. Each harmonic of a long period therefore
takes the variance of the modes about it and a Gaussian amplitude, and one FFT gives the series.
It is a Gaussian process however long it is, whose spectrum is true to about 1% in an octave.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Floats
from wetsky.errors import UsageError
from wetsky.simulate.field import FrozenLayer, beam_response, draw_modes, phasors

_BANDS = 256  # the spectrum is level within each, over about 4% in frequency
_LEAST_MODES = 32  # in a band; a long series has more, as it shows smaller errors
_SLICES = 12  # of the layer; a beam is a cone, and has its own width in each
_SLOWEST_S = 3600.0  # slower changes in one beam are weather, not turbulence
_MAX_PADDING = 2**20  # samples


@dataclass(frozen=True)
class FixedBeams:
    """One beam or, with a baseline, the difference of two parallel ones."""

    elevation_deg: float
    azimuth_deg: float
    baseline_m: float = 0.0
    baseline_azimuth_deg: float = 0.0
    beam_deg: float = 0.0  # full width at half maximum
    exposure_s: float = 0.0  # of each sample


def staring_signal_mk(
    n_samples: int,
    step_s: float,
    beams: FixedBeams,
    layers: Sequence[FrozenLayer],
    rng: np.random.Generator,
) -> Floats:
    """One stretch of brightness (sample,) under independent layers, for A = 1 mK² m^-5/3."""
    each_mk = (_layer_signal_mk(n_samples, step_s, beams, layer, rng) for layer in layers)
    return sum(each_mk, np.zeros(n_samples))


def _layer_signal_mk(
    n_samples: int, step_s: float, beams: FixedBeams, layer: FrozenLayer, rng: np.random.Generator
) -> Floats:
    if not layer.wind_mps:
        raise UsageError("the wind must be positive")
    step_m = layer.wind_mps * step_s
    scales_m = layer.thickness_m, beams.baseline_m or layer.thickness_m
    longest_m = max(30 * max(scales_m), layer.wind_mps * _SLOWEST_S)
    sight = layer.direction(beams.azimuth_deg, beams.elevation_deg)
    q, variance = draw_modes(
        layer,
        sight,
        _BANDS * max(_LEAST_MODES, n_samples // (2 * _BANDS)),
        rng,
        longest_m=longest_m,
        shortest_m=min(step_m / 8, min(scales_m) / 100),
        separation_m=beams.baseline_m or math.inf,
    )
    by_band = (variance * _squared_response_m2(q, sight, beams, layer)).reshape(_BANDS, -1)
    # The variance above each band's lower edge. Summing downward keeps the digits of the weakest.
    above = np.cumsum(by_band.sum(axis=1)[::-1])[::-1]
    edges = np.append(0, q[0].reshape(_BANDS, -1)[1:, 0] * step_m)  # in cycles per sample

    # The series repeats, but only after the longest wave has passed.
    period = 1024 * math.ceil((n_samples + min(longest_m / step_m, _MAX_PADDING)) / 1024)
    at_harmonics = np.interp((np.arange(2 * period + 1) - 0.5) / period, edges, above)
    spectrum = -np.diff(at_harmonics)
    if not beams.baseline_m:
        spectrum[: math.ceil(period * step_s / _SLOWEST_S)] = 0
    # Short waves are aliased, as in a real log; those over twice the sampling rate come out white.
    spectrum = np.maximum(spectrum[:period] + spectrum[period:], 0) + at_harmonics[-1] / period
    amplitudes = np.sqrt(spectrum) * rng.standard_normal(2 * period).view(complex)
    return np.fft.fft(amplitudes).real[:n_samples]


def _squared_response_m2(q: Floats, sight: Floats, beams: FixedBeams, layer: FrozenLayer) -> Floats:
    """The squared amplitude of brightness for each mode (3, mode) of unit emissivity."""
    n_slices = _SLICES if beams.beam_deg else 1
    slice_m = layer.thickness_m / sight[2] / n_slices
    offsets_m = slice_m * (np.arange(n_slices)[:, None] - (n_slices - 1) / 2)
    widths_m = math.radians(beams.beam_deg) * (layer.height_m / sight[2] + offsets_m)
    along = sight @ q
    slices = np.sum(beam_response(q, sight, widths_m) * phasors(along * offsets_m), axis=0)
    response_m = np.abs(slices) * slice_m * np.sinc(along * slice_m)
    if beams.exposure_s:
        response_m *= np.sinc(q[0] * layer.wind_mps * beams.exposure_s)
    if beams.baseline_m:
        baseline_m = beams.baseline_m * layer.direction(beams.baseline_azimuth_deg)
        response_m *= 2 * np.sin(np.pi * baseline_m @ q)
    return np.asarray(response_m**2)
