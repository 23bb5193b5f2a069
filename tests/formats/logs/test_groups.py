"""A column that was not used is judged by its values, and a time by its behaviour."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from tests.formats.logs.log_files import (
    TIMES,
    Reader,
    log_text,
    microseconds,
    rms_text,
    stamped_text,
)

RMS = np.round(200 * np.exp(np.random.default_rng(0).normal(0, 0.6, 144)), 1)
ROWS = np.arange(144)
TEMPERATURES = {"wandering": "{v}", "rising": "2{t:%S}", "steady": "7.5"}


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


def rms_log(name, labels, marked, factor):
    values = np.where(marked, factor * RMS, RMS)
    return rms_text(list(map("{},{}".format, values, np.take(labels, marked))), f"rms_um,{name}")


@pytest.mark.parametrize(
    ("name", "labels", "marked", "factor", "setting"),
    [
        ("Güte", ["gut", "schlecht"], ROWS % 3 > 0, 6, '"Güte" = "gut"'),
        ("temperature", [1, 2], ROWS % 24 == 0, 8, "temperature = 1"),
        ("note", ["", "*"], ROWS % 5 == 0, 4, 'note = ""'),
        ("length", [100.5, 300], ROWS > 72, 2.5, 'length = "100.5"'),
    ],
)
def test_a_column_is_warned_of_only_if_it_makes_a_difference(
    read, name, labels, marked, factor, setting
):
    text = rms_log(name, labels, marked, factor)
    assert f"keep = {{ {setting} }}" in read.warning(text)
    reading = read(text, keep={name: labels[0]})
    assert (reading.values, reading.warnings) == (RMS[~marked].tolist(), [])
    assert reading.log.dropped == {"not_kept": marked.sum()}
    assert reading.log.description["unused columns"] == []
    reading = read(rms_log(name, labels, marked, 1))
    assert (reading.warnings, reading.log.description["unused columns"]) == ([], [name])


@pytest.mark.parametrize(("factor", "n_warnings"), [(5, 1), (1, 0)])
def test_so_is_a_remark_after_the_row(read, factor, n_warnings):
    cells = [v if i % 4 else f"{factor * v:.1f} # mal {i}" for i, v in enumerate(RMS)]
    warnings = read(rms_text(cells)).warnings
    assert ["'# mal' in 36 rows" in each for each in warnings] == [True] * n_warnings


def series(values, labels):
    cells = list(map("{:.3f},{}".format, values, labels))
    return stamped_text(np.arange(len(cells)), cells, "phase_deg,x")


def test_a_series_is_split_by_its_steps_or_by_records_that_take_turns(read):
    steps, rows = np.random.default_rng(1).normal(0, 0.5, (2, 2000)), np.arange(2000)
    assert read.warning(series(np.cumsum(steps[0] * (1 + 2 * (rows > 900))), rows > 900))
    assert read.warning(series(np.choose(rows % 2, np.cumsum(steps, axis=1)), rows % 2))


def test_labels_that_mean_nothing_pass_in_silence(read):
    rng = np.random.default_rng(2)
    for n_labels in 2, 3, 10:
        for labels in ROWS % n_labels, rng.integers(n_labels, size=144), ROWS * n_labels // 144:
            rms_um = np.round(200 * np.exp(rng.normal(0, 0.6, 144)), 1)
            assert not read(
                rms_text(list(map("{},{}".format, rms_um, labels)), "rms_um,x")
            ).warnings
            assert not read(series(np.cumsum(rng.normal(size=1440)), labels.repeat(10))).warnings
            assert not read(series(rng.normal(size=1440), np.tile(labels, 10))).warnings


@pytest.mark.parametrize("values", TEMPERATURES)
@pytest.mark.parametrize("name", ["T", "T_s", "t_ext", "sample time (s)"])
@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("date", "{t:%Y-%m-%d %H:%M:%S}"),
        ("date,time", "{t:%Y-%m-%d,%H:%M:%S}"),
        ("year,month,day,hour,minute,second", "{t:%Y,%m,%d,%H,%M,%S}"),
        ("unix", "{unix}"),
    ],
)
def test_a_complete_time_is_not_overridden(read, names, cells, name, values):
    text = log_text(f"{name},{names},phase_deg", f"{TEMPERATURES[values]},{cells},{{v}}")
    assert read(text).is_the_clean_log()


def test_with_only_a_date_beside_it_a_candidate_must_behave_like_a_time(read):
    header, times = "date,t_s,phase_deg", [time.replace(hour=1, day=12) for time in TIMES[4:]]
    reading = read(log_text(header, "{t:%Y-%m-%d},{sod},{v}", times), time_format="seconds")
    assert reading.time_us == list(map(microseconds, times))
    assert "no time of day" in read.refusal(log_text(header, "{t:%Y-%m-%d},{v},{v}"))


@pytest.mark.parametrize("cadence_s", [2400, 8 * 3600, 29 * 3600])
@pytest.mark.parametrize(
    ("names", "cells", "keys"),
    [
        ("year,doy,UT", "{t:%Y,%j},{t:%H%M}", {"time_format": "%H%M"}),
        ("year,month,day,hour,time_s", "{t:%Y,%m,%d,%H},{sod}", {}),
        ("date,UTC,local time", "{t:%Y-%m-%d},{t:%H%M},12:{t:%M}", {"time_format": "%H%M"}),
    ],
)
def test_a_real_time_of_day_is_no_look_alike(read, names, cells, keys, cadence_s):
    times = [
        datetime(1996, 3, 1, 0, 20, tzinfo=UTC) + timedelta(seconds=i * cadence_s) for i in range(8)
    ]
    reading = read(log_text(f"{names},rms_um", cells + ",{v}", times), **keys)
    assert reading.time_us == list(map(microseconds, times))
