import math

import numpy as np
import pytest

from tests.physics import brute_force
from wetsky.physics.experiment import Experiment
from wetsky.physics.instruments import Baseline, Chop, Sweep
from wetsky.physics.residual import Layer, residual_variance

UNIT_SKY = Layer(height_m=1, elevation_deg=90)
CHOP = Chop(0.3, 40, chop_deg=1)
HORNS = Baseline(0.187, 0, 40)


@pytest.mark.parametrize(
    ("instrument", "strength", "angle_deg", "time_s", "rms_mk"),
    [
        (CHOP, 840, 0, 10, 0.2509),
        (CHOP, 840, 90, 10, 0.2805),
        (HORNS, 1200, 90, 1, 0.0831),
        (HORNS, 1200, 90, 100, 0.0259),
        (HORNS, 1200, 0, 100, 0.00127),
        (Baseline(0.187, 0.187, 40), 1200, 90, 100, 0.00590),
    ],
)
def test_reference_values(instrument, strength, angle_deg, time_s, rms_mk):
    variance = Experiment(
        instrument, time_s, elevation_deg=60, wind_mps=10, wind_angle_deg=angle_deg
    ).variance(1000)
    assert np.sqrt(strength * variance) == pytest.approx([rms_mk], rel=2e-3)


@pytest.mark.parametrize("angle_deg", [0, 0.3, 37, 89.7, 90, 155])
@pytest.mark.parametrize(
    ("chop", "drift_deg"),
    [
        (CHOP, 1e-3),
        (CHOP, 1.07),
        (CHOP, 3e5),
        (Chop(0.02, 40, chop_deg=5, beams=3), 9.3),
        (Chop(0.02, 40, chop_deg=5, beams=3), 900),
        (Chop(1.3, 40, chop_deg=0.7, beams=4), 61),
    ],
)
def test_chop_agrees_with_a_sum_on_the_sky(chop, drift_deg, angle_deg):
    motion = np.radians([drift_deg, angle_deg])
    structure = brute_force.beam_structure(chop.beam_deg)
    truth = brute_force.on_the_sky(*brute_force.chop_pattern(chop), structure, *motion, panels=200)
    assert residual_variance(chop, UNIT_SKY, *motion) == pytest.approx(truth, rel=3e-3, abs=0)


@pytest.mark.parametrize(
    ("sweep_deg", "taper", "drift_deg", "angle_deg"),
    [
        (6, "none", 0.01, 20),
        (6, "hann", 50, 90),
        (6, "hamming", 700, 2),
        (23, "hann", 17, 0),
        (23, "none", 40, 8),
        (23, "blackman", 300, 63),
        (1.1, "blackman", 3, 120),
    ],
)
def test_every_channel_agrees_with_a_sum_on_the_sky(sweep_deg, taper, drift_deg, angle_deg):
    sweep, motion = Sweep(1.1, 40, sweep_deg, taper), np.radians([drift_deg, angle_deg])
    pattern, structure = brute_force.sweep_pattern(sweep, 800), brute_force.beam_structure(1.1)
    truth = brute_force.on_the_sky(*pattern, structure, *motion)
    assert residual_variance(sweep, UNIT_SKY, *motion) == pytest.approx(truth, rel=5e-3, abs=0)


@pytest.mark.parametrize("angle_deg", [0, 51, 78, 89.4])
@pytest.mark.parametrize(
    ("aperture", "gap_m", "drift"),
    [("horn", 0, 0.004), ("horn", 0.03, 130), ("gaussian", 0.01, 0.9), ("gaussian", 17, 11)],
)
def test_interferometer_agrees_with_a_fine_grid(aperture, gap_m, drift, angle_deg):
    baseline, angle = Baseline(0.2, gap_m, 40, aperture), math.radians(angle_deg)
    truth = brute_force.on_a_grid(baseline, drift, angle)
    found = residual_variance(baseline, UNIT_SKY, drift, angle)
    assert found == pytest.approx([truth], rel=4e-3, abs=0)


@pytest.mark.parametrize(
    ("sky", "drift_deg", "angle_deg"),
    [
        (Layer(1000, 49, 500), 1e-4, 0),
        (Layer(1000, 90, 100), 40, 30),
        (Layer(2000, 20, 50), 100, 90),
        (Layer(700, 5, 900, 2000), 7, 55),
        (Layer(1000, 60, 500, 100), 30, 10),
    ],
)
def test_slab_is_the_one_that_fits_the_sites(sky, drift_deg, angle_deg):
    chop, motion = Chop(1e-3, 40, chop_deg=3), np.radians([drift_deg, angle_deg])
    pattern, structure = brute_force.chop_pattern(chop), brute_force.slab_structure(sky)
    truth = brute_force.on_the_sky(*pattern, structure, *motion, panels=10)
    assert residual_variance(chop, sky, *motion) == pytest.approx(truth, rel=4e-3, abs=0)


def test_a_thick_slab_with_a_vast_outer_scale_has_the_plain_law():
    bent = residual_variance(CHOP, Layer(1000, 30, 1e9, 1e12), 0.1, 1)
    assert bent == pytest.approx(residual_variance(CHOP, Layer(1000, 30), 0.1, 1), rel=0.01)


@pytest.mark.parametrize(
    ("instrument", "time_s", "angle_deg", "name", "channel", "tolerance"),
    [
        (CHOP, 1e3, 0, "eq. 20", 0, 0.002),
        (CHOP, 1e8, 50, "eq. 20", 0, 0.002),
        (Chop(0.01, 40, 1, beams=3), 1e5, 50, "the narrow-strip limit", 0, 0.005),
        (Chop(0.01, 40, 1, beams=4), 1e5, 90, "the narrow-strip limit", 0, 0.005),
        (Sweep(0.1, 40, 20, "hann"), 300, 90, "eq. 22", 59, 0.005),
        (Sweep(0.1, 40, 20, "blackman"), 300, 55, "eq. 22", 59, 0.005),
        (HORNS, 1e4, 90, "eq. 25", 0, 0.002),
        (Baseline(0.2, 0.1, 40, "gaussian"), 1e4, 90, "eq. 25", 0, 0.002),
        # Eq. 24 takes the beam for a Gaussian, which it is not quite.
        (Baseline(0.2, 5, 40, "horn"), 1e4, 90, "eq. 24", 0, 0.04),
        (Baseline(0.2, 5, 40, "gaussian"), 1e4, 89.7, "eq. 24", 0, 0.04),
    ],
)
def test_closed_form_meets_the_integral(instrument, time_s, angle_deg, name, channel, tolerance):
    experiment = Experiment(
        instrument, time_s, elevation_deg=60, wind_mps=10, wind_angle_deg=angle_deg
    )
    (form,) = (each for each in experiment.closed_forms(1000) if each.name == name)
    ratio = np.sqrt(form.variance / experiment.variance(1000))[channel]
    assert ratio == pytest.approx(1, abs=tolerance)


@pytest.mark.parametrize(("angle_deg", "coefficient"), [(0, 75.17), (90, 112.75)])
def test_coefficients_of_equation_20(angle_deg, coefficient):
    (form,) = Chop(1, 40, math.degrees(1)).closed_forms(1, math.radians(angle_deg))
    assert form.variance == pytest.approx([coefficient], rel=1e-4)
