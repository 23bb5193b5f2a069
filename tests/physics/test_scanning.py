import math

import numpy as np
import pytest
from scipy import integrate, special

from tests.physics.scanned_streams import measured_field_rms_mk, measured_psd
from wetsky.physics.layer import beam_structure_function
from wetsky.physics.scanning import Scan, ScanningArray

SINE = math.sin(math.radians(60))
OCTAVES_HZ = [(0.5, 1), (1, 2), (2, 4)]


def scan(speed=1, beam=0.1, diameter=None, net=300, field=1, ghz=150, **sky):
    view = {"elevation_deg": 60, "wind_mps": 10, "wind_angle_deg": 90}
    return Scan(ScanningArray(speed, ghz, beam, diameter, net, field), **view | sky)


@pytest.mark.parametrize(
    ("array", "hz", "psd"),
    [
        (scan(), 1, 0.0625),
        (scan(wind_angle_deg=0), 1, 0.0592),
        (scan(speed=0), 1, 0.0113),
        (scan(beam=0.5), 1, 0.0103),
        (scan(beam=0.025, diameter=6), 1, 0.0509),
        (scan(thickness_m=500, outer_scale_m=500), 0.1, 23.6),
    ],
)
def test_reference_spectra(array, hz, psd):
    assert array.psd(1000, 1e4, np.array([hz])) == pytest.approx([psd], rel=0.005)


def test_reference_knee_and_field():
    found = scan().results(1000, 1e4)
    assert (found.knee_hz, found.field_rms_mk) == pytest.approx((0.686, 0.868), rel=0.002)


@pytest.mark.parametrize("net", [1, 300, 1e6])
def test_a_pencil_has_the_power_law_and_its_knee(net):
    array, hz = scan(speed=0, beam=None, net=net), np.logspace(-5, 4, 10)
    at_1_hz = 2 * special.beta(1 / 2, 4 / 3) * 1e4 / 1000 ** (8 / 3) / SINE * 10 ** (5 / 3)
    assert array.psd(1000, 1e4, hz) == pytest.approx(at_1_hz * hz ** (-8 / 3), rel=1e-4)
    knee_hz = (at_1_hz / (2e-6 * net**2)) ** (3 / 8)
    assert array.knee_hz(1000, 1e4) == pytest.approx(knee_hz, rel=1e-4)


def test_a_scan_that_keeps_pace_with_the_wind_sees_only_its_way_back():
    pace = math.degrees(10 * SINE / 1000)
    both, back = scan(pace, wind_angle_deg=0), scan(0, wind_angle_deg=0, wind_mps=20)
    assert both.psd(1000, 1, np.ones(1)) == pytest.approx(back.psd(1000, 1, np.ones(1)) / 2)


@pytest.mark.parametrize("hz", [0.3, 2.1, 7, 19])
def test_the_apertures_rings_against_a_plain_sum(hz):
    per_m = np.hypot(hz / 10, across := np.linspace(0, 60, 600_001))
    seen = per_m ** (-11 / 3) * (2 * special.j1(math.pi * 6 * per_m) / (math.pi * 6 * per_m)) ** 2
    expected = 4 / 10 * integrate.trapezoid(seen, across) / SINE / 1000 ** (8 / 3)
    assert scan(0, None, 6).psd(1000, 1, np.array([hz])) == pytest.approx([expected], rel=0.002)


def test_the_knee_is_the_last_crossing_where_the_rings_give_several():
    array, hz, n_ringing = scan(0, None, 6), np.geomspace(1, 8, 400), 0
    unit_psd = array.psd(1000, 1, hz)
    for strength in np.geomspace(1e7, 1e9, 12):
        above = strength * unit_psd > 0.18
        n_ringing += np.count_nonzero(np.diff(above)) > 1
        assert array.knee_hz(1000, strength) == pytest.approx(hz[above][-1], rel=0.015)
    assert n_ringing


def test_a_sky_that_levels_off_under_the_white_noise_has_no_knee():
    assert scan(outer_scale_m=10).knee_hz(1000, 1) is None


@pytest.mark.parametrize(("field", "thickness_m"), [(0.3, 500), (8, 50)])
def test_the_field_against_the_structure_function_of_pairs_in_a_disc(field, thickness_m):
    apart = np.linspace(0, 1, 201)[1:]
    density = 16 / math.pi * apart * (np.arccos(apart) - apart * np.sqrt(1 - apart**2))
    layer = {"elevation_deg": 90, "thickness_m": thickness_m, "outer_scale_m": 300}
    pairs = beam_structure_function(field * apart, beam_deg=0.1, height_m=1000, **layer)
    expected_mk = math.sqrt(np.mean(density * pairs) / 2 / 1000)
    found = scan(field=field, **layer).results(1000, 1)
    assert found.field_rms_mk == pytest.approx(expected_mk, rel=0.003)


def over_forecast(array, height_m, n_skies, n_slices=1, **options):
    """Simulated power over the forecast, in each octave."""
    hz, measured = measured_psd(array, height_m, n_skies, n_slices)
    ratios = measured / array.psd(height_m, 1, hz, **options)
    return [ratios[(hz >= low) & (hz < high)].mean() for low, high in OCTAVES_HZ]


SLAB = {"thickness_m": 500}
SKIES = {
    "near field": scan(1, 0.025, 6, wind_angle_deg=30, **SLAB),
    "wind across": scan(**SLAB),
    "wind along": scan(wind_angle_deg=0, **SLAB),
    "staring": scan(0, 0.05, field=5, **SLAB),
    "thin and low": scan(
        0.5, thickness_m=20, outer_scale_m=100, elevation_deg=30, wind_angle_deg=45
    ),
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.long] * bool(i)) for i, name in enumerate(SKIES)]
)
def test_against_time_streams_of_the_three_dimensional_field(name):
    array = SKIES[name]
    ratios = over_forecast(array, 1000, 100)
    ratios.append(measured_field_rms_mk(array, 1000, 50) / array.results(1000, 1).field_rms_mk)
    assert ratios == pytest.approx([1] * 4, abs=0.1)


@pytest.mark.long
def test_the_warning_of_a_deep_layer_tells_what_a_cone_of_rays_gives():
    array = scan(0, 0.3, thickness_m=1800)
    assert over_forecast(array, 1000, 60, n_slices=8, sliced=True)[:2] == pytest.approx(
        [1, 1], abs=0.1
    )
    assert "the spectrum at 1 Hz is 5.2" in array.approximations({1000: 1e4})[0]


@pytest.mark.parametrize(
    ("array", "words"),
    [
        (scan(1, 0.025, 6), None),
        (scan(1, 0.025, 6, thickness_m=1800), "taken at the layer's middle"),
        (scan(1, 0.025), "no diameter is given"),
        (scan(1, None, 0.4), "no beam is given"),
        (scan(1, 0.001, 0.3), "too narrow for its aperture"),
        (scan(1, 0.025, 6, ghz=170, bandwidth_ghz=30, site="pole"), "thin air"),
        (scan(1, 0.025, 6, field=40), "the field spans 40°"),
        (scan(1, 0.025, 6, net=1e5), "its scan never turns"),
        (scan(1, 0.025, 6, ghz=183), "even at a high, dry site"),
        (scan(1, 0.025, 6, ghz=345, scaling="nu4"), "over 300 GHz is unknown"),
    ],
)
def test_each_assumption_that_fails_is_told_alone(array, words):
    found = array.cautions(1000) + array.approximations({1000: 1e4})
    assert [words in each for each in found] == [True] * bool(words)
