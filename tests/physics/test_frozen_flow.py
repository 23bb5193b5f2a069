"""The spectra in time and the simulator, against reference values and the model in real space."""

import numpy as np
import pytest

from wetsky.kinds.radiometer.estimate.lag_model import Beam, lag_variances
from wetsky.kinds.radiometer.reduce.allan import LAGS, WIDTHS
from wetsky.kinds.radiometer.reduce.water import liquid_opacity_per_mm
from wetsky.physics.frozen_flow import (
    EDGES_PER_M,
    WAVENUMBERS_PER_M,
    SightLines,
    along_wind_spectra,
)
from wetsky.physics.layer import monitor_coefficient, structure_function
from wetsky.simulate.field import FrozenLayer
from wetsky.simulate.stare import FixedBeams, staring_signal_mk

# From an independent calculation at A = 1e-3: thickness, height, elevation, wind, its angle to the
# azimuth, lag, beam, integration, and D in mK².
REFERENCE = [
    (500, 1000, 90, 10, 0, 1, 3.5, 1, 2.7402),
    (500, 1000, 90, 10, 0, 10, 3.5, 1, 216.83),
    (500, 1000, 90, 10, 0, 100, 3.5, 1, 3660.6),
    (2000, 2000, 90, 5, 0, 4, 2, 2, 14.587),
    (500, 500, 30, 10, 90, 10, 2, 1, 630.67),
    (500, 500, 30, 10, 0, 10, 2, 1, 329.77),
]


def differences(beam, thickness_m=500, outer_scale_m=None, wind_mps=10):
    """The variances of second and of first differences, at each of `LAGS`."""
    return lag_variances(beam, [thickness_m], [outer_scale_m], wind_mps)[0, 0, 0]


@pytest.mark.parametrize("case", REFERENCE)
def test_the_model_meets_the_reference_values(case):
    thickness, height, elevation, wind, angle, lag, beam, integration, expected = case
    width_m = np.radians(beam) * height / np.sin(np.radians(elevation))
    _, first = differences(Beam(width_m, elevation, angle, lag, integration), thickness, None, wind)
    assert 1e-3 * first[0] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("case", [REFERENCE[1], *REFERENCE[4:]])
def test_the_simulator_meets_them_too(case):
    thickness, height, elevation, wind, angle, lag, beam, integration, expected = case
    beams = FixedBeams(elevation, 0, beam_deg=beam, exposure_s=integration)
    layers = [FrozenLayer(thickness, wind, angle, height_m=height)]
    signal = staring_signal_mk(2**17, 1, beams, layers, np.random.default_rng(0))
    assert 1e-3 * np.mean((signal[lag:] - signal[:-lag]) ** 2) == pytest.approx(expected, rel=0.04)


def test_a_ray_through_a_thick_layer_follows_the_five_thirds_law():
    second, _ = differences(Beam(0, 30, 90, 1, 0), thickness_m=1e5, wind_mps=3)
    law = 300.7 * 3 ** (5 / 3) / 0.5
    assert second[0] == pytest.approx((4 - 2 ** (5 / 3)) * law, rel=0.01)


def test_an_unknown_direction_is_the_mean_over_all():
    every = [differences(Beam(70, 30, angle, 1, 1)) for angle in range(5, 90, 10)]
    assert differences(Beam(70, 30, None, 1, 1)) == pytest.approx(np.mean(every, axis=0), rel=0.01)


@pytest.mark.parametrize(("thickness_m", "outer_scale_m"), [(100, None), (500, 300), (2000, 3000)])
def test_second_differences_have_the_variance_that_the_structure_function_implies(
    thickness_m, outer_scale_m
):
    shape = {"thickness_m": thickness_m, "outer_scale_m": outer_scale_m}
    second, _ = differences(Beam(0, 90, 0, 1, 0), **shape)
    by_lag = [structure_function(10.0 * lag, 0, elevation_deg=90, **shape) for lag in range(1, 80)]
    by_lag = np.array([0, *by_lag])
    for found, lag, width in zip(second[:6], LAGS, WIDTHS, strict=False):
        places = np.add.outer([0, lag, 2 * lag], np.arange(width)).ravel()
        taps = np.repeat([1, -2, 1], width) / width
        expected = -taps @ by_lag[abs(np.subtract.outer(places, places))] @ taps / 2
        assert found == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("lines", [SightLines(), SightLines(98.5, 43, 43, 133)])
@pytest.mark.parametrize(("thickness_m", "outer_scale_m"), [(100, None), (500, 300), (2000, 3000)])
def test_a_monitors_spectrum_sums_to_its_variance_in_any_wind(lines, thickness_m, outer_scale_m):
    spectra = along_wind_spectra(lines, [0, 45, 90, 135], [thickness_m], [outer_scale_m])[0, 0]
    unit = monitor_coefficient(**vars(lines), thickness_m=thickness_m, outer_scale_m=outer_scale_m)
    assert spectra @ np.diff(EDGES_PER_M) == pytest.approx([1 / unit] * 4, rel=0.03)


def test_a_wind_along_the_baseline_leaves_a_null_at_its_length():
    (spectrum,) = along_wind_spectra(SightLines(), [90], [500], [None])[0, 0]
    near = abs(WAVENUMBERS_PER_M * 300 - 1) < 0.4
    assert 1 / WAVENUMBERS_PER_M[near][spectrum[near].argmin()] == pytest.approx(300, rel=0.03)


@pytest.mark.parametrize(("ghz", "db_per_km"), [(30, 0.771), (100, 4.89)])
def test_liquid_absorbs_as_in_itu_r_p840(ghz, db_per_km):
    """At 0 °C and 1 g/m³, which is 1 mm in each km."""
    assert 4.343 * liquid_opacity_per_mm(ghz) == pytest.approx(db_per_km, rel=0.02)
