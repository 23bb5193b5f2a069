"""Dates that come in parts or from the file's name, and stamps that are whole seconds."""

import numpy as np
import pytest

from tests.formats.logs.log_files import CHILE, Reader, at, log_text, stamped_text
from wetsky.formats.logs import reader
from wetsky.formats.text import decode


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("year,doy,hour,minute,second", "{t:%Y,%j,%H,%M,%S}", {}),
        ("Year,Day of year,Time", "{t:%Y,%j,%H:%M:%S}", {}),
        ("year,month,day,time", "{t:%Y,%m,%d,%H:%M:%S}", {}),
        ("year,doy,seconds", "{t:%Y,%j},{sod}", {}),
        ("date,time,half", "{t:%Y-%m-%d,%I:%M:%S,%p}", {}),
        ("year,doy,ut", "{t:%Y,%j,%H%M%S}", {"time_format": "%H%M%S"}),
        ("date,hour,min,sec", "{t:%Y-%m-%d,%H,%M,%S}", {}),
        ("a,b,c", "{t:%y,%j},{sod}", {"columns": {"year": 1, "day_of_year": 2, "second": 3}}),
        ("mjd,s", "{day_mjd},{sod}", {"columns": {"date": "mjd", "second": "s"}}),
        (
            "date,ut",
            "{t:%Y-%m-%d},{sod}",
            {"columns": {"date": 1, "time": 2}, "time_format": "seconds"},
        ),
        (
            "y,d,hms",
            "{t:%Y,%j,%H%M%S}",
            {"columns": {"year": 1, "day_of_year": 2, "time": 3}, "time_format": "%H%M%S"},
        ),
    ],
)
def test_a_time_in_parts(read, header, row, options):
    assert read(log_text(header + ",phase_deg", row + ",{v}"), **options).is_the_clean_log()


def test_a_time_of_day_may_lack_its_leading_zeros(read):
    text = "year,doy,time,rms_um\n1996,1,0,1\n1996,1,10,2\n1996,1,130,3\n1996,1,2350,4\n"
    assert '"%H%M"' in read.refusal(text)
    clocks = ["00:00", "00:10", "01:30", "23:50"]
    assert read(text, time_format="%H%M").time_us == [at(f"1996-01-01T{each}") for each in clocks]
    assert read(text, time_format="%H%M%S").time_us == [at(f"1996-01-01T00:{c}") for c in clocks]
    assert "date_from_name" in read.refusal(log_text(row="{t:%H%M},{v}"), time_format="%H%M")


def test_day_of_year_counts_from_one_and_knows_leap_years(read):
    reading = read("year,doy,rms_um\n1996,1.25,1\n1996,366.5,2\n1997,366,3\n1997,1,4\n")
    assert reading.time_us == [at("1996-01-01T06:00"), at("1996-12-31T12:00"), at("1997-01-01")]
    assert reading.log.dropped == {"unreadable_row": 1}


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("1996-03-12.csv", "%Y-%m-%d"),
        ("sti2_19960312_235956.log.gz", "%Y%m%d"),
        ("pm12Mar96.dat", "%d%b%y"),
        ("1996072.txt", "%Y%j"),
    ],
)
@pytest.mark.parametrize(
    ("header", "row", "time_format"),
    [
        ("time", "{t:%H:%M:%S}", None),
        ("time", "{t:%I:%M:%S %p}", None),
        ("UT", "{t:%H%M%S}", "%H%M%S"),
        ("time", "{sod}", "seconds"),
        ("hour,minute,second", "{t:%H,%M,%S}", None),
        ("time", "{t:%Y-%m-%dT%H:%M:%S}", None),
    ],
)
def test_the_date_from_the_name_runs_past_midnight(
    tmp_path, name, pattern, header, row, time_format
):
    read = Reader(tmp_path, name)
    text = log_text(header + ",phase_deg", row + ",{v}")
    assert read(text, date_from_name=pattern, time_format=time_format).is_the_clean_log()


def test_a_local_time_of_day_has_a_local_date(tmp_path):
    read = Reader(tmp_path, "1996-03-12")
    for name, row in (("time", "{t:%H:%M:%S},{v}"), ("time (s)", "{sod},{v}")):
        text = log_text(f"{name},phase_deg", row, times=CHILE)
        assert read(text, date_from_name="%F", time_zone="-04:00").is_the_clean_log()


def test_one_stray_midnight_moves_no_other_row(tmp_path):
    text = "time,rms_um\n15:00:00,1\n00:00:00,2\n15:20:00,3\n"
    reading = Reader(tmp_path, "2021-03-14")(text, date_from_name="%F")
    assert reading.time_us[2] == at("2021-03-14T15:20")
    assert "backward" in reading.warnings[0]


@pytest.mark.parametrize(
    ("name", "row", "pattern", "words"),
    [
        ("x20210314.csv", "{t:%H:%M:%S}", None, 'set date_from_name = "%Y%m%d"'),
        ("2021-02-30.csv", "{t:%H:%M:%S}", "%F", "holds no date"),
        ("2021-03-14_2021-03-15.csv", "{t:%H:%M:%S}", "%F", "several dates"),
        ("2021-03-14.csv", "{t:%H%M%S}", "%F", "time_format"),
    ],
)
def test_a_date_or_a_unit_is_not_guessed(tmp_path, name, row, pattern, words):
    text = log_text(row=row + ",{v}")
    assert words in Reader(tmp_path, name).refusal(text, date_from_name=pattern)


def walk(n_rows, seed=0):
    return np.cumsum(np.random.default_rng(seed).normal(0, 0.3, n_rows)).round(3)


def times_s(reading):
    return (np.array(reading.time_us) - at("2021-03-14")) / 1e6


@pytest.mark.parametrize("cadence_s", [0.1, 0.3, 0.5, 0.75, 0.95, 1.05, 1.33, 4 / 3, 1.5, 2.5])
def test_whole_second_stamps_are_spread_to_the_true_rate(read, cadence_s):
    true_s = 3000.2 + cadence_s * np.arange(1500)
    reading = read(stamped_text(true_s, walk(1500)))
    assert np.diff(times_s(reading)) == pytest.approx(cadence_s, rel=0.06)
    assert np.abs(times_s(reading) - true_s).max() < 0.3
    assert (np.floor(times_s(reading)) == np.floor(true_s)).all()
    assert (reading.log.dropped, reading.warnings) == ({}, [])
    assert "stamps" in reading.log.summary().how_read


@pytest.mark.parametrize("cadence_s", [0.25, 1.33])
def test_gaps_and_missing_values_stay_where_they_were(read, cadence_s):
    true_s = np.delete(cadence_s * np.arange(2000), np.s_[700:900])
    values = np.where(np.random.default_rng(1).random(1800) < 0.1, np.nan, walk(1800))
    found_s = times_s(read(stamped_text(true_s, values)))
    assert np.abs(found_s - true_s[np.isfinite(values)]).max() < 0.3


@pytest.mark.parametrize("cadence_s", [0.5, 1.33])
def test_times_do_not_depend_on_how_a_log_is_cut_or_read(read, monkeypatch, cadence_s):
    n_rows = round(7500 / cadence_s)
    true_s, values = cadence_s * np.arange(n_rows), walk(n_rows)
    whole_s = times_s(read(stamped_text(true_s, values)))
    parts = [stamped_text(true_s[rows], values[rows]) for rows in (np.s_[:2001], np.s_[2001:])]
    cut_s = np.concatenate([times_s(read(part)) for part in parts])
    assert np.abs(cut_s - whole_s).max() < 0.17  # stamps at 4/3 s tell no more
    assert np.count_nonzero(np.abs(cut_s - whole_s) > 2e-6) <= 130
    monkeypatch.setattr(decode, "FIRST_BLOCK_BYTES", 9000)
    monkeypatch.setattr(decode, "BLOCK_BYTES", 9000)
    monkeypatch.setattr(reader, "CHUNK_ROWS", 700)
    assert times_s(read(stamped_text(true_s, values))).tolist() == whole_s.tolist()


@pytest.mark.parametrize("cadence_s", [0.2, 0.8, 1.33, 1.5])
def test_a_real_logger_jitters_and_misses_rows(read, cadence_s):
    rng = np.random.default_rng(3)
    true_s = 1 + cadence_s * np.arange(2000) + rng.normal(0, 0.02, 2000)
    true_s = true_s[rng.random(2000) > 0.01]
    found_s = times_s(read(stamped_text(true_s, walk(len(true_s)))))
    assert np.diff(found_s).min() > 0
    assert np.median(np.diff(found_s)) == pytest.approx(cadence_s, rel=0.03)


@pytest.mark.parametrize("jitter_s", [0.1, 0.33])
def test_a_logger_that_waits_between_readings_keeps_no_beat(read, jitter_s):
    true_s = np.cumsum(np.random.default_rng(4).uniform(1.33 - jitter_s, 1.33 + jitter_s, 2000))
    found_s = times_s(read(stamped_text(true_s, walk(2000))))
    assert np.median(np.diff(found_s)) == pytest.approx(1.33, rel=0.03)
    assert (np.floor(found_s) == np.floor(true_s)).all()


@pytest.mark.parametrize("share_missed", [0, 0.02, 0.1, 0.25, 0.4])
def test_rows_missed_at_random_keep_their_stamps(read, share_missed):
    true_s = np.flatnonzero(np.random.default_rng(2).random(3000) >= share_missed)
    assert times_s(read(stamped_text(true_s, walk(len(true_s))))).tolist() == true_s.tolist()


def test_rows_written_twice_and_a_stray_conflict_keep_their_stamps(read):
    twice_s = np.repeat(np.arange(600), 2)
    assert times_s(read(stamped_text(twice_s, np.repeat(walk(600), 2)))).tolist() == list(twice_s)
    once_s = np.sort(np.append(np.arange(600), 50))
    assert times_s(read(stamped_text(once_s, walk(601)))).tolist() == list(once_s)


def test_two_baselines_with_one_stamp_are_not_a_faster_record(read):
    values = np.ravel([walk(600), 40 + walk(600, seed=1)], order="F")
    text = stamped_text(np.repeat(np.arange(600), 2), values)
    assert "several rows share each stamp" in read.refusal(text)
    cells = [f"{value},{['AB', 'AC'][i % 2]}" for i, value in enumerate(values)]
    text = stamped_text(np.repeat(np.arange(600), 2), cells, "phase_deg,baseline")
    assert 'keep = { baseline = "AB" }' in read.refusal(text)
    assert read(text, keep={"baseline": "AB"}).values == walk(600).tolist()


@pytest.mark.parametrize("name", ["phase_deg", "rms_um"])
def test_times_that_lost_their_seconds(read, name):
    text = stamped_text(np.arange(0, 1200, 10) // 60 * 60, 50 + walk(120), name)
    assert "no seconds" in read.refusal(text)
