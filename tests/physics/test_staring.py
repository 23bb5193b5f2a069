"""The forward model and the simulator, against reference values and analytic limits."""

import numpy as np
import pytest

from wetsky.kinds.radiometer.reduce.allan import second_difference_taps
from wetsky.kinds.radiometer.reduce.water import liquid_opacity_per_mm
from wetsky.physics import staring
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


@pytest.mark.parametrize("case", REFERENCE)
def test_the_model_meets_the_reference_values(case):
    thickness, height, elevation, wind, angle, lag, beam, integration, expected = case
    view = staring.View(beam, elevation, angle, height, thickness)
    found = staring.structure_function(lag, view, wind_mps=wind, integration_s=integration)
    assert 1e-3 * found == pytest.approx(expected, rel=0.002)


@pytest.mark.parametrize("case", [REFERENCE[1], *REFERENCE[4:]])
def test_the_simulator_meets_them_too(case):
    thickness, height, elevation, wind, angle, lag, beam, integration, expected = case
    beams = FixedBeams(elevation, 0, beam_deg=beam, exposure_s=integration)
    layers = [FrozenLayer(thickness, wind, angle, height_m=height)]
    signal = staring_signal_mk(2**17, 1, beams, layers, np.random.default_rng(0))
    assert 1e-3 * np.mean((signal[lag:] - signal[:-lag]) ** 2) == pytest.approx(expected, rel=0.04)


def test_a_ray_through_a_thick_layer_follows_the_five_thirds_law():
    view = staring.View(0, 30, 90, 1e6, 1e6)
    found = staring.structure_function([0.3, 1], view, wind_mps=1, integration_s=0)
    assert found == pytest.approx(300.7 * np.array([0.3, 1]) ** (5 / 3) / 0.5, rel=0.01)


def test_an_unknown_direction_is_the_mean_over_all():
    def at(angle):
        view = staring.View(2, 30, angle, 1000, 500)
        return staring.structure_function(20, view, wind_mps=10, integration_s=1)

    assert at(None) == pytest.approx(np.mean([at(a) for a in np.arange(5, 90, 10)]), rel=0.005)


def test_second_differences_have_the_variance_that_the_structure_function_implies():
    by_lag = np.arange(100.0) ** (5 / 3)
    assert staring.filtered_variance(second_difference_taps(1), by_lag) == pytest.approx(
        4 * by_lag[2] - by_lag[4]
    )
    white = np.append(0, np.full(99, 2.0))
    assert staring.filtered_variance(second_difference_taps(4), white) == pytest.approx(6 / 8)


@pytest.mark.parametrize(("ghz", "db_per_km"), [(30, 0.771), (100, 4.89)])
def test_liquid_absorbs_as_in_itu_r_p840(ghz, db_per_km):
    """At 0 °C and 1 g/m³, which is 1 mm in each km."""
    assert 4.343 * liquid_opacity_per_mm(ghz) == pytest.approx(db_per_km, rel=0.02)
