"""Damaged rows are dropped and counted. A file that leaves a doubt is refused."""

import gzip

import pytest

from tests.formats.logs.log_files import TIMES, VALUES, Reader, column_text, log_text

ISO = "{t:%Y-%m-%dT%H:%M:%S}"
T = "1996-03-13T00:00:30"


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


def with_line(text, line):
    """`text` with `line` before its last three lines."""
    lines = text.splitlines(keepends=True)
    return "".join([*lines[:-3], line + "\n", *lines[-3:]])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{T},1.000", "unreadable_row"),
        (f"{T},1.000,20.5,3", "unreadable_row"),
        (f"{T},1.0{T},2.000,20.5", "unreadable_row"),
        (f"1996-03{T},2.000,20.5", "unreadable_row"),
        (f"{T},1" + "\0" * 100_000 + "2.000,20.5", "unreadable_row"),
        (f"{T},1.2.3,20.5", "unreadable_row"),
        (f'{T},"1,20.5', "unreadable_row"),
        (f"{T},{'1' * 80},20.5", "unreadable_row"),
        (",1.000,20.5", "unreadable_row"),
        ("1997-02-29T00:00:00,1.000,20.5", "unreadable_row"),
        ("1996-03-13T12:00:60,1.000,20.5", "unreadable_row"),
        ("1996-03-13T24:00:01,1.000,20.5", "unreadable_row"),
        ("logger restarted", "unreadable_row"),
        ("1970-01-01T00:00:05,1.000,20.5", "implausible_time"),
        (f"{T},,20.5", "missing_value"),
        ("time,phase_deg,temp", "repeated_header"),
        ("\ufeffTime, Phase_deg, Temp", "repeated_header"),
        ("Monitor 2, time and phase (deg)\ntime,phase_deg,temp", "repeated_header"),
        (f"# {T},1.000,20.5", None),
        ("# time of restart, phase was lost", None),
    ],
    ids=lambda value: repr(value)[:50],
)
def test_a_stray_line_is_dropped_and_counted(read, line, cause):
    text = log_text("Monitor 1, time and phase (deg)\ntime,phase_deg,temp", ISO + ",{v:.3f},20.5")
    reading = read(with_line(text, line))
    assert reading.is_the_clean_log()
    assert reading.log.dropped == ({cause: 1} if cause else {})


def test_blanks_in_columns_parted_by_spaces_shift_nothing(read):
    reading = read(with_line(log_text("time phase_deg", ISO + " {v}"), T))
    assert reading.is_the_clean_log()
    assert reading.log.dropped == {"missing_value": 1}
    text = log_text("time phase_deg temp note", ISO + " {v} 20.5 ok")
    assert read(with_line(text, f"{T} 20.5 ok")).is_the_clean_log()


def test_a_date_without_its_clock_is_not_midnight(read):
    text = log_text("date,time,phase_deg", "{t:%Y-%m-%d,%H:%M:%S},{v}")
    assert read(with_line(text, "1996-03-13,,1.0")).is_the_clean_log()


def test_rows_above_the_header_are_counted(read):
    reading = read(f"{T},1.0\n{T},2.0\n" + log_text())
    assert reading.is_the_clean_log()
    assert reading.log.dropped == {"above_header": 2}


@pytest.mark.parametrize(
    "header",
    [
        "time,phase_rad",
        "time,path_um",
        "phase_deg,time",
        "time,temp,phase_deg",
        "time;phase_rad",
        "time,wind",
        "local time,phase_deg",
        "# time,phase_rad",
        "time,phase_deg\nUTC,rad",
        f"{T},-3time,phase_rad",
        "\0\0\0time,phase_rad",
    ],
)
def test_a_changed_header_is_refused(read, header):
    assert "header changes" in read.refusal(with_line(log_text(), header))


@pytest.mark.parametrize(
    ("before", "last", "kept"),
    [
        (["-36.930", "5.125"], "7.750", True),
        (["-36.930", "5.125"], "7.75", False),
        (["-36.930", "5.125"], "7.", False),
        (["-36.930", "5.125"], "7", False),
        (["-36.930", "5.125"], "-", False),
        (["-36.930", "5.125"], "", False),
        (["-36.93", "5.125", "7.001", "12"], "7.125", True),
        (["-36.93", "5.125", "7.001", "12"], "71", False),
        (["0.1234567890123", "1.12345678901234"], "2.123456789012", True),
        (["0.1234567890123", "1.12345678901234"], "2.1", False),
        (["407", "451", "-9999"], "380", True),
        (["407", "98"], "38", False),
        (["1.5e+02", "2.5e+02"], "3.5e+02", True),
        (["1.5e+02", "2.5e+02"], "3.5e+0", False),
        (["1.5e+02", "2.5e+02"], "3.5", False),
    ],
)
def test_last_line_with_no_line_end(read, before, last, kept):
    reading = read(column_text("path_um", [*before, last], end=""))
    cells = [cell for cell in [*before, *[last] * kept] if cell != "-9999"]
    assert reading.values == list(map(float, cells))
    assert reading.log.dropped.get("cut_last_line", 0) == (not kept)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,phase_deg", ISO + ",{v:.3f}"),
        ("phase_deg,time", "{v:.3f}," + ISO),
        ("phase_deg time", "{v:.3f} {mjd:.6f}"),
        ("time;phase_deg;temp", '"{unix}";"{c}";"20,5"'),
    ],
)
def test_last_line_cut_anywhere(read, header, row):
    text = log_text(header, row).rstrip("\n")
    assert read(text).is_the_clean_log()
    for end in range(text.rindex("\n") + 2, len(text)):
        if text[:end].rpartition("\n")[2] != '"':
            reading = read(text[:end])
            assert (reading.values, reading.log.dropped) == (VALUES[:-1], {"cut_last_line": 1})


EITHER_WAY = log_text(row="{t:%d/%m/%Y %H:%M:%S},{v}", times=TIMES[:4])


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (EITHER_WAY, {}, ["line 2", "12/03/1996", "day-first"]),
        (EITHER_WAY + "13/03/1996 00:00,1\n03/14/1996 00:00,1\n", {}, ["line 7", "one order"]),
        (EITHER_WAY + "13/03/1996 00:00,1\n", {"time_format": "month-first"}, ["line 6"]),
        (log_text(row="{t:%d/%m/%y %H:%M},{v}"), {}, ["line 2", "two-digit", "time_format"]),
        (log_text(row="{t:%H:%M:%S},{v}"), {}, ["line 2", "date_from_name"]),
        (log_text(row="{t:%Y-%m-%d},{v}"), {}, ["line 2", "no time of day"]),
        (log_text("mjd,ut,phase_deg", "50154,{t:%H:%M:%S},{v}"), {}, ["line 2", "columns"]),
        (log_text("mjd,n,phase_deg", "50154,{t.second},{v}"), {}, ["line 2", "time of day"]),
        (log_text("date,time,phase_deg", "{t:%Y-%m-%d 00:00,%H:%M:%S},{v}"), {}, ["line 2"]),
        (log_text("# Site is at UTC-4\ntime,phase_deg"), {}, ["UTC-4", "time_zone"]),
        (log_text("time,x,sigma_um", ISO + ",1,2"), {}, ["columns"]),
        (log_text("time,phase_deg,rms_um", ISO + ",1,2"), {}, ["choose one"]),
        (log_text(row="{t.second},{v}"), {}, ["line 2", "time_format"]),
        (log_text(row="5014{t.second},{v}", times=TIMES[4:]), {}, ["time_format"]),
        (log_text(row="45292.0000{t.second},{v}"), {}, ["excel"]),
        (log_text(row="{t:%Y%m%d%H},{v}"), {}, ["time_format"]),
        (log_text("time (s),phase_deg", "{mjd},{v}"), {}, ["time_format"]),
        (log_text(row="{mjd},{v}"), {"time_format": "unix"}, ["line 2", "1971", "time_format"]),
        (log_text(), {"time_format": "mjd"}, ["line 2", "time_format"]),
        (log_text("Time (CLT),phase_deg"), {}, ["line 2", "CLT", "time_zone"]),
        (log_text("local_time,phase_deg"), {}, ["time_zone"]),
        (log_text("mjd_tai,phase_deg", "{mjd},{v}"), {}, ["line 1", "time_zone"]),
        (log_text("# Time zone: America/Santiago\ntime,phase_deg"), {}, ["Santiago"]),
        (log_text("time,tz,phase_deg", ISO + ",CLT,{v}"), {}, ["time_zone"]),
        (log_text("time_utc,phase_deg"), {"time_zone": "-04:00"}, ["contradicts"]),
        (log_text("# title\ntime,phase"), {}, ["line 2", "no unit", 'phase_deg = "phase"']),
        (log_text("time,path [furlong]"), {}, ["line 1", "columns"]),
        (log_text("time,path [mm]"), {"columns": {"path_um": 2}}, ["line 1", "path_mm"]),
        (log_text("time,path [mm]"), {"columns": {"time": 1, "path_um": 2}}, ["path_mm"]),
        (log_text("t,x_mm"), {"columns": {"time": 1, "path_um": 2}}, ["path_mm"]),
        (log_text("time,rms_um"), {"columns": {"path_um": "rms_um"}}, ["contradicts"]),
        (log_text("time,ground_rms_um"), {}, ["columns"]),
        (log_text("time,sky_rms_um,ground_rms_um", ISO + ",1,2"), {}, ["sky_", "ground_"]),
        (log_text("time,phase_deg,phase_deg", ISO + ",1,2"), {}, ["choose one"]),
        (log_text(), {"columns": {"phase_deg": "fase"}}, ["line 1", "fase", "'time'"]),
        (log_text("time,wind", "{t:%Y-%m-%d %H:%M:%S}, {v}"), {}, ["line 1", "'wind'"]),
        (log_text("a,b"), {}, ["line 1", "columns"]),
        (log_text(""), {}, ["line 1", "no header", "layout"]),
        (log_text(""), {"columns": {"time": 1, "phase_deg": 3}}, ["line 1", "2 columns"]),
        (log_text(row=ISO + ",{c}"), {}, ["line 2", "3 columns", "quotes"]),
        (log_text("time,phase_deg,", ISO + ",{c}"), {}, ["line 2", "quotes"]),
        (log_text("time,temp,phase_deg"), {}, ["line 2", "2 columns"]),
        (log_text("time;;", ISO), {"columns": {"time": 1, "phase_deg": 2}}, ["1 column, not 2"]),
        (log_text(row=ISO + ",ERR"), {}, ["line 2", "the value 'ERR' is not a number"]),
        (column_text("rms_um", [407, '"1,020"']), {}, ["line 3", "1,020", "decimal"]),
        (column_text("rms_um", [407, "1.020"], ";"), {}, ["line 3", "decimal"]),
        (column_text("rms_um", [407] * 500 + ["1.020"], ";"), {}, ["line 502", "decimal"]),
        (column_text("path_um", ["1.5"] * 500 + ["1,020"], ";"), {}, ["line 502", "decimal"]),
        (column_text("path_um", ["1.5"] * 9, ";"), {"decimal": ","}, ["line 2", "decimal"]),
        (column_text("path_um", [1] * 90 + ["x"] * 10), {}, ["line 92", "10 of 100"]),
        (column_text("path_um", [1] + ["x"] * 20_000), {}, ["line 3", "up to line 10003"]),
        (column_text("path_um", [-9999] * 3), {}, ["no usable row"]),
        ("54143.5 1 2 3 4 5 6 7 8 9\n", {"layout": "carma-1sec"}, ["line 1", "10 col", "layout"]),
        ("54143.5 1 2 3 4 5 6 7 8\n", {"layout": "carma-sample"}, ["line 1", "9 col", "layout"]),
        ("time,phase_deg\n", {}, ["no rows"]),
        ("\n\n", {}, ["no rows"]),
        ("", {}, ["empty"]),
        (bytes(range(256)) * 9, {}, ["binary"]),
        (gzip.compress(log_text().encode(), mtime=0)[:-10], {}, ["truncated"]),
    ],
    ids=lambda value: "" if isinstance(value, dict) else repr(value)[:40],
)
def test_refusal_says_where_and_why(read, text, options, words):
    reason = read.refusal(text, **options)
    assert all(word in reason for word in words), reason


def test_a_small_share_of_bad_rows_is_borne(read):
    assert read(column_text("path_um", [1] * 95 + ["x"] * 5)).log.dropped == {"unreadable_row": 5}


def test_a_vanished_file_is_the_disks_fault(read):
    log = read(log_text()).log
    read.path.unlink()
    with pytest.raises(FileNotFoundError):
        list(log.chunks())
    with pytest.raises(FileNotFoundError):
        read.open()
