from dataclasses import replace

import numpy as np
import pytest

from tests.oracle import plain_power_mk2
from tests.skies import LOUD, observed, save
from wetsky.errors import DataError
from wetsky.kinds.sweep.estimate.series import overlapping_files, sweep_series
from wetsky.kinds.sweep.file_record import reduce_sweeps
from wetsky.kinds.sweep.read.file import read_sweep_file
from wetsky.kinds.sweep.read.sweeps import Sweeps, SweepSetup

NO_ELECTRONICS = SweepSetup(highpass_hz=0, lowpass_hz=0, mains_hz=0)
TELESCOPES = {
    "python-v": {},
    "delayed, on 50 Hz": {"delay_s": 0.011, "mains_hz": 50.27, "lowpass_order": 4},
    "sine, from mid-sweep": {"mirror_shape": "sine", "mirror_phase": 0.25, "delay_s": -0.004},
    "slow, three bands": {
        "sample_rate_hz": 200.0,
        "n_samples": 250,
        "n_cycles": 10,
        "sweep_deg": 8.0,
        "feed_offsets_deg": (0.9, -0.4),
        "beam_deg": 0.6,
        "window_deg": 5.0,
        "bandwidths_ghz": (1.0, 3.0, 8.0),
        "lowpass_hz": 30.0,
        "highpass_hz": 0.1,
        "mains_hz": 49.8,
    },
    "line on a sweep harmonic": {"sample_rate_hz": 640.0, "mains_hz": 60.01},
}


def power_mk2(sweeps, setup):
    return reduce_sweeps(sweeps, setup).power.power_mk2


def season(count, setup_changes=None, **telescope):
    """The series, and each file's true power."""
    made = [observed(seed, **telescope) for seed in range(count)]
    records = [
        reduce_sweeps(sweeps, replace(setup, **setup_changes or {})) for sweeps, setup, _ in made
    ]
    return sweep_series([""] * count, records), np.array([truth for *_, truth in made])


def still_sky(pattern):
    """Four pointings that see the pattern with alternating sign, so that no offset is left."""
    mirror_deg = 5 - 10 * np.abs(np.arange(128) + 0.5 - 64) / 64
    one = np.array([pattern(mirror_deg + offset) for offset in (-1.375, 1.375)])
    signal_mk = np.multiply.outer([1, -1, 1, -1], one)[:, :, None, None] * np.ones((2, 8, 1))
    return Sweeps(signal_mk, mirror_deg, 652.8, 50000 + np.arange(4) / 1000, *np.full((2, 4), 49.0))


@pytest.mark.parametrize(
    ("pattern", "variance"),
    [(lambda x: 3 * x + 7, 9 * 36 / 12), (lambda x: 10 * np.sin(2 * np.pi * x / 3 + 1), 50)],
)
def test_a_known_pattern_has_its_analytic_variance(pattern, variance):
    assert power_mk2(still_sky(pattern), NO_ELECTRONICS) == pytest.approx(variance, rel=2e-3)


def test_the_window_is_the_one_asked_for():
    setup = replace(NO_ELECTRONICS, window_deg=4.0)
    assert power_mk2(still_sky(lambda x: 3 * x), setup) == pytest.approx(9 * 16 / 12, rel=2e-3)


def test_bands_are_weighted_by_bandwidth():
    sweeps = still_sky(lambda x: x)
    sweeps.signal_mk[:, :, 0] *= 8
    assert power_mk2(sweeps, NO_ELECTRONICS) == pytest.approx(3 * ((2 * 8 + 5) / 7) ** 2, rel=2e-3)


def test_the_reference_sample(samples):
    path = samples / "sweep_synthetic.h5"
    record = reduce_sweeps(read_sweep_file(path), SweepSetup())
    assert record.power.power_mk2 == pytest.approx(1834, rel=0.02)
    assert record.mains_hz == pytest.approx(59.97, abs=0.01)
    restored = sweep_series([""], [record]).correction.factor * record.power.power_mk2
    assert restored == pytest.approx(1975, rel=0.02)


@pytest.mark.parametrize(
    "telescope", [{}, {"delay_s": 0.002, "mains_hz": 59.8, "lowpass_order": 3}]
)
def test_it_equals_the_plain_scipy_reduction_on_loud_files(tmp_path, telescope):
    sweeps, setup, _ = observed(1, n_cycles=96, **telescope)
    plain = plain_power_mk2(save(tmp_path / "a.h5", sweeps), setup)
    assert power_mk2(sweeps, setup) == pytest.approx(plain, rel=0.01)


@pytest.mark.parametrize("telescope", TELESCOPES.values(), ids=TELESCOPES)
def test_power_times_the_measured_correction_recovers_the_injected_sky(telescope):
    series, truth = season(24, offset_mk=60.0, **telescope)
    assert series.correction.factor * series.power_mk2.mean() == pytest.approx(
        truth.mean(), rel=0.04
    )
    assert series.power_mk2.mean() < 0.96 * truth.mean()  # so the correction was needed


@pytest.mark.parametrize(
    "switched_off",
    [{"highpass_hz": 0}, {"lowpass_hz": 0}, {"delay_s": 0}, {"mains_hz": 0}],
    ids=lambda change: next(iter(change)),
)
def test_every_correction_is_needed(switched_off):
    telescope = {"highpass_hz": 3.0, "lowpass_hz": 25.0, "delay_s": 0.008, "mains_mk": 400.0}
    series, truth = season(24, **telescope)  # a correction from six files scatters by 4%
    spoilt, _ = season(6, switched_off, **telescope)
    assert series.correction.factor * series.power_mk2.mean() == pytest.approx(
        truth.mean(), rel=0.04
    )
    assert spoilt.power_mk2 != pytest.approx(series.power_mk2[:6], rel=0.03)


@pytest.mark.parametrize(
    "telescope",
    [
        {"mains_hz": 59.68},
        TELESCOPES["line on a sweep harmonic"],
        pytest.param({"mains_hz": 60.1, "mains_drift_hz_per_s": 0.004}, marks=pytest.mark.long),
        pytest.param(TELESCOPES["delayed, on 50 Hz"], marks=pytest.mark.long),
        pytest.param(TELESCOPES["slow, three bands"], marks=pytest.mark.long),
    ],
)
def test_an_empty_sky_with_strong_mains_and_offset_is_zero_within_its_errors(telescope):
    series, _ = season(80, layers=(), mains_mk=100.0, offset_mk=200.0, **telescope)
    scores = series.power_mk2 / series.error_mk2
    assert abs(scores.mean()) < 3 / np.sqrt(len(scores))
    assert scores.std() == pytest.approx(1, abs=0.25)
    assert (series.power_mk2 < 0).any()
    assert series.correction is None


def test_the_error_of_a_loud_file_is_the_scatter_that_noise_gives_it():
    sweeps, setup, _ = observed(2, system_temperature_k=0.0)
    rng = np.random.default_rng(2)
    noisy = [sweeps.signal_mk + rng.normal(0, 30, sweeps.signal_mk.shape) for _ in range(100)]
    powers = [reduce_sweeps(replace(sweeps, signal_mk=each), setup).power for each in noisy]
    scatter = np.std([each.power_mk2 for each in powers])
    assert np.mean([each.error_mk2 for each in powers]) == pytest.approx(scatter, rel=0.25)


def test_the_line_frequency_is_measured():
    sweeps, setup, _ = observed(3, mains_hz=60.23, mains_drift_hz_per_s=0.0, mains_mk=20.0)
    assert reduce_sweeps(sweeps, setup).mains_hz == pytest.approx(60.23, abs=0.005)
    assert np.isnan(reduce_sweeps(observed(3, layers=(), mains_mk=0.0)[0], setup).mains_hz)


def test_one_file_whose_offset_rivals_its_sky_measures_no_correction():
    assert season(1, offset_mk=300.0)[0].correction is None


def test_too_few_pointings_or_too_wide_a_window_is_refused():
    sweeps, setup, _ = observed(4, n_pointings=2)
    with pytest.raises(DataError, match=r"too few pointings.*min_pointings is 3"):
        reduce_sweeps(sweeps, setup)
    assert power_mk2(sweeps, replace(setup, min_pointings=2)) > 0
    with pytest.raises(DataError, match="window_deg = 8"):
        reduce_sweeps(sweeps, replace(setup, window_deg=8.0))
    with pytest.raises(DataError, match="bandwidths_ghz"):
        reduce_sweeps(sweeps, replace(setup, bandwidths_ghz=(1.0,)))


def cuts_of(sweeps, setup):
    record = reduce_sweeps(sweeps, setup)
    return record.power, {name: count for name, count in record.cuts.items() if count}


@pytest.mark.parametrize("layers", [(), (LOUD,)], ids=["quiet", "loud"])
def test_lost_samples_and_spikes_cost_their_cycles_alone(layers):
    sweeps, setup, _ = observed(5, layers)
    clean, _ = cuts_of(sweeps, setup)
    signal = sweeps.signal_mk
    signal[0, 0, 1, 3, 7], signal[2, 1, 0, 10:13], signal[3, :, :, 20] = np.nan, np.inf, 0
    signal[1, :, :, 5, 40] += 5000
    signal[4, 0, 0, 0, 100] -= 3000
    signal[5, 1, 1, 31, 20:24] += 1e6
    spoilt, cuts = cuts_of(sweeps, setup)
    assert cuts == {"lost_cycles": 5, "spiked_cycles": 3}
    assert spoilt.power_mk2 == pytest.approx(clean.power_mk2, rel=0.03, abs=clean.error_mk2)


def dead(signal, rng):
    signal[2, 1] = 0.25


def dead_band(signal, rng):
    signal[2, 0, 1] = np.nan


def only_noise(signal, rng):
    signal[2, 1] = rng.normal(0, 5, signal[2, 1].shape)


def saturated(signal, rng):
    signal[2, 0] = np.minimum(signal[2, 0], np.quantile(signal[2, 0], 0.9))


@pytest.mark.parametrize(
    ("spoil", "cut"),
    [
        (dead, "dead_feed_pointings"),
        (dead_band, "dead_feed_pointings"),
        (only_noise, "dead_feed_pointings"),
        (saturated, "saturated_pointings"),
    ],
)
def test_a_faulty_feed_costs_its_pointing_or_if_lasting_the_file(spoil, cut):
    sweeps, setup, _ = observed(6, (replace(LOUD, share=1),))  # always ten times the noise
    others = {k: np.delete(v, 2, 0) for k, v in vars(sweeps).items() if np.shape(v)[:1] == (6,)}
    expected_mk2 = power_mk2(replace(sweeps, **others), setup)
    rng = np.random.default_rng(6)
    spoil(sweeps.signal_mk, rng)
    found, cuts = cuts_of(sweeps, setup)
    assert cuts == {cut: 1}
    assert found.power_mk2 == pytest.approx(expected_mk2, rel=1e-3)
    for first in range(1, 4):
        spoil(sweeps.signal_mk[first:], rng)
    with pytest.raises(DataError, match=cut.split("_")[0]):
        reduce_sweeps(sweeps, setup)


def test_overlapping_pointings_and_files_are_found():
    sweeps, setup, _ = observed(7)
    record = reduce_sweeps(sweeps, setup)
    later = replace(record, start_us=record.end_us, end_us=record.end_us + 10**8)
    assert overlapping_files([record, record, later]).tolist() == [False, True, False]
    sweeps.start_mjd[3] = sweeps.start_mjd[2] + 1 / 86400
    assert cuts_of(sweeps, setup)[1] == {"overlapping_pointings": 1}


@pytest.mark.parametrize("telescope", [{}, {"system_temperature_k": 0.0, "mains_mk": 0.0}])
def test_the_cuts_spare_a_clean_season_with_storms_past_100_mk(telescope):
    strongest_mk2 = n_spiked = 0
    for seed, intensity in enumerate(np.geomspace(1e-6, 1, 30)):
        layer = replace(LOUD, share=intensity * (400 / 1000) ** (-5 / 3) / 4, height_m=400.0)
        sweeps, setup, truth = observed(
            seed, (replace(layer, wind_mps=5.0 + seed / 2),), **telescope
        )
        # A cloud passes: the sky trebles and falls back within a second.
        sweeps.signal_mk[1, :, :, 10:16] *= np.interp(
            np.arange(768), [0, 384, 768], [1, 3, 1]
        ).reshape(6, 128)
        cuts = cuts_of(sweeps, setup)[1]
        n_spiked += cuts.pop("spiked_cycles", 0)
        assert cuts == {}
        strongest_mk2 = max(strongest_mk2, truth)
    assert n_spiked < 10  # of 8,640: one such cloud in thirty costs a cycle or two
    assert strongest_mk2 > 100**2


def test_undoing_a_steep_filter_does_not_magnify_the_digitisers_noise():
    sweeps, setup, _ = observed(8, lowpass_hz=100.0, lowpass_order=8)
    noise_mk = np.random.default_rng(8).normal(0, 1, sweeps.signal_mk.shape)
    noisy = replace(sweeps, signal_mk=sweeps.signal_mk + noise_mk)
    assert power_mk2(noisy, setup) == pytest.approx(power_mk2(sweeps, setup), rel=0.02)


def test_a_strong_line_that_drifts_within_a_short_pointing_is_removed():
    series, _ = season(6, layers=(), mains_mk=1000.0, mains_hz=60.1, mains_drift_hz_per_s=0.01)
    assert abs(np.mean(series.power_mk2 / series.error_mk2)) < 3 / np.sqrt(6)


def test_so_is_one_far_from_nominal_under_a_slow_mirror():
    slow = {"n_samples": 1024, "n_cycles": 8, "highpass_hz": 0.1}
    series, _ = season(6, layers=(), mains_mk=3000.0, mains_hz=60.45, **slow)
    assert abs(np.mean(series.power_mk2 / series.error_mk2)) < 3 / np.sqrt(6)


def test_one_squall_does_not_set_the_scatter_of_a_quiet_season():
    made = [observed(seed, layers=()) for seed in range(3)] + [observed(3)]
    made[-1][0].signal_mk[0] *= 10
    records = [reduce_sweeps(sweeps, setup) for sweeps, setup, _ in made]
    assert sweep_series([""] * 4, records).sky_scatter < 0.1
