"""Each nuisance is counted, and leaves A as it was without it."""

from dataclasses import replace

import numpy as np
import pytest

from tests.kinds.radiometer.made import (
    ALMA,
    THREE,
    A,
    mean_a,
    reduced,
    simulated,
    warned,
)
from wetsky.kinds.radiometer.read.samples import WATER, Flag
from wetsky.simulate.field import FrozenLayer
from wetsky.stats.cadence import cadence_and_ticks


@pytest.fixture(scope="module")
def clean():
    return reduced(simulated())


def unmoved(found, clean, rel=0.05):
    return mean_a(found) == pytest.approx(mean_a(clean), rel=rel)


def test_a_clean_sky_has_no_cuts_and_no_warnings(clean):
    assert (clean.cuts, clean.warnings, clean.series.duration_s.sum()) == ({}, [], 7200)
    assert mean_a(clean) == pytest.approx(A, rel=0.15)


def test_calibration_gaps_with_a_new_gain_after_each(clean):
    rows = simulated()
    rows.values[:] += np.repeat(np.random.default_rng(1).normal(0, 1, 24), 300)[:, None]
    found = reduced(rows.rows(observing := np.arange(7200) % 300 >= 16))
    assert (found.cuts, found.series.duration_s.sum()) == ({"gaps": 23}, 7200)
    assert unmoved(found, reduced(simulated().rows(observing)), rel=0.002)
    assert unmoved(found, clean, rel=0.12)  # the gaps leave other long differences to be measured


def test_elevation_scans(clean):
    rows = simulated()
    for start in range(200, 7200, 1200):
        rows.elevation_deg[start : start + 50] = np.repeat([42, 30, 19, 150, 138], 10)
    rows.values[:] /= np.sin(np.radians(rows.elevation_deg))[:, None]
    found = reduced(rows)
    assert found.cuts["slews"] == 6
    assert 300 <= found.cuts["slew_rows"] + found.cuts["other_pointing_rows"] <= 340
    assert unmoved(found, clean)


def test_each_stare_is_fitted_at_its_own_elevation_even_past_the_zenith():
    low, sky = replace(THREE, elevation_deg=30), FrozenLayer(wind_azimuth_deg=0)
    slanted = simulated(low, hours=48, sky=sky)  # which scatters by 4%
    found = reduced(slanted, wind_azimuth_deg=0)
    assert mean_a(found) == pytest.approx(A, rel=0.1)
    assert found.series.pwv_mm.mean() == pytest.approx(12, rel=0.02)
    slanted.elevation_deg[:] = 150
    assert mean_a(reduced(slanted, wind_azimuth_deg=0)) == mean_a(found)


def test_a_low_stare_needs_the_direction_of_the_wind():
    found = reduced(simulated(replace(THREE, elevation_deg=20)))
    assert warned(found, "the wind's direction to it is unknown")


def test_a_telescope_that_tracks_is_not_slewing(clean):
    rows = simulated()
    rows.elevation_deg[:] = np.round(90 - np.arange(7200) / 240, 1)
    assert reduced(rows).cuts == {}


@pytest.mark.parametrize("decimals", [2, 3, 8])
def test_gaps_filled_with_straight_lines(clean, decimals):
    rows, places = simulated(), np.arange(7200)
    real = (places % 600 < 400) | (places % 600 >= 520)
    for column in rows.values.T:
        column[:] = np.round(np.interp(places, places[real], column[real]), decimals)
    found = reduced(rows)
    assert found.cuts["filled_gaps"] == 12
    assert found.cuts["filled_rows"] == pytest.approx(12 * 120, rel=0.04)
    assert warned(found, "straight lines")
    assert unmoved(found, clean, rel=0.1)


@pytest.mark.parametrize("decimals", [2, 3, 4, 5])
def test_a_smooth_or_coarsely_rounded_sky_is_not_taken_for_a_fill(decimals):
    rows = simulated(replace(THREE, channels_ghz=(23.84,), noise_k=0), intensity=2e-4)
    water_mm = np.round(rows.values / 1.4, decimals)
    assert reduced(replace(rows, bands=(WATER,), values=water_mm)).cuts == {}


def test_a_stuck_channel_is_left_out(clean):
    rows = simulated()
    rows.values[:, 1] = 23.0
    found = reduced(rows)
    assert [channel.reason for channel in found.series.channels] == ["", "no usable values", ""]
    assert unmoved(found, clean, rel=0.15)


def test_spikes_steps_and_impossible_values(clean):
    rows = simulated()
    rows.values[100::400] += 5
    rows.values[3333:] += 2
    rows.values[50], rows.values[51] = -3, np.nan
    found = reduced(rows)
    assert found.cuts["spike_rows"] >= 18
    assert (found.cuts["impossible_rows"], found.cuts["missing_rows"]) == (1, 1)
    assert unmoved(found, clean, rel=0.02)


def test_lost_samples_need_no_filling(clean):
    assert unmoved(reduced(simulated().rows(np.random.default_rng(0).random(7200) > 0.1)), clean)


def test_a_slow_clock_with_whole_second_stamps_has_lost_no_samples():
    cadence_s, steps = cadence_and_ticks((np.arange(580) * 1.025).astype(int) * 10**6)
    assert cadence_s == pytest.approx(1.025, abs=0.002)
    assert steps.max() == 1
    kept = np.flatnonzero(np.random.default_rng(0).random(600) > 0.025)
    cadence_s, steps = cadence_and_ticks(kept * 10**6)
    assert (cadence_s, steps[1:].tolist()) == (1, np.diff(kept).tolist())


def test_flags_cut_their_rows_and_the_shares_of_time_say_so():
    rows = simulated()
    rows.flags[:900], rows.flags[900:1800], rows.flags[3000:3100] = (
        Flag.RAIN,
        Flag.CLOUD,
        Flag.FLAGGED,
    )
    rows.values[rows.flags > 0] += np.random.default_rng(0).normal(40, 3, (1900, 1))
    found = reduced(rows)
    assert found.cuts == {"cloud_rows": 900, "flagged_rows": 100, "rain_rows": 900}
    shares = {"used": 5300, "cloud": 900, "flagged": 100, "rain": 900}
    assert found.series.time_shares == pytest.approx({k: v / 7200 for k, v in shares.items()})
    assert warned(found, "cloud and rain took 25% of the time; the quartiles cover 74%")


def test_overlapping_files_count_once_and_conflicting_ones_not_at_all(clean):
    rows = simulated()
    again, other = rows.rows(slice(0, 1000)), rows.rows(np.arange(2000, 2030))
    other.values[:] += 1
    found = reduced(rows.joined([other, rows, again]))
    assert found.cuts == {"conflicting_rows": 60, "duplicate_rows": 1000, "gaps": 1}
    assert unmoved(found, clean)


def test_channels_that_disagree_are_warned_of():
    rows = simulated()
    rows.values[:, 1] += 8
    assert warned(reduced(rows), "disagree about the water")
    rows = simulated(hours=2, intensity=10 * A)
    level_k = rows.values[:, 1].mean()
    rows.values[:, 1] = level_k + 0.7 * (rows.values[:, 1] - level_k)
    assert warned(reduced(rows, cut_cloud=False), "disagree about A: 23.84 GHz")


def test_a_sky_that_the_model_does_not_fit_is_warned_of():
    rows = simulated(ALMA, intensity=1e-3, hours=6, sky=FrozenLayer(outer_scale_m=100))
    assert warned(reduced(rows, ALMA), "the assumed layer does not fit")


def test_a_site_whose_water_is_far_off_is_warned_of():
    site = {"altitude_m": 100, "pwv_mm": 1}
    assert warned(reduced(simulated(), site=site, frequency_ghz=230), "the site has pwv_mm = 1")


def test_a_mirror_that_settles_after_its_angle_is_logged_as_steady():
    rows, second = simulated(), np.arange(7200)
    rows.elevation_deg[second % 120 >= 60] = 89
    settled = reduced(rows)
    rows.values[(second % 60 == 1) & (second > 1)] += 0.15  # too little for a spike
    assert unmoved(reduced(rows), settled, rel=0.002)
