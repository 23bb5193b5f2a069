import math
from dataclasses import replace

import numpy as np
import pytest

from wetsky.errors import UsageError
from wetsky.kinds.phase.simulate.monitor import Monitor, observed_phase_deg, simulate_path_um
from wetsky.kinds.phase.simulate.season import observe_days
from wetsky.physics.layer import monitor_coefficient, structure_function
from wetsky.simulate.field import FrozenLayer
from wetsky.simulate.weather import Weather, intensities_mk2_m53

INTENSITY = 4e-4


def simulate(n_samples, monitor, seed=1, **layer):
    rng = np.random.default_rng(seed)
    layers = [FrozenLayer(**layer)]
    return simulate_path_um(n_samples, monitor, intensity_mk2_m53=INTENSITY, layers=layers, rng=rng)


def model_variance_um2(monitor, thickness_m=500):
    coefficient = monitor_coefficient(
        baseline_m=monitor.baseline_m,
        baseline_azimuth_deg=monitor.baseline_azimuth_deg,
        elevation_deg=monitor.elevation_deg,
        azimuth_deg=monitor.azimuth_deg,
        thickness_m=thickness_m,
    )
    return INTENSITY / coefficient * monitor.um_per_mk**2


@pytest.mark.parametrize(
    ("monitor", "thickness_m", "wind_azimuth_deg"),
    [
        (Monitor(cadence_s=5), 500, 90),
        (Monitor(cadence_s=5, um_per_mk=25, azimuth_deg=0), 2000, 10),
        (Monitor(baseline_m=98.5, baseline_azimuth_deg=43, elevation_deg=70, cadence_s=2), 50, 260),
    ],
)
def test_variance_is_the_layer_models(monitor, thickness_m, wind_azimuth_deg):
    path_um = simulate(200_000, monitor, thickness_m=thickness_m, wind_azimuth_deg=wind_azimuth_deg)
    assert np.mean(path_um**2) == pytest.approx(model_variance_um2(monitor, thickness_m), rel=0.03)


def test_short_series_keep_the_variance_of_scales_longer_than_themselves():
    first_um = [simulate(2, Monitor(), seed, wind_mps=25)[0] for seed in range(12)]
    spread_um = np.ptp(simulate(2, Monitor(), wind_mps=25))
    assert np.std(first_um) == pytest.approx(math.sqrt(model_variance_um2(Monitor())), rel=0.5)
    assert spread_um < np.std(first_um)


def test_distant_dishes_see_independent_skies_move_at_the_wind_speed():
    monitor = Monitor(baseline_m=1e5, elevation_deg=90, cadence_s=0.5, um_per_mk=1)
    path_um = simulate(100_000, monitor, wind_mps=14, wind_azimuth_deg=0)
    one_dish = INTENSITY * structure_function(7.0, elevation_deg=90, thickness_m=500)
    assert np.mean(np.diff(path_um) ** 2) == pytest.approx(2 * one_dish, rel=0.05)


def test_wind_along_the_baseline_leaves_no_power_at_the_crossing_frequency():
    def power_at_crossing(wind_azimuth_deg):
        path_um = simulate(60_000, Monitor(), wind_azimuth_deg=wind_azimuth_deg)
        return np.mean(np.abs(np.fft.rfft(path_um * np.hanning(60_000))[1970:2030]) ** 2)

    assert power_at_crossing(270) < 0.01 * power_at_crossing(0)


def test_calm_air_is_refused():
    with pytest.raises(UsageError, match="wind"):
        simulate(10, Monitor(), wind_mps=0)


def test_phase_holds_the_path_the_satellite_and_the_noise():
    rng = np.random.default_rng(2)
    time_s = np.arange(86_400.0)
    still = Monitor(noise_um=0, satellite_mm=0)

    def phase_deg(path_um, **changes):
        return observed_phase_deg(np.full(86_400, path_um), time_s, replace(still, **changes), rng)

    assert phase_deg(743.7)[0] == pytest.approx(10, rel=1e-3)
    assert phase_deg(743.7, beacon_ghz=22.396)[0] == pytest.approx(20, rel=1e-3)
    assert phase_deg(0, noise_um=74.37).std() == pytest.approx(1, rel=0.02)
    moving_deg = phase_deg(0, satellite_mm=120)
    assert np.abs(moving_deg).max() <= 180
    assert np.ptp(np.unwrap(moving_deg, period=360)) * 74.37 == pytest.approx(120e3, rel=1e-3)


def season(monitor, layers, hours=48):
    intensities = np.full(6 * hours, INTENSITY)
    days = observe_days(hours, intensities, monitor, layers, np.random.default_rng(3))
    time_s, phase_deg = map(np.concatenate, zip(*days, strict=True))
    return time_s, np.unwrap(phase_deg, period=360) * 74.366


STEADY = Monitor(noise_um=0, satellite_mm=0, dropouts_per_hour=0, outages_per_day=0, cadence_s=4)


def test_two_layers_share_the_intensity_and_no_day_starts_with_a_leap():
    time_s, path_um = season(
        STEADY, [FrozenLayer(500, 8, 0, 0.3), FrozenLayer(500, 25, 120, 0.7)], hours=120
    )
    assert np.mean(path_um**2) == pytest.approx(model_variance_um2(STEADY), rel=0.04)
    steps_um = np.diff(path_um)
    assert np.abs(steps_um[time_s[1:] % 86400 == 0]).max() < 3 * steps_um.std()


def test_each_fault_has_the_size_that_was_asked_for():
    still = [FrozenLayer(share=0)]
    _, path_um = season(replace(STEADY, drift_um=100), still, hours=480)
    assert np.diff(path_um[::900]).std() == pytest.approx(100, rel=0.1)
    _, path_um = season(replace(STEADY, glitches_per_hour=10), still)
    assert np.count_nonzero(path_um) == pytest.approx(480, rel=0.15)
    assert np.abs(path_um).max() == pytest.approx(3 * 74.366)
    time_s, _ = season(replace(STEADY, jitter_s=3), still)
    assert np.percentile(time_s % 4, [0, 50, 100]) == pytest.approx([0, 1.5, 3], abs=0.05)


def test_the_daily_swing_is_the_ratio_of_the_worst_hour_to_the_best():
    weather = Weather(1, 0, stormy_fraction=0, scatter=0, daily_swing=9)
    by_hour = intensities_mk2_m53(3600.0 * np.arange(24), weather, np.random.default_rng(0))
    assert [by_hour.min(), by_hour.max()] == pytest.approx([1 / 3, 3])


@pytest.mark.parametrize(
    "keys", [{"cadence_s": 0}, {"jitter_s": 1}, {"noise_um": -1}, {"drift_um": math.nan}], ids=str
)
def test_an_impossible_monitor_is_refused_by_name(keys):
    with pytest.raises(ValueError, match=next(iter(keys))):
        Monitor(**keys)
