"""Cloud is cut, and nothing that only resembles it."""

from dataclasses import replace

import numpy as np
import pytest

from tests.kinds.radiometer.made import ALMA, HATPRO, THREE, A, mean_a, reduced, simulated, warned
from wetsky.errors import WetskyError
from wetsky.kinds.radiometer.read.samples import WATER
from wetsky.kinds.radiometer.simulate.season import Cloud

TWO = replace(THREE, channels_ghz=(23.84, 31.4))
FLICKERING = replace(TWO, flicker_k=0.04)
LHATPRO = replace(
    ALMA,
    channels_ghz=((178.31, 188.31), (175.81, 190.81)),
    flicker_k=0.1,
    altitude_m=2400,
    pwv_mm=5.8,
)


@pytest.mark.parametrize(
    ("radiometer", "intensity"),
    [(HATPRO, A), (replace(THREE, channels_ghz=(23.84, 31.4)), A), (ALMA, 5e-5)],
    ids=["seven channels", "two channels", "183 GHz"],
)
def test_cloud_is_not_taken_for_vapour(radiometer, intensity):
    clear = simulated(radiometer, intensity=intensity)
    found = reduced(simulated(radiometer, intensity=intensity, cloud_hours=(0.5, 1.5)), radiometer)
    assert found.cuts["cloud_segments"] == 6
    assert found.series.time_shares == pytest.approx({"used": 0.5, "cloud": 0.5}, abs=0.01)
    assert found.series.A_mk2_m53.max() < 2 * intensity
    assert reduced(clear, radiometer).cuts == {}


def test_errors_of_gain_and_drift_are_not_taken_for_cloud():
    rows = simulated(replace(HATPRO, drift_k=0.03), hours=6)
    level_k = rows.values.mean(axis=0)
    rows.values[:] = level_k + (rows.values - level_k) * np.linspace(0.95, 1.1, 7)
    assert reduced(rows).cuts == {}


def test_a_season_that_is_all_cloud_fails_and_says_why():
    with pytest.raises(WetskyError, match=r"(?s)12 cut as cloud_segments.*liquid cloud"):
        reduced(simulated(cloud_hours=(0, 2)))


def test_one_channel_warns_that_it_cannot_see_cloud():
    rows = simulated()
    assert warned(reduced(rows.with_bands(rows.bands[:1])), "tell cloud from vapour")


def test_a_log_of_water_says_that_cloud_and_drift_count_as_sky():
    rows = simulated()
    water = replace(rows, bands=(WATER,), values=rows.values[:, 1:2] / 2)
    assert warned(reduced(water), "or the receiver's drift from the sky")


@pytest.mark.parametrize("radiometer", [HATPRO, TWO], ids=["seven", "two"])
@pytest.mark.parametrize(("steady_mm", "hours"), [(0.04, (1, 1.5)), (0.2, (1, 2.5)), (2, (0.5, 4))])
def test_cloud_that_holds_still_is_found_by_its_brightness(radiometer, steady_mm, hours):
    rows = simulated(radiometer, hours=4, cloud_hours=hours, cloud=Cloud(1, 0, steady_mm))
    found = reduced(rows, radiometer)
    assert found.cuts["cloud_segments"] == 6 * (hours[1] - hours[0])


def test_one_channel_of_seven_that_is_far_too_bright_is_no_cloud():
    rows = simulated(HATPRO)
    rows.values[:, 6] += 250
    found = reduced(rows, HATPRO)
    assert (found.cuts, found.series.channels[6].reason) == ({}, "saturated")


@pytest.mark.parametrize(("radiometer", "intensity"), [(FLICKERING, A), (LHATPRO, 3e-4)])
def test_two_channels_measure_their_own_drift(radiometer, intensity):
    found = reduced(simulated(radiometer, 24, intensity), radiometer)
    assert found.cuts.get("cloud_segments", 0) <= 2
    assert np.quantile(found.series.A_mk2_m53, [0.25, 0.75]) == pytest.approx(
        [intensity] * 2, rel=0.35
    )
    assert warned(found, "from their own drift, and the data were kept")
    assert reduced(simulated(radiometer, 24, intensity, cloud_hours=(3, 9)), radiometer).cuts == {
        "cloud_segments": pytest.approx(36, abs=2)
    }


def test_drift_of_the_window_channel_alone_is_no_cloud():
    rows = simulated(TWO, hours=12, intensity=A / 10)
    rows.values[:, 1] = simulated(FLICKERING, hours=12, intensity=A / 10).values[:, 1]
    assert reduced(rows, TWO).cuts.get("cloud_segments", 0) <= 1


def test_cloud_that_never_lifts_is_not_taken_for_drift():
    with pytest.raises(WetskyError, match="12 cut as cloud_segments"):
        reduced(simulated(TWO, cloud_hours=(0, 2)), TWO)


@pytest.mark.parametrize("stagger_s", [0.5, 2.5, 8])
def test_channels_that_are_sampled_seconds_apart(stagger_s):
    together, apart = (
        reduced(simulated(replace(ALMA, stagger_s=each), intensity=3e-4), ALMA)
        for each in (0, stagger_s)
    )
    assert "cloud_segments" not in apart.cuts
    assert mean_a(apart) == pytest.approx(mean_a(together), rel=0.05)


def test_channels_that_take_turns_in_rows_of_their_own():
    rows = simulated(TWO, hours=4, cloud_hours=(1, 1.5))
    together = reduced(rows.rows(slice(None, None, 2)), TWO, integration_s=1)
    rows.values[::2, 1] = rows.values[1::2, 0] = np.nan
    found = reduced(rows, TWO, integration_s=1)
    assert found.cuts["cloud_segments"] == 3
    assert mean_a(found) == pytest.approx(mean_a(together), rel=0.1)


def test_the_simulators_flicker_has_its_allan_deviation_at_every_lag():
    noise_k = simulated(replace(FLICKERING, noise_k=0), hours=12, intensity=0).values[:, 0]
    for lag in 4, 16, 64:
        means_k = noise_k.reshape(-1, lag).mean(axis=1)
        assert np.diff(means_k).std() / np.sqrt(2) == pytest.approx(0.04, rel=0.08)


def test_channels_that_are_badly_calibrated_still_tell_clear_sky_from_cloud():
    rows = simulated(ALMA, intensity=1e-4, cloud_hours=(0.5, 1))
    rows.values[:] *= [0.7, 1, 1.4]  # their water then differs threefold
    assert reduced(rows, ALMA).cuts == {"cloud_segments": 3}


def test_liquid_too_faint_to_move_a_costs_no_segment():
    quiet = replace(TWO, noise_k=0.002)
    clear = reduced(simulated(quiet, intensity=5 * A), quiet)
    rows = simulated(quiet, intensity=5 * A, cloud_hours=(0.5, 1), cloud=Cloud(1, 0.003))
    assert (found := reduced(rows, quiet)).cuts == {}
    assert mean_a(found) == pytest.approx(mean_a(clear), rel=0.05)


def test_channels_are_put_in_step_under_a_sky_near_their_noise():
    together, apart = (
        reduced(simulated(replace(ALMA, stagger_s=each), intensity=1e-5), ALMA) for each in (0, 8)
    )
    assert mean_a(apart) == pytest.approx(mean_a(together), rel=0.1)


@pytest.mark.long
def test_a_calibration_that_wanders_by_over_two_kelvins_in_a_day_is_no_cloud():
    rows = simulated(TWO, hours=24)
    rows.values[:, 1] += 2.4 * np.sin(np.linspace(0, 2 * np.pi, len(rows)))
    assert reduced(rows, TWO).cuts == {}
