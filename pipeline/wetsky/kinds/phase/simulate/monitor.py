"""A phase monitor under a frozen layer of turbulence (§4)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import constants, fft, interpolate

from wetsky.arrays import Floats
from wetsky.errors import UsageError
from wetsky.physics.layer import structure_function

SIDEREAL_DAY_S = 86_164.0905
MAX_PADDED_SAMPLES = 2**20


@dataclass(frozen=True)
class Monitor:
    """Two dishes that watch a satellite's beacon. The defaults are those of `chajnantor-sti`."""

    beacon_ghz: float = 11.198
    baseline_m: float = 300.0
    baseline_azimuth_deg: float = 90.0
    elevation_deg: float = 36.0
    azimuth_deg: float = 65.0
    um_per_mk: float = 9.0
    cadence_s: float = 1.0
    noise_um: float = 5.0  # rms of one sample
    satellite_mm: float = 120.0  # daily motion in path, peak to peak


def simulate_path_um(
    n_samples: int,
    monitor: Monitor,
    *,
    intensity_mk2_m53: float,
    thickness_m: float = 500.0,
    wind_mps: float = 10.0,
    wind_azimuth_deg: float = 90.0,
    rng: np.random.Generator,
) -> Floats:
    """The path difference that the atmosphere alone makes, for the intensity A of eq. 10.

    The series is Gaussian with the layer model's own covariance, drawn by circulant embedding.
    """
    if not (wind_mps > 0 and thickness_m > 0 and intensity_mk2_m53 >= 0):
        raise UsageError("the wind and the thickness must be positive, and A not negative")
    step_m = wind_mps * monitor.cadence_s
    # The embedding is valid only if the covariance has died away where it wraps round.
    reach_m = 30 * max(monitor.baseline_m, thickness_m)
    n_lags = fft.next_fast_len(
        max(n_samples, 16, min(math.ceil(reach_m / step_m), MAX_PADDED_SAMPLES))
    )
    covariance = _covariance_m53(n_lags, step_m, wind_azimuth_deg, monitor, thickness_m)
    spectrum = np.maximum(fft.dct(covariance, type=1), 0)
    series = fft.irfft(np.sqrt(spectrum) * fft.rfft(rng.standard_normal(2 * n_lags)))
    return np.asarray(monitor.um_per_mk * math.sqrt(intensity_mk2_m53) * series[:n_samples])


def observed_phase_deg(
    path_um: Floats, time_s: Floats, monitor: Monitor, rng: np.random.Generator
) -> Floats:
    """The phase as logged: with satellite motion and white noise, and wrapped to ±180°."""
    satellite_um = 1e3 * monitor.satellite_mm / 2 * np.sin(2 * np.pi * time_s / SIDEREAL_DAY_S)
    noise_um = monitor.noise_um * rng.standard_normal(np.shape(path_um))
    wavelength_um = constants.c / monitor.beacon_ghz / 1e3
    return np.asarray((360 * (path_um + satellite_um + noise_um) / wavelength_um + 180) % 360 - 180)


def _covariance_m53(
    n_lags: int, step_m: float, wind_azimuth_deg: float, monitor: Monitor, thickness_m: float
) -> Floats:
    """Covariance of the brightness difference per unit A, at lags of 0 to `n_lags` samples."""
    # Horizontal vectors are complex, with the real axis under the line of sight.
    step = step_m * np.exp(1j * math.radians(wind_azimuth_deg - monitor.azimuth_deg))
    baseline = monitor.baseline_m * np.exp(
        1j * math.radians(monitor.baseline_azimuth_deg - monitor.azimuth_deg)
    )
    elevation = math.radians(monitor.elevation_deg)

    def structure(apart_m: complex) -> float:
        return float(
            structure_function(
                math.hypot(apart_m.imag, apart_m.real * math.sin(elevation)),
                apart_m.real * math.cos(elevation),
                elevation_deg=monitor.elevation_deg,
                thickness_m=thickness_m,
            )
        )

    # The covariance is smooth but for two cusps: at no lag, and where the air that was over one
    # dish passes the other. A spline through lags that crowd toward both holds it.
    passing = round(abs((baseline / step).real))
    offsets = np.round(np.append(0, 1.15 ** np.arange(math.log(n_lags, 1.15) + 1)))
    knots = np.unique(np.clip([offsets, passing - offsets, passing + offsets], 0, n_lags))
    at_knots = [
        (structure(moved + baseline) + structure(moved - baseline)) / 2 - structure(moved)
        for moved in knots * step
    ]
    return np.asarray(interpolate.CubicSpline(knots, at_knots)(np.arange(n_lags + 1)))
