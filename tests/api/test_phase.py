"""`read_phase_log`, `reduce_phase` and `quartiles`, against the pipeline and against the truth."""

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.time import Time
from astropy.utils.masked import Masked

import wetsky
from tests.steps import fit_season
from wetsky.api.series import as_time, as_time_us

CHILE = {"instrument": "chajnantor-sti"}
SECONDS = np.arange(3600) * u.s
WHITE = np.random.default_rng(0).normal(0, 100, 3600) * u.um


def test_a_log_gives_the_pipelines_series(notebook):
    products = wetsky.load(notebook.products)
    log = wetsky.read_phase_log(notebook.folder / "phase.csv")
    segments = wetsky.reduce_phase(log["time"], log["phase"].to(u.rad), **CHILE)
    found = segments.to_pandas(index="time").tz_localize("UTC")
    expected = products.series("mine")
    pd.testing.assert_frame_equal(found, expected, rtol=1e-5, check_index_type=False)
    assert segments["wind_mps"].unit == u.m / u.s
    assert segments.meta["cuts"].items() >= products.summary("mine")["cuts"].items()
    assert segments["synthetic"].all()
    assert segments.meta["layer"]["source"] == products.summary("mine")["layer"]["source"]


def test_the_sample_gives_its_known_answer(samples):
    log = wetsky.read_phase_log(samples / "phase_synthetic.csv")
    rms_um = wetsky.reduce_phase(log["time"], log["phase"], **CHILE)["rms_um"].value
    assert rms_um == pytest.approx([109.3, 139.9, 146.3, 116.6, 104.6, 117.2], rel=0.01)


def test_white_noise_comes_back_in_any_order_and_cuts_are_counted():
    lost = (np.arange(3600) < 300) | (np.arange(3600) == 2000)
    path = Masked(WHITE.to(u.mm), lost)
    keys = {"baseline_m": 0.1 * u.km, "baseline_azimuth_deg": 0, "elevation_deg": 40}
    segments = wetsky.reduce_phase(SECONDS[::-1], path[::-1], azimuth_deg=np.float32(9), **keys)
    assert segments["rms_um"].to_value(u.um) == pytest.approx([100] * 5, rel=0.08)
    cuts = segments.meta["cuts"]
    assert cuts["missing_rows"] == 301
    assert sum(count for name, count in cuts.items() if name.endswith("segments")) == 1


def test_a_wrong_unit_draws_the_warning_that_a_file_would():
    with pytest.warns(wetsky.WetskyWarning, match="implausible.*check the unit") as caught:
        wetsky.reduce_phase(SECONDS, WHITE.value * u.nm, **CHILE)
    assert caught[0].filename == __file__


def test_an_rms_log_gives_the_pipelines_quartiles_through_a_change_of_cadence(tmp_path):
    minutes = np.append(np.arange(0, 40 * 1440, 30), np.arange(40 * 1440, 50 * 1440, 5))
    rms_um = np.random.default_rng(1).lognormal(5, 0.5, len(minutes)) * (1 + (minutes > 57600))
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(minutes, "min")
    frame = pd.DataFrame({"time": dates, "rms_um": rms_um.round(2)})
    frame.to_csv(tmp_path / "rms.csv", index=False)
    summary = fit_season(tmp_path, CHILE | {"files": "rms.csv"}).summary

    log = wetsky.read_phase_log(tmp_path / "rms.csv")
    rows = wetsky.reduce_phase(log["time"], log["rms"], **CHILE)
    local = frame.time.dt.tz_localize("UTC").dt.tz_convert("Etc/GMT+4")
    for time, values in ((rows["time"], rows["rms_um"]), (local[::-1], frame.rms_um[::-1])):
        with pytest.warns(wetsky.WetskyWarning) as caught:
            found = wetsky.quartiles(time, values)
        assert {str(each.message) for each in caught} <= set(summary["warnings"])
        assert np.array(found["value"]) == pytest.approx(summary["quartiles"]["rms_um"])
        for end, expected in summary["intervals"]["rms_um"].items():
            assert np.array(found[end]) == pytest.approx(expected)


def test_quartiles_leave_out_what_is_missing_and_count_time():
    values = np.ma.masked_greater([1, 2, 3, 4, 5, 99, np.nan], 50)
    with pytest.warns(wetsky.WetskyWarning) as caught:
        found = wetsky.quartiles(SECONDS[:7], values)
    assert "left out 2 of 7" in str(caught[-1].message)
    assert found["value"].tolist() == [2, 3, 4]
    with pytest.warns(wetsky.WetskyWarning, match="too short"):
        found = wetsky.quartiles(SECONDS, np.arange(3600), duration=np.arange(1, 3601) * u.s)
    assert found["value"][0] == pytest.approx(1800, abs=1)


def test_times_keep_their_clock_reading_on_a_day_with_a_leap_second():
    texts = ["1969-12-31T23:59:59.500", "2016-12-31T23:50:00.000", "2020-02-29T00:00:00.001"]
    time_us = np.array(texts, "datetime64[us]").astype(int)
    assert as_time(time_us).isot.tolist() == texts
    assert as_time_us(Time(texts)).tolist() == time_us.tolist()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: wetsky.read_phase_log("nowhere.csv"), "nowhere.csv"),
        (lambda: wetsky.read_phase_log("night.h5"), "night.h5"),
        (lambda: wetsky.read_phase_log("phase.csv", timezone="UTC"), "`time_zone`"),
        (lambda: wetsky.reduce_phase(SECONDS, WHITE), "baseline_m: is required"),
        (lambda: wetsky.reduce_phase(SECONDS, WHITE.value, **CHILE), "values must be a quantity"),
        (lambda: wetsky.reduce_phase(SECONDS, WHITE.value * u.K, **CHILE), "like um, not K"),
        (lambda: wetsky.reduce_phase(SECONDS.value, WHITE, **CHILE), "time must be an astropy"),
        (lambda: wetsky.reduce_phase(SECONDS[1:], WHITE, **CHILE), "there are 3,599 times"),
        (lambda: wetsky.reduce_phase(SECONDS[:99], WHITE[:99], **CHILE), "no segment is left; "),
        (lambda: wetsky.reduce_phase(600 * SECONDS, abs(WHITE), **CHILE), 'pass values_are="rms"'),
        (lambda: wetsky.reduce_phase(SECONDS, WHITE * np.nan, **CHILE), "no finite"),
        (lambda: wetsky.quartiles(SECONDS * np.nan, WHITE), "time has missing"),
        (lambda: wetsky.quartiles(SECONDS[:0], WHITE[:0]), "time must be one row"),
        (lambda: wetsky.quartiles(SECONDS[:2], ["a", "b"]), "values must be numbers"),
        (lambda: wetsky.quartiles(SECONDS, WHITE, confidence=95), "confidence: must be less"),
        (lambda: wetsky.quartiles(SECONDS, WHITE, duration=0 * u.s), "duration must be above"),
    ],
)
def test_bad_input_says_what_to_change(notebook, monkeypatch, call, message):
    monkeypatch.chdir(notebook.folder)
    with pytest.raises(wetsky.WetskyError, match=message):
        call()
