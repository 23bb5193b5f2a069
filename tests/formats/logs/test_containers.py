"""Every container gives the rows of the plain log, and any other is named."""

import bz2
import errno
import gzip
import io
import lzma
import tarfile
import tracemalloc
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time

from tests.formats.logs.log_files import (
    TIMES,
    VALUES,
    Reader,
    column_text,
    log_text,
    microseconds,
)
from wetsky.errors import PassingFileError
from wetsky.formats.text import containers, decode

NAIVE = [time.replace(tzinfo=None) for time in TIMES]
TEXTS = [time.isoformat() for time in NAIVE]
TOA5 = '"TOA5","hut","CR1000","1","os","CPU:pm.CR1","1","Fast"\n'


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


def written(write, *args, **keys):
    buffer = io.BytesIO()
    write(buffer, *args, **keys)
    return buffer.getvalue()


def astropy_bytes(table, form, folder):
    table.write(folder / "table", format=form, overwrite=True)
    return (folder / "table").read_bytes()


def assert_clean(reading):
    assert reading.time_us == list(map(microseconds, TIMES))
    assert reading.values == pytest.approx(VALUES, abs=1e-9)
    assert reading.log.dropped == {}


@pytest.mark.parametrize(("pack", "name"), [(bz2.compress, "bzip2"), (lzma.compress, "xz")])
def test_compression(read, monkeypatch, pack, name):
    contents = pack(log_text().encode())
    assert read(contents).is_the_clean_log()
    assert read.refusal(contents[:-9]) == f"the {name} file is truncated"
    assert read.refusal(contents[:30] + bytes(20) + contents[50:]) == f"the {name} file is damaged"
    monkeypatch.setattr(decode, "FREE_EXPANSION_BYTES", 1000)
    assert "250 times" in read.refusal(pack(column_text("path_um", [1]).encode() + b"#\n" * 2**15))


def test_toa5_also_when_two_are_joined(read):
    top = (
        TOA5
        + '"TIMESTAMP","RECORD","Phase_Avg","Phase_Std"\n"TS","RN","deg","deg"\n"","","Avg","Std"'
    )
    lines = log_text(top, '"{t:%Y-%m-%d %H:%M:%S}",{t.second},{v},0.1').splitlines(keepends=True)
    assert_clean(read("".join(lines)))
    assert read("".join(lines[:7] + lines[:4] + lines[7:])).is_the_clean_log()
    in_radians = [line.replace('"deg"', '"rad"') for line in lines[:4]]
    assert "header changes" in read.refusal("".join(lines[:7] + in_radians + lines[7:]))


@pytest.mark.parametrize("names", ["I,Q", "i (mV),q (mV)"])
def test_i_and_q(read, names):
    cells = [f"{3 * np.cos(angle):.12f},{3 * np.sin(angle):.12f}" for angle in np.radians(VALUES)]
    reading = read(column_text(names, [*cells, "1,NaN", "-9999,1", "0,0"]))
    assert reading.values == pytest.approx(VALUES, abs=1e-9)
    assert (reading.quantity, reading.log.dropped) == ("phase_deg", {"missing_value": 3})
    swapped = read(column_text("a,b", ["1,0"]), columns={"q": "a", "i": "b"})
    assert swapped.values == [90]


@pytest.mark.parametrize("size", [7, 5000, 300_000])
@pytest.mark.parametrize("line", [0, 1, 4])
def test_a_hole_of_nuls_between_lines_costs_no_row(read, size, line):
    lines = log_text().splitlines(keepends=True)
    assert_clean(read("".join([*lines[:line], "\0" * size, *lines[line:]])))


def test_a_hole_that_ate_the_start_of_a_row(read):
    lines = log_text(row="{t:%d/%m/%Y %H:%M:%S},{v}").splitlines(keepends=True)
    reading = read("".join([*lines[:-1], "\0" * 99, lines[-1][1:], lines[-1]]))
    assert reading.is_the_clean_log()
    assert reading.log.dropped == {"unreadable_row": 1}


@pytest.mark.parametrize("form", ["ascii.ecsv", "fits", "parquet"])
@pytest.mark.parametrize("time", ["text", "utc", "tai"])
def test_astropy_tables_with_units_and_time_scales(read, tmp_path, form, time):
    times = TEXTS if time == "text" else getattr(Time(TEXTS), time)
    table = QTable({"time": times, "phase": np.radians(VALUES) * u.rad})
    contents = astropy_bytes(table, form, tmp_path)
    assert_clean(read(contents))
    assert "contradicts" in read.refusal(contents, columns={"phase_deg": "phase"})


def test_a_time_scale_at_the_end_of_a_long_ecsv_header(read, tmp_path):
    table = QTable({"time": Time(TEXTS).tai, "phase_deg": VALUES}, meta={"note": "word " * 4000})
    assert_clean(read(astropy_bytes(table, "ascii.ecsv", tmp_path)))


def test_a_toa5_array_is_chosen_by_its_own_name(read):
    top = TOA5 + '"TIMESTAMP","Phase(1)","Phase(2)"\n"TS","deg","deg"\n"","Smp","Smp"'
    text = log_text(top, '"{t:%Y-%m-%d %H:%M:%S}","NAN",{v}')
    assert "several possible values" in read.refusal(text)
    assert_clean(read(text, columns={"phase_deg": "Phase(2)"}))


def test_joined_ecsv_files_must_keep_their_unit(read, tmp_path):
    first, second = (
        astropy_bytes(QTable({"time": TEXTS, "phase": VALUES * unit}), "ascii.ecsv", tmp_path)
        for unit in (u.deg, u.rad)
    )
    assert read(first + first).values == VALUES * 2
    assert "header changes" in read.refusal(first + second)


def test_fits_with_masks_vectors_and_a_second_table(read):
    phase = MaskedColumn([*VALUES, 1], mask=[0] * 8 + [1], unit="deg", dtype="f4")
    table = Table({"DATE-OBS": [*TEXTS, TEXTS[0]], "PHASE": phase, "v": np.ones((9, 2))})
    units = [fits.PrimaryHDU(), fits.table_to_hdu(Table({"a": [1]})), fits.table_to_hdu(table)]
    contents = written(fits.HDUList(units).writeto)
    reading = read(gzip.compress(contents))
    assert reading.is_the_clean_log()
    assert reading.log.dropped == {"missing_value": 1}
    assert reading.log.description["unused columns"] == ["v"]
    assert "only the longest table" in reading.warnings[0]
    assert "FITS file is damaged" in read.refusal(contents[:-2800])
    assert "holds no table" in read.refusal(written(fits.PrimaryHDU(np.ones((2, 2))).writeto))


def fits_bytes(ahead_s=0, per_s=1, name="TIME", **keywords):
    """Its times count from 12 March 1996, when TAI was 30 s ahead of UTC."""
    counts = (86396 + ahead_s + np.arange(8.0)) * per_s
    unit = fits.table_to_hdu(QTable({name: counts, "PHASE": VALUES * u.deg}))
    unit.header.update(keywords)
    return written(unit.writeto)


@pytest.mark.parametrize(
    "keys",
    [
        {"MJDREFI": 50154, "MJDREFF": 0.0, "TIMESYS": "UTC(NIST)"},
        {"MJDREFI": 50153, "MJDREFF": 0.5, "MJDREF": 1, "ahead_s": 43200},
        {"JDREFI": 2450154, "JDREFF": 0.5, "TUNIT1": "sec"},
        {"DATEREF": "1996-03-12", "TIMEUNIT": "d", "per_s": 1 / 86400},
        {
            "MJDREF": 50154,
            "TIMEUNIT": "h",
            "TUNIT1": "min",
            "per_s": 1 / 60,
            "ahead_s": -7200,
            "TIMEOFFS": 2,
        },
        {"MJDREF": 50154, "TIMEZERO": 100, "ahead_s": -100},
        {"MJDREF": 0, "TIMEUNIT": "d", "per_s": 1 / 86400, "ahead_s": 50154 * 86400},
        {"MJDREF": 50154, "TIMESYS": "GPS", "ahead_s": 11},
        {"MJDREF": 50154, "TIMESYS": "TDT", "ahead_s": 62.184},
        {"MJDREF": 50154, "name": "UT", "TCTYP1": "TAI", "TCDLT1": 0.5, "per_s": 2, "ahead_s": 30},
    ],
)
def test_fits_times_count_from_its_own_epoch(read, keys):
    assert_clean(read(fits_bytes(**keys)))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"MJDREF": 50154, "TIMESYS": "LOCAL"}, "TIMESYS = 'LOCAL'"),
        ({"MJDREF": 50154, "TIMEUNIT": "ticks"}, "TIMEUNIT = 'ticks'"),
        ({"MJDREF": "none"}, "MJDREF = 'none'"),
        ({"MJDREF": 40587, "name": "TIMESTAMP", "ahead_s": 1e9}, "has MJDREF, but nothing says"),
        ({"TIMEZERO": 5, "ahead_s": 1e9}, "has TIMEZERO, but no epoch"),
        ({"TIMESYS": "TT", "per_s": 1 / 86400, "ahead_s": 50154 * 86400}, "TIMESYS TT"),
    ],
)
def test_a_fits_time_that_cannot_be_honoured_is_named(read, keys, words):
    assert words in read.refusal(fits_bytes(**keys))


def test_a_stated_count_overrules_a_fits_header(read):
    assert_clean(read(fits_bytes(MJDREF=40587), time_format="seconds since 1996-03-12"))


def workbook_bytes(rows, far=None, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in [["time", "phase_deg"], *rows]:
        book.active.append(row)
    for place, cell in (far or {}).items():
        book.active[place] = cell
    return written(book.save)


def test_day_numbers_follow_the_workbooks_own_system(read):
    days = [(time - datetime(1904, 1, 1)) / timedelta(days=1) for time in NAIVE]
    contents = workbook_bytes(zip(days, VALUES, strict=True), epoch=datetime(1904, 1, 1))
    assert_clean(read(contents, time_format="excel"))


@pytest.mark.parametrize(("cell", "dropped"), [(" ", {}), ("x", {"missing_value": 1})])
def test_a_stray_far_cell_costs_little_memory(read, cell, dropped):
    contents = workbook_bytes(
        zip(NAIVE, VALUES, strict=True), far={"XFD9000": " ", "AZ30000": cell}
    )
    tracemalloc.start()
    reading = read(contents)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (reading.is_the_clean_log(), reading.log.dropped) == (True, dropped)
    assert peak_bytes < 50e6  # every cell of that sheet would take 4 GB


FRAMES = {
    "naive": pd.DataFrame({"time": NAIVE, "phase_deg": VALUES}),
    "apart": pd.DataFrame(
        {
            "date": pd.to_datetime([time.date() for time in NAIVE]),
            "time": [time.time() for time in NAIVE],
            "note": ["two\nlines, quoted"] * 8,
            "phase_deg": VALUES,
        }
    ),
}


@pytest.mark.parametrize("name", FRAMES)
def test_parquet_and_xlsx(read, name):
    assert_clean(read(written(FRAMES[name].to_parquet)))
    assert_clean(read(written(FRAMES[name].to_excel, index=False, startrow=2, engine="openpyxl")))


def test_parquet_with_an_index_of_local_times(read):
    index = pd.DatetimeIndex(TIMES).tz_convert("Etc/GMT+4")
    contents = written(pd.DataFrame({"phase_deg": VALUES}, index).to_parquet)
    assert_clean(read(contents))
    assert "Parquet file is damaged" in read.refusal(contents[:-20])


def test_a_missing_library_or_a_failing_disk_is_a_passing_failure(read, monkeypatch):
    read(written(FRAMES["naive"].to_parquet))
    monkeypatch.setattr(containers, "find_spec", lambda name: None)
    with pytest.raises(PassingFileError, match=r"needs pyarrow.*`tables` extra"):
        read.open()

    def fail(*_):
        raise OSError(errno.EIO, "Input/output error")

    log = read(bz2.compress(log_text().encode())).log
    monkeypatch.setattr(Path, "open", fail)
    with pytest.raises(PassingFileError, match="Input/output error"):
        list(log.chunks())


def tar_bytes():
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        (tar_bytes(), "a tar archive; `wetsky ingest` unpacks it"),
        (written(np.save, np.arange(99)), "a NumPy array"),
        (b"CDF\x01" + bytes(99), "a netCDF file"),
        (b'"TOB1","hut"\n"SECONDS","Phase"\n1\x02\x03', "binary Campbell table"),
        (np.random.default_rng(0).bytes(999), "binary data of an unknown format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_named_and_not_quoted(read, contents, words):
    reason = read.refusal(contents)
    assert words in reason
    assert "\\x" not in reason


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("#\n" * 1100 + log_text(), "limit of 1,000 lines"),
        (("# " + "x" * 9000 + "\n") * 70 + log_text(), "limit of 512 KiB"),
        ("gain 1\n" * 60 + log_text(), "limit of 50 titles"),
        (log_text("time,phase_deg" + ",c" * 999, "{unix},{v}" + ",1" * 999), "limit of 1,000;"),
        (column_text("path_um", ["0." + "1" * 70] * 9), "limit of 63 bytes"),
        (log_text(row=" " * 60 + "{unix},{v}"), "limit of 63 bytes"),
    ],
    ids=lambda value: value[:30] if "limit" in value else "",
)
def test_a_refusal_names_the_limit(read, text, words):
    assert words in read.refusal(text)


def test_a_file_at_each_limit_is_read(read):
    assert read("#\n" * 1000 + log_text()).is_the_clean_log()
    assert read("gain 1\n" * 50 + log_text()).is_the_clean_log()
    assert read("# gain 1\n" * 60 + log_text()).is_the_clean_log()
    assert read(
        log_text("time,phase_deg" + ",c" * 998, "{unix},{v}" + ",1" * 998)
    ).is_the_clean_log()


def test_fits_times_as_text_may_be_blank_or_spelt_freely(read):
    table = Table({"DATE": [*(f"{text}Z" for text in TEXTS), ""], "PHASE_DEG": [*VALUES, np.nan]})
    unit = fits.table_to_hdu(table)
    unit.header["TCTYP1"] = "UTC"
    assert read(written(unit.writeto)).is_the_clean_log()
