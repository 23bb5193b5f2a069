import math

import numpy as np
import pytest

from tests.skies import layer_at, observed
from tests.sondes import HEIGHTS_M, sounding
from wetsky.kinds.sweep.heights import pattern_speed
from wetsky.kinds.sweep.heights.altitude import NO_MATCH, altitude
from wetsky.kinds.sweep.heights.motion import file_motion
from wetsky.kinds.sweep.read.sweeps import Sweeps, SweepSetup
from wetsky.kinds.sweep.reduce.power import clean_file


def motions(*layers, n_files=2, **telescope):
    made = (observed(50 + seed, layers, **{"n_cycles": 100} | telescope) for seed in range(n_files))
    return [file_motion(clean_file(sweeps, setup)) for sweeps, setup, _ in made]


@pytest.mark.parametrize("angle_deg", [0, 180])
@pytest.mark.parametrize("height_m", [300, 700, 1500, 3000])
def test_a_height_comes_back_with_the_wind_from_either_side(height_m, angle_deg):
    (layer,) = altitude(motions(layer_at(height_m, angle_deg)), 16.0).layers
    assert layer.height_m == pytest.approx(height_m, rel=0.05)
    assert abs(layer.height_m - height_m) < 3 * layer.error_m < 0.3 * height_m
    assert (layer.speed_deg_s > 0) == (angle_deg == 0)


def test_another_instrument_at_another_elevation():
    other = {"mirror_shape": "sine", "mirror_phase": 0.3, "beam_deg": 0.7, "window_deg": 4.5}
    other |= {"elevation_deg": 75, "sample_rate_hz": 300.0, "delay_s": 0.01, "mains_hz": 50.1}
    (layer,) = altitude(motions(layer_at(900), **other), 16.0).layers
    assert layer.height_m == pytest.approx(900, rel=0.05)


def test_the_papers_example_on_a_pattern_made_by_hand():
    rng = np.random.default_rng(0)
    mirror_deg = 5 - 10 * np.abs(np.arange(128) + 0.5 - 64) / 64
    time_s = np.arange(6)[:, None, None, None] * 40 + np.arange(150 * 128).reshape(-1, 128) / 652.8
    angle_deg = mirror_deg + np.array([-1.375, 1.375])[:, None, None] - 7 / 13 * time_s
    waves = zip(rng.uniform(0.2, 2.5, 12), rng.uniform(0, 7, 12), strict=True)
    sky_mk = sum(20 / k * np.sin(k * angle_deg + phase) for k, phase in waves)
    signal_mk = sky_mk[:, :, None] + rng.normal(0, 5, (6, 2, 2, 150, 128))
    sweeps = Sweeps(signal_mk, mirror_deg, 652.8, 5e4 + np.arange(6) / 2160, *np.full((2, 6), 49.0))
    views = clean_file(sweeps, SweepSetup(highpass_hz=0, lowpass_hz=0, mains_hz=0))
    (layer,) = altitude([file_motion(views)], 16.0).layers
    assert layer.height_m == pytest.approx(1292, rel=0.02)  # 208 m × sin 49° / 7°


@pytest.mark.parametrize(
    ("strong", "weak"),
    [((300, 0), (3000, 0)), ((2000, 0), (500, 0)), ((1500, 180), (700, 0))],
)
def test_two_layers_are_separated_and_the_strongest_is_first(strong, weak):
    layers = layer_at(*strong), layer_at(*weak, intensity_mk2=500)
    found = altitude(motions(*layers, n_files=4), 16.0).layers
    assert [layer.height_m for layer in found] == pytest.approx([strong[0], weak[0]], rel=0.1)
    assert found[0].share == pytest.approx(0.7, abs=0.2)


@pytest.mark.parametrize(
    ("layers", "reason"),
    [
        ((), pattern_speed.TOO_QUIET),
        ((layer_at(1000, intensity_mk2=0.7),), pattern_speed.TOO_QUIET),
        ((layer_at(1000, 60),), pattern_speed.NOT_ALONG),
        ((layer_at(1000, 90),), pattern_speed.NOT_ALONG),
    ],
)
def test_no_number_without_a_pattern_that_moves_along_the_sweep(layers, reason):
    found = altitude(motions(*layers), 16.0)
    assert (found.layers, found.reason) == ((), reason)


@pytest.fixture(scope="module")
def northward():
    """A layer at 1500 m in 16 m/s toward greater azimuth, seen looking north."""
    return motions(layer_at(1500), pointing_step_deg=0.0)


def test_a_sounding_gives_the_height_beside_the_most_humid_one(northward):
    humid = 90 - abs(HEIGHTS_M - 1750) / 100
    found = altitude(northward, sounding(10 + HEIGHTS_M / 250, 270.0, humid))
    assert found.layers[0].height_m == pytest.approx(1500, rel=0.05)
    assert (found.layers[0].other_heights_m, found.most_humid_m) == ((), 1750)


def test_every_height_that_matches_is_reported(northward):
    jet_mps = np.interp(HEIGHTS_M, [0, 2500, 3000], [16, 16, 48])
    (layer,) = altitude(northward, sounding(jet_mps)).layers
    assert (layer.height_m, *layer.other_heights_m) == pytest.approx((1500, 2700, 4500), rel=0.05)


def test_a_sounding_whose_wind_is_across_the_sweep_gives_no_height(northward):
    across = sounding(16 / math.cos(math.radians(70)), 340.0)
    assert altitude(northward, across).reason == NO_MATCH
    assert altitude(northward, sounding(16.0, 0.0), azimuth_offset_deg=90).layers


def over_many_hours(*layers):
    """Each height's departure from the nearest true one: relative, and over its stated error."""
    true_m, departures = np.array([layer.height_m for layer in layers]), []
    for hour in range(5):
        made = (observed(9 * hour + file, layers, n_cycles=100) for file in range(2))
        tracked = [file_motion(clean_file(sweeps, setup)) for sweeps, setup, _ in made]
        for found in altitude(tracked, 16.0).layers:
            nearest_m = true_m[np.abs(np.log(true_m / found.height_m)).argmin()]
            departures.append((found.height_m - nearest_m) / np.array([nearest_m, found.error_m]))
    return np.transpose(departures)


@pytest.mark.long
@pytest.mark.parametrize(
    "layers", [[layer_at(1000)], [layer_at(500, 15), layer_at(2000, 0, 500)]], ids=["one", "two"]
)
def test_the_errors_of_heights_are_not_understated(layers):
    assert np.sqrt(np.mean(over_many_hours(*layers)[1] ** 2)) < 1


@pytest.mark.long
def test_a_faint_layers_height_is_good_or_not_given():
    assert np.abs(over_many_hours(layer_at(1000, intensity_mk2=12))[0]).max() < 0.06
