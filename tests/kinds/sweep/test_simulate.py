from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from wetsky.errors import UsageError
from wetsky.kinds.sweep.simulate.telescope import Telescope, simulate_sweeps
from wetsky.physics.layer import beam_structure_function, sweep_coefficient
from wetsky.simulate.field import FrozenLayer
from wetsky.simulate.scan import scanned_sky_mk

BARE = Telescope(
    n_pointings=2,
    n_cycles=24,
    highpass_hz=0,
    lowpass_hz=0,
    system_temperature_k=0,
    mains_mk=0,
    offset_mk=0,
)


def slab(intensity, height_m=1000, thickness_m=500, wind_mps=10, wind_angle_deg=0):
    azimuth_deg = BARE.wind_azimuth_deg(wind_angle_deg)
    return FrozenLayer(thickness_m, wind_mps, azimuth_deg, intensity, height_m)


def with_truth(layers=(), seed=0, three_d=False, **changes):
    rng, telescope = np.random.default_rng(seed), replace(BARE, **changes)
    return simulate_sweeps(layers, telescope, start_mjd=50000.0, rng=rng, three_d=three_d)


def simulated(*arguments, **changes):
    return with_truth(*arguments, **changes)[0]


def frozen_sky(layer, span_s, seed=0):
    view = {"elevation_deg": 49, "azimuth_deg": 0, "beam_deg": 1.1, "three_d": False}
    rng = np.random.default_rng(seed)
    return scanned_sky_mk(layer, rng, span_deg=(0, 8), span_s=(0, span_s), **view)


@pytest.mark.parametrize(
    ("layer", "elevation_deg"),
    [
        (slab(0.02), 49.0),
        (slab(0.5, height_m=300, thickness_m=900, wind_mps=3, wind_angle_deg=180), 70.0),
        (slab(1e-3, height_m=3000, thickness_m=100, wind_mps=30, wind_angle_deg=180), 30.0),
    ],
)
def test_the_mean_true_power_is_that_of_the_layer_model(layer, elevation_deg):
    slow = {"n_samples": 4, "sample_rate_hz": 0.2, "n_cycles": 100, "elevation_deg": elevation_deg}
    powers = [with_truth([layer], seed, **slow)[1] for seed in range(40)]
    coefficient = sweep_coefficient(
        window_deg=6,
        beam_deg=1.1,
        elevation_deg=elevation_deg,
        height_m=layer.height_m,
        thickness_m=layer.thickness_m,
    )
    expected = layer.share * layer.height_m ** (5 / 3) / coefficient
    assert np.mean(powers) == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize("wind_angle_deg", [0, 70])
def test_rays_that_fan_out_through_a_slab_give_nearly_the_layer_models_power(wind_angle_deg):
    layer = slab(1e-5, 1000, 500, 10, wind_angle_deg)
    slow = {"three_d": True, "n_samples": 4, "sample_rate_hz": 0.5, "n_cycles": 20}
    powers = [with_truth([layer], seed, **slow)[1] for seed in range(60)]
    geometry = {"elevation_deg": 49, "height_m": 1000, "thickness_m": 500}
    coefficient = sweep_coefficient(window_deg=6, beam_deg=1.1, **geometry)
    assert np.mean(powers) * coefficient == pytest.approx(1, abs=0.12)  # 3σ


def test_drift_and_glitches_have_their_stated_size():
    level_mk = simulated(drift_mk_per_root_s=5.0, n_cycles=200).signal_mk[:, :, 0, :, 0]
    assert np.diff(level_mk).std() == pytest.approx(5 / 5.1**0.5, rel=0.08)
    glitches_mk = simulated(glitches_per_minute=600.0, n_cycles=200).signal_mk[:, 0, 0]
    assert np.count_nonzero(glitches_mk) == pytest.approx(10 * 400 / 5.1, rel=0.1)
    assert glitches_mk[glitches_mk != 0].std() == pytest.approx(1000, rel=0.1)


@pytest.mark.long
def test_a_short_file_across_the_wind_has_the_large_scales_too():
    layer, angle_deg = slab(1.0, 500, 1000, wind_angle_deg=60), np.array([0, 0.5, 2, 8])
    skies = [frozen_sky(layer, 1, seed)(angle_deg, 0.5) for seed in range(2000)]
    expected = 500 ** (5 / 3) * beam_structure_function(
        angle_deg[1:], beam_deg=1.1, elevation_deg=49, height_m=500, thickness_m=1000
    )
    found = np.mean([(sky[1:] - sky[0]) ** 2 for sky in skies], axis=0)
    assert found == pytest.approx(expected, rel=0.1)  # 3σ


@pytest.mark.parametrize(("wind_angle_deg", "sign"), [(0, 1), (180, -1)])
def test_the_pattern_moves_as_in_the_papers_example(wind_angle_deg, sign):
    sky = frozen_sky(slab(0.02, 1285, wind_mps=16, wind_angle_deg=wind_angle_deg), 13)
    angle_deg = 4 + np.linspace(-0.4, 0.4, 5)
    before = sky(angle_deg - sign * 3.5, 0.0)
    assert sky(angle_deg + sign * 3.5, 13.0) == pytest.approx(before, abs=0.1)
    assert np.ptp(before) > 3


@pytest.mark.parametrize("order", [1, 2, 5])
def test_the_electronics_equal_scipys_time_domain_filters(order):
    # No layer has a mean, so a sine mirror under the offset makes a smooth, known input.
    shared = {"offset_mk": 100.0, "mirror_shape": "sine", "n_cycles": 12}
    fine = simulated(n_samples=2048, sample_rate_hz=16 * 652.8, **shared).signal_mk[0, 0, 0].ravel()
    for n, hz, kind in ((1, 2.0, "highpass"), (order, 30.0, "lowpass")):
        fine = signal.sosfilt(signal.butter(n, hz, kind, fs=16 * 652.8, output="sos"), fine)
    made = simulated(highpass_hz=2.0, lowpass_hz=30.0, lowpass_order=order, **shared)
    assert made.signal_mk[0, 0, 0, 0] == pytest.approx(fine[-2048::16], abs=0.05)  # and settled


def test_a_delay_makes_the_signal_lag():
    prompt, late = (simulated(offset_mk=10.0, delay_s=s).signal_mk for s in (0, 3 / 652.8))
    assert late[..., 3:] == pytest.approx(prompt[..., :-3], abs=1e-3)


def test_each_feed_sees_the_sky_at_its_own_offset():
    made = simulated([slab(0.02, wind_mps=0)], feed_offsets_deg=(0.0, 10 / 64 * 8))
    first, second = made.signal_mk[0, :, 0, 0, :64]
    assert second[:-8] == pytest.approx(first[8:], abs=1e-3)


def test_noise_follows_the_radiometer_equation_in_every_channel_apart():
    noise = simulated(system_temperature_k=80.0, n_cycles=100).signal_mk
    channels = noise.transpose(1, 2, 0, 3, 4).reshape(4, -1)
    expected = 80e3 / np.sqrt(np.array([2e9, 5e9, 2e9, 5e9]) / 652.8)
    assert channels.std(axis=1) == pytest.approx(expected, rel=0.02)
    assert np.corrcoef(channels) == pytest.approx(np.eye(4), abs=0.03)


def test_the_line_has_its_frequency_drift_and_harmonics():
    made = simulated(mains_mk=20.0, mains_hz=50.0, mains_drift_hz_per_s=0.01, slew_s=100.0)
    frequency_hz, power = signal.periodogram(
        made.signal_mk[:, 0, 0].reshape(2, -1), 652.8, "hann", nfft=2**16, scaling="spectrum"
    )
    middles_s = (made.start_mjd - 50000) * 86400 + 24 / 5.1 / 2
    assert frequency_hz[power.argmax(axis=1)] == pytest.approx(50 + 0.01 * middles_s, abs=0.01)
    assert power.max() == pytest.approx(20**2 / 2, rel=0.01)
    assert power[0, abs(frequency_hz - 150) < 1].max() > 1


def test_the_offset_is_the_same_in_every_file_and_partly_common_to_the_feeds():
    one, other = (simulated(seed=seed, offset_mk=30.0).signal_mk for seed in (1, 2))
    assert one == pytest.approx(other[::-1], abs=1e-3)
    assert one[0, :, 0].std(axis=(1, 2)) == pytest.approx(30, rel=0.35)
    assert 0.5 < np.corrcoef(one[0, :, 0, 0])[0, 1] < 0.98


@pytest.mark.parametrize(("shape", "rms"), [("triangle", 5 / 3**0.5), ("sine", 5 / 2**0.5)])
def test_the_mirror_has_its_shape_and_phase(shape, rms):
    mirror_deg = simulated(mirror_shape=shape, mirror_phase=0.25).mirror_angle_deg
    assert mirror_deg[[0, 32, 96]] == pytest.approx([0, 5, -5], abs=1e-6)
    assert mirror_deg.std() == pytest.approx(rms, rel=1e-3)


def test_a_seed_fixes_the_bytes():
    one, same, other = (
        simulated([slab(0.02)], seed, system_temperature_k=50.0).signal_mk.tobytes()
        for seed in (1, 1, 2)
    )
    assert one == same != other


@pytest.mark.parametrize(
    "change",
    [{"mirror_shape": "square"}, {"n_cycles": 0}, {"bandwidths_ghz": ()}, {"elevation_deg": 0}],
)
def test_an_impossible_telescope_is_refused_by_name(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        Telescope(**change)


def test_a_sky_too_large_to_hold_is_refused():
    with pytest.raises(UsageError, match="too much sky"):
        simulated([slab(1.0, height_m=1e-3, wind_mps=1e3)])
