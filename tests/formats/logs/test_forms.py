"""Each way to write a log gives the rows of the clean one."""

import gzip
import math

import numpy as np
import pandas as pd
import pytest

from tests.formats.logs.log_files import (
    CHILE,
    TIMES,
    VALUES,
    Reader,
    at,
    column_text,
    log_text,
    microseconds,
)
from wetsky.formats.logs import reader
from wetsky.formats.text import decode

ISO = "{t:%Y-%m-%dT%H:%M:%S}"
SPACED = "{t:%Y-%m-%d %H:%M:%S}"


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,phase_deg", ISO + ",{v}"),
        ("time,phase_deg", ISO + ",{v:+.18e}"),
        ("time,phase_deg", ISO + ",{v:.6E}"),
        ("time;phase_deg", ISO + ";{c}"),
        ("time\tphase_deg", SPACED + "\t{c}"),
        ("time\t\t\tphase_deg", ISO + "\t{v}"),
        ("time | phase_deg", ISO + " | {v}"),
        ("time phase_deg", "  " + ISO + " {v:12.3f}"),
        ("time phase_deg", SPACED + " {c}"),
        ("Time (UTC) Phase (°)", SPACED + " {v}"),
        ("Time UTC   Phase deg", ISO + "  {v}"),
        ('"time" "phase_deg"', '"' + SPACED + '" {v}'),
        ('"time","phase_deg"', '"' + ISO + '","{c}"'),
        ("TIME, PHASE_DEG,", ISO + ", {v},"),
        ("time,phase_deg", ISO + ",{v},,"),
        ("TimeStamp,PhaseDeg", ISO + ",{v}"),
        ("time,phase_deg,note", ISO + ",{v}"),
        ("time,phase_deg,225", ISO + ",{v},0.05"),
        ("# Time zone: UTC\ntime,tz,Phase (°),phase_std_deg", ISO + ",+00:00,{v},0.1"),
        ("time,phase_deg", ISO + ",{v} # fine"),
        (",note,phase [degrees],time,phase_error_deg", '7,"a, ""b""",{v},' + ISO + ",0.1"),
        ("note,time,phase_deg", '5" dish,' + ISO + ",{v}"),
        ("time,phase\nUTC,deg", ISO + ",{v}"),
        ("time  phase_deg\n----  ---------", ISO + "  {v}"),
        ("# time phase_deg", ISO + " {v}"),
        ("# Columns: time, phase_deg\n# by the east antenna", ISO + ",{v}"),
        ("Phase monitor time series\nBaseline 300 m, 11.2 GHz\n\ntime phase_deg", ISO + " {v}"),
        ("sep=;\nStarted;1996-03-12\n;\ntime;phase_deg", ISO + ";{v}"),
        ("time,phase_deg\n# time in UTC, phase in radians is elsewhere", ISO + ",{v}"),
        ("time,phase_deg", ISO + ",{v}\n\n,\n  "),
        ("time,phase_deg", ISO + "Z,{v}"),
        ("time,phase_deg", SPACED + ".000000000 UTC,{v}"),
        ("time,phase_deg", "{t:%Y%m%dT%H%M%S}Z,{v}"),
        ("time,phase_deg", "{t:%Y%m%d%H%M%S},{v}"),
        ("time,phase_deg", "{t:%Y/%m/%d %H:%M:%S},{v}"),
        ("time,phase_deg", "{t:%d/%m/%Y %H:%M:%S},{v}"),
        ("time,phase_deg", "{t:%d.%m.%Y %H:%M:%S},{v}"),
        ("time,phase_deg", "{t.month}/{t.day}/{t:%Y %I:%M:%S %p},{v}"),
        ("time phase_deg", "{t:%d %b %Y %I:%M:%S %p} {v}"),
        ("time;phase_deg", "{t:%a, %B %d, %Y %H:%M:%S};{v}"),
        ("Date,Time,Phase (deg)", "{t:%Y-%m-%d,%H:%M:%S},{v}"),
        ("date time phase_deg", "{t:%m/%d/%Y %I:%M:%S %p} {v}"),
        ("time,phase_deg,date", "{t:%H:%M:%S},{v},{t:%d-%b-%Y}"),
        ("date,time,phase_deg", "{t:%Y%m%d,%H%M%S},{v}"),
        ("date,phase_deg", ISO + ",{v}"),
        ("Date (dd/mm/yy),Time,phase_deg", "{t:%d/%m/%y,%H:%M:%S},{v}"),
        ("year month day hour min sec phase_deg", "{t:%Y %m %d %H %M %S} {v}"),
        ("local time,time_utc,phase_deg", "2001-01-01T00:00:00," + ISO + ",{v}"),
        ("time,phase_deg", "{mjd},{v}"),
        ("time,phase_deg", "{mjd:.10e},{v}"),
        ("MJD,phase_deg", "{mjd:.5f},{v}"),
        ("time,phase_deg", "{unix},{v}"),
        ("unix_time,phase_deg", "{unix}.0,{v}"),
        ("time,phase_deg", "{unix}000,{v}"),
        ("time,phase_deg", "{unix}000000000,{v}"),
    ],
)
def test_form(read, header, row):
    reading = read(log_text(header, row))
    assert reading.is_the_clean_log()
    assert (reading.quantity, reading.log.dropped) == ("phase_deg", {})


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("a,b,c", "1,{v}," + ISO, {"columns": {"time": "C", "phase_deg": "b"}}),
        ("a,b,c", "1,{v}," + ISO, {"columns": {"time": 3, "phase_deg": 2}}),
        ("time,Phase", ISO + ",{v}", {"columns": {"phase_deg": "phase"}}),
        ("when,phase_deg", ISO + ",{v}", {"columns": {"time": 1}}),
        ("", "{unix} 9 {v}", {"columns": {"time": 1, "phase_deg": 3}}),
        ("A title", "{unix},{v}", {"columns": {"time": 1, "phase_deg": 2}}),
        ("", "{unix},0 {c} 1,5", {"columns": {"time": 1, "phase_deg": 2}}),
        ("", SPACED + " {v}", {"columns": {"date": 1, "time": 2, "phase_deg": 3}}),
        ("", SPACED + " {v}", {"columns": {"time": 1, "phase_deg": 3}}),
        ("time,phase_deg", "{t:%d/%m/%y %H:%M:%S},{v}", {"time_format": "day-first"}),
        ("time,phase_deg", "{t:%y%j %H%M%S}.0,{v}", {"time_format": "%y%j %H%M%S.%f"}),
        ("time phase_deg", "{t:%Y %j %H:%M:%S} {v}", {"time_format": "%Y %j %T"}),
        ("time,phase_deg", "{unix},{v}", {"time_format": "seconds since 1970-01-01 00:00 UTC"}),
        ("time,phase_deg", "{mjd:.6f},{v}", {"time_format": "days since 1858-11-17"}),
        ("time (CLT),phase_deg", ISO + ",{v}", {"time_zone": "UTC"}),
    ],
)
def test_form_with_settings(read, header, row, options):
    reading = read(log_text(header, row), **options)
    assert reading.is_the_clean_log()
    assert reading.log.dropped == {}


@pytest.mark.parametrize(
    ("header", "time", "options"),
    [
        ("time", ISO + "-04:00", {}),
        ("local time", SPACED + " -0400", {}),
        ("Time (UTC-4)", ISO, {}),
        ("Time (CLT)", ISO, {"time_zone": "-04:00"}),
    ],
)
def test_local_times_become_utc(read, header, time, options):
    assert read(log_text(f"{header},phase_deg", time + ",{v}", CHILE), **options).is_the_clean_log()


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850", "mac-roman"],
)
def test_encodings_line_ends_and_gzip(read, encoding, line_end):
    contents = log_text("Año 1996\nTime,Phase (°)").replace("\n", line_end).encode(encoding)
    assert read(contents).is_the_clean_log()
    assert read(gzip.compress(contents)).is_the_clean_log()


def test_encoding_setting(read):
    contents = log_text("время,фаза").encode("cp1251")
    columns = {"time": "время", "phase_deg": "фаза"}
    assert read(contents, encoding="cp1251", columns=columns).is_the_clean_log()


@pytest.mark.parametrize(
    ("name", "quantity", "factor"),
    [
        ("phase_rad", "phase_deg", 180 / math.pi),
        ("path [mm]", "path_um", 1000),
        ("Path (µm)", "path_um", 1),
        ("phase (mm)", "path_um", 1000),
        ("sky_rms_um", "rms_um", 1),
        ("RMS phase (°)", "rms_deg", 1),
    ],
)
def test_units_are_converted_after_sentinels_are_dropped(read, name, quantity, factor):
    missing = ["-9999", "-9999.0", "-9999,0", "-9.999e3", "NaN", "", "n/a", "#N/A", "inf", "9.9e36"]
    reading = read(column_text(name, ["1.5", *missing, "2.5"], ";"))
    assert reading.quantity == quantity
    assert reading.values == pytest.approx([1.5 * factor, 2.5 * factor], rel=1e-15)
    assert reading.log.dropped == {"missing_value": len(missing)}


def test_9999_is_missing_only_for_an_rms(read):
    assert read(column_text("rms_um", [1, 9999])).values == [1]
    assert read(column_text("path_um", [1, 9999])).values == [1, 9999]


@pytest.mark.parametrize(
    ("cells", "decimal", "values"),
    [
        (["1,234.5", "-12,345,678.25", "1,500"], None, [1234.5, -12345678.25, 1500]),
        (["1.234,5", "7,5", "1,500"], None, [1234.5, 7.5, 1.5]),
        (["1 234,5", "1\u202f234,5", "1'234.5", "−2"], None, [1234.5, 1234.5, 1234.5, -2]),
        (["1,500", "0,250"], None, [1.5, 0.25]),
        (["407", "1,020"], ".", [407, 1020]),
        (["407", "1,020"], ",", [407, 1.02]),
        (["407", "1.020"], ",", [407, 1020]),
        ([".5", "5.", "1.5D+02"], None, [0.5, 5, 150]),
    ],
)
def test_separators(read, cells, decimal, values):
    assert read(column_text("path_um", cells, "\t"), decimal=decimal).values == values


@pytest.mark.parametrize(
    ("text", "time_format", "expected"),
    [
        ("1998-12-31T23:59:60", None, "1998-12-31T23:59:59.999999"),
        ("1998-12-31T19:59:60.5-04:00", None, "1998-12-31T23:59:59.999999"),
        ("31/12/98 23:59:60", "%d/%m/%y %H:%M:%S", "1998-12-31T23:59:59.999999"),
        ("1996-02-29T24:00:00", None, "1996-03-01"),
        ("1996-03-01T05:30:00.25+0530", None, "1996-03-01T00:00:00.25"),
        ("03/03/1996 12:30 AM", None, "1996-03-03T00:30"),
        ("01/03/1996 00:00", "day-first", "1996-03-01"),
        ("01/03/1996 00:00", "month-first", "1996-01-03"),
        ("50143.006944", None, "1996-03-01T00:10"),
        ("50143.00694444444", None, "1996-03-01T00:10"),
        ("2450143.50694444", None, "1996-03-01T00:10"),
        ("825638999.9999999", None, "1996-03-01T00:10"),
        ("825638999.75", None, "1996-03-01T00:09:59.75"),
        ("35125.5", "excel", "1996-03-01T12:00"),
        ("254.0390", "days since 1998-01-01", "1998-09-12T00:56:09.6"),
        ("1.5", "hours since 1998-01-01T00:00-04:00", "1998-01-01T05:30"),
    ],
)
def test_time(read, text, time_format, expected):
    assert read(f"time,rms_um\n{text},1\n", time_format=time_format).time_us == [at(expected)]


def test_order_of_day_and_month_is_settled_by_the_last_row(read, monkeypatch):
    monkeypatch.setattr(decode, "FIRST_BLOCK_BYTES", 4096)
    monkeypatch.setattr(decode, "BLOCK_BYTES", 4096)
    rows = "time,rms_um\n" + "01/03/1996 00:00,1\n" * 3000
    assert read(rows + "13/03/1996 00:00,1\n").time_us[0] == at("1996-03-01")
    assert read(rows + "01/13/1996 00:00,1\n").time_us[0] == at("1996-01-03")


NRAO = (
    "1996  3  1 23  60.98 425.98 790.98  0.045  2.75  0.61  0.11  6.2\n"
    "1996  3  2  0  61.02 426.02 791.02  0.047 -9999 -9999 -9999  6.0\n"
    "  96  3  2  1  61.06 426.06 791.06 -9999   3.50  0.58  0.13  5.1\n"
)
CARMA_1SEC = "54143.500000 -12.5 3.0 .1 .2 .3 .4 1.0 0\n54143.500023 14.25 3.1 .1 .2 .3 .4 2.0 1\n"
CARMA_SAMPLE = "54143.5 12.3 4.5 285.0 30.2 1.2 1.3 0 250.0 12.5\n"


@pytest.mark.parametrize(
    ("text", "options", "quantity", "rows"),
    [
        (
            NRAO,
            {"layout": "nrao-database"},
            "rms_deg",
            {"1996-03-01T23:00": 2.75, "1996-03-02T01:00": 3.5},
        ),
        (
            CARMA_1SEC,
            {"layout": "carma-1sec"},
            "path_um",
            {"2007-02-12T12:00": -12.5, "2007-02-12T12:00:02": 14.25},
        ),
        (CARMA_SAMPLE, {"layout": "carma-sample"}, "rms_um", {"2007-02-12T12:00": 285}),
        (
            "# ground\n" + CARMA_SAMPLE,
            {"layout": "carma-sample", "columns": {"rms_um": 5}},
            "rms_um",
            {"2007-02-12T12:00": 30.2},
        ),
    ],
)
def test_named_layouts(read, text, options, quantity, rows):
    reading = read(text, **options)
    assert reading.quantity == quantity
    assert (reading.time_us, reading.values) == (list(map(at, rows)), list(rows.values()))


def test_rows_come_in_the_files_order_in_bounded_chunks(read, monkeypatch):
    times = [TIMES[i] for i in (3, 1, 1, 7, 0)]
    assert read(log_text(times=times)).time_us == list(map(microseconds, times))
    monkeypatch.setattr(decode, "FIRST_BLOCK_BYTES", 4096)
    monkeypatch.setattr(decode, "BLOCK_BYTES", 4096)
    monkeypatch.setattr(reader, "CHUNK_ROWS", 500)
    reading = read(column_text("path_um", range(20_000)))
    assert reading.values == list(range(20_000))
    assert max(len(chunk.values) for chunk in reading.log.chunks()) < 3600 + 1000  # an hour waits


def test_only_the_first_size_bytes_are_read(read):
    text = log_text()
    assert read(text + "more\0", size_bytes=len(text)).log.dropped == {}
    reading = read(text, size_bytes=len(text) - 3)
    assert (reading.values, reading.log.dropped) == (VALUES[:-1], {"cut_last_line": 1})


def test_description_and_synthetic_label(read):
    assert not read(log_text("# photosynthetic\ntime,phase_deg")).log.synthetic
    text = log_text("# SYNTHETIC sky\nDate;Time;Path [mm]", "{t:%d.%m.%Y;%H:%M:%S};{c}")
    log = read(gzip.compress(text.encode("utf-16"))).log
    assert log.synthetic
    assert log.description == {
        "format": "text",
        "layout": "plain",
        "encoding": "utf-16-le",
        "compression": "gzip",
        "delimiter": "semicolon",
        "decimal mark": ",",
        "header line": "2",
        "time column": "1 (Date), 2 (Time)",
        "time format": "day-first",
        "value column": "3 (Path [mm])",
        "unit": "mm",
        "unused columns": [],
    }


def test_hat_creek_sample(read, samples):
    reading = read(
        (samples / "hat_creek_1998.csv").read_bytes(),
        columns={"time": "ut_days_since_1998_jan1", "rms_um": "sky_rms_um"},
        time_format="days since 1998-01-01",
    )
    assert len(reading.values) == 431
    assert np.percentile(reading.values, [25, 50, 75]).tolist() == [202.5, 285, 410]


def test_synthetic_sample_agrees_with_pandas(read, samples):
    path = samples / "phase_synthetic.csv"
    reading, table = read(path.read_bytes()), pd.read_csv(path, parse_dates=["time"])
    assert reading.values == table["phase_deg"].tolist()
    assert reading.time_us == table["time"].dt.as_unit("us").astype("int64").tolist()
