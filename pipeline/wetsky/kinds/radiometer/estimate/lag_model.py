"""What a frozen layer gives a staring beam's differences, at each of `allan.LAGS`.

A difference at a lag of k samples, of means over m, passes the frequency f in cycles per sample as

    |H|² = (2 sin πfk)^2n × (sin πfm / (m sin πf))² × sinc²(f × integration / cadence)

with n = 2 for second differences, and n = m = 1 for first. All results are for A = 1.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wetsky.arrays import Columns, Floats, Ints
from wetsky.kinds.radiometer.reduce.allan import LAGS, WIDTHS
from wetsky.kinds.radiometer.reduce.day import RadiometerSegments
from wetsky.physics.frozen_flow import SightLines, along_wind_spectra, filtered_variances

# Segments share a model if they agree this well in ln(cadence), ln(airmass) and degrees.
_CADENCE_STEP, _AIRMASS_STEP, _ANGLE_STEP_DEG = 0.005, 0.04, 10.0
# An unknown direction is the mean of these, which is exact up to the harmonic cos 6φ.
_ANY_WIND_ANGLES_DEG = (22.5, 67.5)
_CYCLES_PER_SAMPLE = np.geomspace(1e-7, 100, 8000)


@dataclass(frozen=True)
class Assumptions(Columns):
    """All that a segment cannot tell. The arrays are by segment."""

    beam_deg: float
    integration_s: float | None  # None for the whole time between samples
    height_m: float
    thickness_m: Floats
    outer_scale_m: Floats  # infinite for none
    wind_mps: Floats
    wind_azimuth_deg: Floats  # NaN where unknown


@dataclass(frozen=True)
class Beam:
    width_m: float  # at half maximum, in the middle of the layer
    elevation_deg: float
    wind_angle_deg: float | None  # between the wind and its azimuth; None if unknown
    cadence_s: float
    integration_s: float


def beams_of(segments: RadiometerSegments, assumed: Assumptions) -> tuple[list[Beam], Ints]:
    """The distinct beams, and each segment's."""
    log_airmass = -np.log(np.sin(np.radians(segments.elevation_deg)))
    airmass_steps = np.round(log_airmass / _AIRMASS_STEP)
    angle_deg = np.abs((assumed.wind_azimuth_deg - segments.azimuth_deg + 90) % 180 - 90)
    angle_steps = np.nan_to_num(np.round(angle_deg / _ANGLE_STEP_DEG), nan=-1) * (airmass_steps > 0)
    cadence_steps = np.round(np.log(segments.cadence_s) / _CADENCE_STEP)
    keys = np.column_stack([cadence_steps, airmass_steps, angle_steps])
    distinct, which = np.unique(keys, axis=0, return_inverse=True)
    beams = []
    for cadence_step, airmass_step, angle_step in distinct.tolist():
        elevations_deg = segments.elevation_deg[airmass_steps == airmass_step]
        elevation_deg = round(float(np.median(elevations_deg)), 1)
        cadence_s = math.exp(cadence_step * _CADENCE_STEP)
        range_m = assumed.height_m / math.sin(math.radians(elevation_deg))
        beams.append(
            Beam(
                width_m=range_m * math.radians(assumed.beam_deg),
                elevation_deg=elevation_deg,
                wind_angle_deg=None if angle_step < 0 else angle_step * _ANGLE_STEP_DEG,
                cadence_s=cadence_s,
                integration_s=cadence_s if assumed.integration_s is None else assumed.integration_s,
            )
        )
    return beams, which


def lag_variances(
    beam: Beam,
    thicknesses_m: Sequence[float],
    outer_scales_m: Sequence[float | None],
    speeds_mps: Floats | float,
) -> Floats:
    """(thickness, outer scale, speed, second or first differences, lag), in m^5/3."""
    angles_deg = _ANY_WIND_ANGLES_DEG if beam.wind_angle_deg is None else beam.wind_angle_deg
    line = SightLines(baseline_m=0, elevation_deg=beam.elevation_deg, azimuth_deg=0)
    spectra = along_wind_spectra(line, angles_deg, thicknesses_m, outer_scales_m, beam.width_m)
    gains = _cumulative_gains(round(beam.integration_s / beam.cadence_s, 3))

    def cumulative_gain(frequency_hz: Floats) -> Floats:
        cycles = frequency_hz * beam.cadence_s
        return np.array([np.interp(cycles, _CYCLES_PER_SAMPLE, g) / beam.cadence_s for g in gains])

    variances = filtered_variances(spectra.mean(axis=2), speeds_mps, cumulative_gain)
    return variances.reshape(*variances.shape[:-1], 2, len(LAGS))


@lru_cache(maxsize=16)
def _cumulative_gains(duty: float) -> Floats:
    """∫ |H|² df up to each of `_CYCLES_PER_SAMPLE`. `duty` is the integration over the cadence."""
    angle = np.pi * np.sqrt(_CYCLES_PER_SAMPLE[1:] * _CYCLES_PER_SAMPLE[:-1])
    first = 4 * np.sin(np.outer(LAGS, angle)) ** 2
    means = (np.sin(np.outer(WIDTHS, angle)) / np.outer(WIDTHS, np.sin(angle))) ** 2
    gains = np.concatenate([first**2 * means, first]) * np.sinc(angle / np.pi * duty) ** 2
    return np.cumulative_sum(gains * np.diff(_CYCLES_PER_SAMPLE), axis=1, include_initial=True)


def segment_models(segments: RadiometerSegments, assumed: Assumptions) -> Floats:
    """(3, segment, lag): second differences, first, and second for a ray sampled at instants."""
    beams, which = beams_of(segments, assumed)
    keys = np.column_stack([which, assumed.thickness_m, assumed.outer_scale_m])
    distinct, group = np.unique(keys, axis=0, return_inverse=True)
    models = np.empty((len(segments), 3, len(LAGS)))
    for number, (index, thickness_m, outer_scale_m) in enumerate(distinct.tolist()):
        beam, rows = beams[int(index)], group == number
        speeds_mps, speed = np.unique(assumed.wind_mps[rows], return_inverse=True)
        ray = Beam(0.0, beam.elevation_deg, beam.wind_angle_deg, beam.cadence_s, 0.0)
        seen, sharp = (
            lag_variances(each, [thickness_m], [outer_scale_m], speeds_mps)[0, 0]
            for each in (beam, ray)
        )
        models[rows] = np.concatenate([seen, sharp[:, :1]], axis=1)[speed]
    return models.swapaxes(0, 1)
