"""The fitted layer, on the simulator's three-dimensional field, whose shape the fit is not told."""

import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.accuracy.layer import CASES, MONITOR, by_monitor, by_radiometer, season
from benchmarks.accuracy.layer_skies import RandomSky, monitor_log
from benchmarks.accuracy.phase_skies import Log, geometry_of, measure, stepped
from tests import sondes
from tests.kinds.radiometer import made
from tests.steps import fit_season
from wetsky.kinds.base.layer import fit_by_month
from wetsky.kinds.base.settings import TableSettings
from wetsky.kinds.phase.simulate.season import phase_log
from wetsky.physics.layer import monitor_coefficient
from wetsky.simulate.field import FrozenLayer
from wetsky.stats.quartiles import full_range

WIND = {"wind_mps": 10.0, "wind_azimuth_deg": 45.0}
BENT, THIN = FrozenLayer(500, 10, 45, outer_scale_m=500), FrozenLayer(100, 10, 45)
DAY_S = 86_400


def logged(*layers, days=2, seed=0, monitor=MONITOR):
    return monitor_log(RandomSky(layers, days=days), monitor, 1e-4, np.random.default_rng(seed))


def fitted(log, table=None, **keys):
    return measure(log, TableSettings(**table or {}), site="chajnantor", **keys)


def median_range(outcome):
    """The bottom and the top of the median's range, over the truth."""
    found = outcome.fit.debiased
    ends = full_range(found.quartiles["A_mk2_m53"], found.layer_margins[0, 0], 0.95)
    return np.array([ends.low[1], ends.high[1]]) / outcome.true_mk2_m53[1]


@pytest.fixture(scope="module")
def bent():
    return logged(BENT)


@pytest.mark.parametrize("layer", [BENT, THIN, FrozenLayer(1500, 10, 45, outer_scale_m=2000)])
@pytest.mark.parametrize("observe", [by_monitor, by_radiometer])
def test_one_sky_gives_one_number_to_either_instrument(observe, layer):
    found = observe(RandomSky((layer,), days=2), np.random.default_rng(0), **WIND)
    assert found.value == pytest.approx(1, abs=0.25)
    assert found.holds
    assert all("too short for slow weather" in each for each in found.warnings)
    summary = found.fit.summary["layer"]
    assert summary["source"] == "measured"
    for name in ("thickness_m", "outer_scale_m"):
        low, high = summary[name]["low"] or 0, summary[name]["high"] or np.inf
        assert low <= (getattr(layer, name) or np.inf) <= high


@pytest.mark.long
@pytest.mark.parametrize("case", CASES)
def test_the_range_holds_the_truth_on_random_skies(case):
    seasons = [season(case, seed) for seed in range(4)]
    assert sum(each.holds for each in seasons) >= 3


def test_the_papers_recipe_is_untouched_by_the_fit(bent):
    measured, assumed = fitted(bent, **WIND), fitted(bent, {"layer": "assumed"})
    assert measured.paper.tolist() == assumed.paper.tolist()


def test_an_assumed_layer_that_is_wrong_is_warned_of_and_its_range_spans_the_priors(bent):
    assumed = fitted(bent, {"layer": "assumed"}, **WIND)
    assert assumed.debiased[1] == pytest.approx(0.16, abs=0.03)  # by an independent calculation
    assert assumed.fit.summary["layer"]["source"] == "assumed"
    assert assumed.warned("the assumed layer does not fit")
    low, high = median_range(assumed)
    assert low < 1 < high


def test_an_outer_scale_that_is_given_is_held(bent):
    found = fitted(bent, {"outer_scale_m": 500}, **WIND)
    assert found.fit.summary["layer"]["outer_scale_m"] == {"value": 500, "low": 500, "high": 500}
    assert found.debiased[1] == pytest.approx(1, abs=0.15)


def test_a_wind_that_is_given_narrows_the_range_and_a_wrong_one_is_warned_of():
    log = logged(FrozenLayer(500, 10, 0, outer_scale_m=1000))  # across the baseline
    right, none = fitted(log, wind_mps=10.0, wind_azimuth_deg=0.0), fitted(log)
    assert np.divide(*median_range(right)) > 1.5 * np.divide(*median_range(none))
    wrong = fitted(logged(replace(BENT, wind_azimuth_deg=90)), wind_mps=4.0, wind_azimuth_deg=90.0)
    (shown,) = re.findall(r"a wind of about (\S+) m/s, where 4 is given", " ".join(wrong.warnings))
    assert float(shown) == pytest.approx(10, rel=0.1)


def test_a_sky_that_no_layer_fits_is_warned_of(bent):
    wobble_deg = 2 * np.sin(2 * np.pi * bent.time_s / 40)  # as from an air conditioner
    found = fitted(replace(bent, phase_deg=bent.phase_deg + wobble_deg), **WIND)
    assert found.warned("no single layer fits")


def test_samples_too_far_apart_fall_back_on_the_priors_and_say_so():
    found = fitted(logged(THIN, monitor=replace(MONITOR, cadence_s=40)), **WIND)
    assert found.fit.summary["layer"]["source"] == "assumed"
    assert found.warned("cannot tell the layer's shape")
    low, high = median_range(found)
    assert low < 1 < high


def test_a_radiometer_that_sees_only_noise_measures_no_layer():
    found = made.reduced(made.simulated(made.HATPRO, intensity=0), layer="measured")
    assert not (found.series.layer and found.series.layer.measured)
    assert made.warned(found, "cannot tell the layer's shape")


def test_each_month_has_its_own_layer():
    monitor = replace(MONITOR, cadence_s=2)
    january, march = (logged(each, days=8, monitor=monitor) for each in (THIN, BENT))
    both = Log(
        np.append(january.time_s, march.time_s + 60 * DAY_S),
        np.append(january.phase_deg, march.phase_deg),
        january.true_mk2_m53,
        monitor,
    )
    found = fitted(both, **WIND)
    first, second = found.fit.summary["layer"]["periods"]
    assert (first["months"], second["months"]) == ([1], [3])
    geometry = vars(found.series.layer.grid.assumed) | {"elevation_deg": 36, "azimuth_deg": 65}
    geometry |= {"baseline_m": 300, "baseline_azimuth_deg": 90}
    for period, layer in ((first, THIN), (second, BENT)):
        shape = {"thickness_m": layer.thickness_m, "outer_scale_m": layer.outer_scale_m}
        true = monitor_coefficient(**geometry | shape) / monitor_coefficient(**geometry)
        assert period["over_assumed"] == pytest.approx(true, rel=0.25)
    # A never changed, though the rms did by half.
    assert found.debiased == pytest.approx([1] * 3, abs=0.25)


def test_a_month_with_little_data_joins_the_next_and_a_long_season_is_sampled():
    days = np.r_[28:31, 31:59, 59:62, 365 + 31 : 365 + 59]  # the end of January to early March
    time_us = (days[:, None] * DAY_S + np.arange(0, DAY_S, 7200)).ravel() * 10**6
    fits, period_of_month, share_of_month = fit_by_month(time_us, np.full(len(time_us), 72e8), len)
    assert (fits, set(period_of_month)) == ([48], {0})
    assert share_of_month[:4] == pytest.approx(np.array([3, 56, 3, 0]) / 62)


def test_soundings_stand_for_the_wind(tmp_path):
    log = logged(BENT, days=0.5)
    (tmp_path / "log.csv").write_bytes(phase_log(log.time_s, log.phase_deg))
    levels = [(21, 70000, 3000), (20, 60000, 4128), (20, 40000, 7100)]
    levels = [sondes.igra_level(*each, wind=(45, 100)) for each in levels]
    (tmp_path / "igra.txt").write_text(sondes.igra(levels, "2000 01 01 06 0600"))
    keys = {"instrument": "chajnantor-sti", "files": "log.csv"}
    sounded, too_far, given, none = (
        fit_season(tmp_path, keys | more).debiased.layer_margins
        for more in (
            {"soundings": "igra.txt"},
            {"soundings": "igra.txt", "sounding_hours": 0.1},
            WIND,
            {},
        )
    )
    assert sounded == pytest.approx(given, rel=1e-3)
    assert too_far == pytest.approx(none)
    assert sounded.sum() < none.sum()


@pytest.mark.long
def test_with_no_wind_given_the_range_allows_for_two_layers():
    assert all(season("Monitor: two layers, wind not given", seed).holds for seed in range(6))


@pytest.mark.parametrize(
    "layer", [FrozenLayer(1500, 10, 45), FrozenLayer(100, 10, 45, outer_scale_m=330)]
)
def test_a_range_that_spans_the_priors_holds_a_layer_near_either_end(layer):
    low, high = median_range(fitted(logged(layer), {"layer": "assumed"}, **WIND))
    assert low < 1 < high


@pytest.mark.long
def test_a_thick_layer_with_no_outer_scale_is_given_none():
    found = fitted(logged(FrozenLayer(2000, 10, 45)), **WIND)
    assert found.fit.summary["layer"]["outer_scale_m"]["value"] is None


@pytest.mark.long
def test_a_wind_that_rises_and_falls_with_the_day_leaves_a_useful_range():
    log = stepped(replace(BENT, wind_azimuth_deg=90), days=2, wind_swing=4)
    low, high = median_range(fitted(log, um_per_mk=9.0, wind_mps=10.0, wind_azimuth_deg=90.0))
    assert 0.1 < low < 1 < high < 10


@pytest.mark.long
def test_where_the_spectra_cannot_show_an_ordinary_wind_the_prior_stands_in():
    across = FrozenLayer(500, 9, 0, outer_scale_m=1000)
    assert 1 / 2.5 < fitted(logged(across)).debiased[1] < 2.5


@pytest.mark.long
def test_the_whole_variance_shows_a_bend_that_is_slower_than_a_segment():
    logs = (logged(FrozenLayer(2000, 3, 45), seed=seed) for seed in range(4))
    medians = [fitted(log, wind_mps=3.0, wind_azimuth_deg=45.0).debiased[1] for log in logs]
    assert medians == pytest.approx([1] * 4, abs=0.25)


def test_the_spectra_overrule_a_wind_that_is_given_three_times_too_fast(bent):
    low, high = median_range(fitted(bent, wind_mps=30.0, wind_azimuth_deg=45.0))
    assert low < 1 < high


@pytest.mark.long
def test_sampling_scatter_is_not_taken_for_a_misfit_that_widens_the_range():
    ranges = (median_range(fitted(logged(BENT, days=0.17, seed=s), **WIND)) for s in range(5))
    assert np.median([high / low for low, high in ranges]) < 5.5


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_the_shape_that_is_reported_gives_the_a_that_is_reported(seed):
    found = fitted(logged(FrozenLayer(300, 9, 0, outer_scale_m=800), days=1, seed=seed))
    layer, geometry = found.fit.summary["layer"], geometry_of(MONITOR)
    shape = {name: layer[name]["value"] for name in ("thickness_m", "outer_scale_m")}
    assumed = monitor_coefficient(**geometry, thickness_m=500)
    expected = monitor_coefficient(**geometry, **shape) / assumed
    assert layer["over_assumed"] == pytest.approx(expected, rel=0.15)


def test_a_year_is_fitted_from_a_few_whole_blocks_of_each_month():
    time_us = np.arange(0, 365 * DAY_S, 7200) * 10**6
    duration_us = np.where(np.arange(len(time_us)) % 3, 72e8, 6e8)
    chosen = np.concatenate(fit_by_month(time_us, duration_us, lambda rows: rows)[0])
    assert len(chosen) < 200
    assert (duration_us[chosen] == 72e8).all()
