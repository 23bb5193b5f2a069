"""Each format gives the same rows, and a bad file is refused with its cause."""

import gzip
import json
from types import SimpleNamespace

import h5py
import netCDF4
import numpy as np
import pytest

from tests.command import wetsky
from tests.kinds.radiometer.made import (
    ALMA,
    START_S,
    brt_bytes,
    keys_of,
    simulated,
    text_bytes,
    write_level1,
)
from wetsky.errors import RawFileError
from wetsky.kinds import registry
from wetsky.kinds.base.days import PackedRows
from wetsky.kinds.radiometer.diagnostics.screening import screen_files
from wetsky.kinds.radiometer.read.file import RadiometerFile, ReadOptions
from wetsky.kinds.radiometer.read.samples import WATER, Flag, Samples
from wetsky.store import record
from wetsky.workflow.file import parse_season

TB = {"columns": {"tb_k": ["a", "b", "c"]}, "channels_ghz": [22.24, 23.84, 31.4]}


@pytest.fixture
def rows():
    return simulated().rows(slice(0, 60))


def read(path, contents=None, **keys):
    if contents is not None:
        path.write_bytes(contents)
    season = parse_season(keys_of(**keys))
    file = RadiometerFile(path, ReadOptions.of(season), all_bands=True)
    samples = Samples.joined(list(file.chunks()))
    warnings = screen_files({path.name: file.summary()}, season).warnings
    return samples, SimpleNamespace(**vars(file.summary()), warnings=warnings)


def test_every_format_gives_the_same_rows(tmp_path, rows):
    hours = ("f4", "hours since 2023-04-06 00:00:00 +00:00", np.arange(60) / 3600)
    local = ("i4", "seconds since 2023-4-6 2:00:00 +2:00", np.arange(60))
    for found, _ in [
        read(tmp_path / "a.BRT", brt_bytes(rows)),
        read(tmp_path / "a.BRT.gz", gzip.compress(brt_bytes(rows))),
        read(tmp_path / "no-suffix", brt_bytes(rows, code=666666, angles=90)),
        read(write_level1(tmp_path / "a.nc", rows)),
        read(write_level1(tmp_path / "b.nc", rows, time=hours, ele=None, elevation_angle=90)),
        read(write_level1(tmp_path / "c.nc", rows, time=local, kind="NETCDF3_CLASSIC")),
        read(tmp_path / "a.csv", text_bytes(rows, "abc"), **TB),
    ]:
        assert found.bands == rows.bands
        assert found.time_us.tolist() == rows.time_us.tolist()
        assert found.values == pytest.approx(rows.values, abs=1e-4)
        assert set(found.elevation_deg) == {90}


@pytest.mark.parametrize(
    ("code", "packed", "elevation", "azimuth"),
    [
        (666000, 1453031045, 145.3, 310.45),
        (666000, -900001232, -90, 12.32),
        (666666, 1267438.5, 138.5, 267.4),
        (666666, 359930.1, 30.1, 359.9),
        (666666, -120045.0, -45, 120),
    ],
)
def test_rpg_angles(tmp_path, rows, code, packed, elevation, azimuth):
    found, _ = read(tmp_path / "a.brt", brt_bytes(rows, code=code, angles=packed))
    assert (found.elevation_deg[0], found.azimuth_deg[0]) == pytest.approx((elevation, azimuth))


def test_only_the_lowest_bit_of_the_rpg_flag_is_rain(tmp_path, rows):
    found, _ = read(tmp_path / "a.brt", brt_bytes(rows, flags=np.arange(60) % 4))
    assert (found.flags == Flag.RAIN).tolist() == [False, True] * 30


def test_local_time_is_shifted_or_warned_of(tmp_path, rows):
    found, source = read(tmp_path / "a.brt", brt_bytes(rows, utc=0))
    assert source.n_local_time == 60
    assert "set time_zone" in source.warnings[0]
    found, source = read(tmp_path / "a.brt", time_zone="+02:00")
    assert (found.time_us[0] // 10**6, source.warnings) == (START_S - 7200, [])
    found, _ = read(tmp_path / "utc.brt", brt_bytes(rows), time_zone="+02:00")
    assert found.time_us[0] // 10**6 == START_S


def test_a_truncated_brt_file_keeps_its_whole_records(tmp_path, rows):
    found, source = read(tmp_path / "a.brt", brt_bytes(rows)[:-30])
    assert (len(found), source.dropped) == (58, {"truncated_rows": 2})


def test_a_brt_file_that_is_caught_in_mid_record_keeps_the_rest(tmp_path, rows):
    declared, more = brt_bytes(rows.rows(slice(50))), brt_bytes(rows)
    found, source = read(tmp_path / "a.brt", declared + more[len(declared) : -10])
    assert (len(found), source.dropped) == (59, {"truncated_rows": 1})


def test_an_unknown_time_reference_is_read_with_a_warning(tmp_path, rows):
    found, source = read(tmp_path / "a.brt", brt_bytes(rows, utc=7))
    assert found.time_us.tolist() == rows.time_us.tolist()
    assert "time reference" in source.warnings[0]
    assert "it is 7" in source.warnings[0]


@pytest.mark.parametrize(("weeks", "words"), [(-1024, "runs backward"), (1024, "leaps ahead")])
def test_a_binary_files_clock_is_checked(tmp_path, rows, weeks, words):
    rows.time_us[40:] += weeks * 7 * 86400 * 10**6
    for _, source in (
        read(tmp_path / "a.brt", brt_bytes(rows)),
        read(write_level1(tmp_path / "a.nc", rows)),
    ):
        assert words in source.warnings[0]
        assert "record 41" in source.warnings[0]


@pytest.mark.parametrize(
    ("name", "per_mm"), [("pwv_um", 1000), ("PWV (µm)", 1000), ("pwv [cm]", 0.1)]
)
def test_water_in_other_units(tmp_path, name, per_mm):
    text = f"time,{name}\n2023-04-06T00:00:00,{1.5 * per_mm:g}\n"
    assert read(tmp_path / "a.csv", text.encode())[0].values.tolist() == [[1.5]]


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("elevation (rad),azimuth_rad", "0.5236,1.5708"),
        ("zenith_angle_deg,Azimuth angle", "60,90"),
        ("za [rad],az", "1.0472,90"),
        ("zenith_deg,el,az", "11,30,90"),
    ],
)
def test_angles_in_radians_or_from_the_zenith(tmp_path, names, cells):
    text = f"time,pwv_mm,{names}\n2023-04-06T00:00:00,1.5,{cells}\n"
    found, source = read(tmp_path / "a.csv", text.encode())
    assert (*found.elevation_deg, *found.azimuth_deg) == pytest.approx((30, 90), abs=0.01)
    assert not source.warnings


@pytest.mark.parametrize("name", ["zenith_angle", "airmass", "el (arcmin)", "mirror_azimuth"])
def test_an_angle_that_is_not_read_is_named(tmp_path, name):
    _, source = read(
        tmp_path / "a.csv", f"time,pwv_mm,{name}\n2023-04-06T00:00:00,1.5,2.5\n".encode()
    )
    assert f"{name!r} was passed over, but may be the beam's direction" in source.warnings[0]


def test_level1_flags_and_fill_values(tmp_path, rows):
    quality, cloud, scanning = np.zeros((60, 3), int), np.zeros(60, int), np.zeros(60, int)
    quality[0], quality[1, 2], quality[2, 0] = 16, 8, 32
    cloud[3], cloud[4], scanning[5] = 1, 2, 1
    rows.values[6, 1] = np.nan
    flags = {"quality_flag": quality, "liquid_cloud_flag": cloud, "pointing_flag": scanning}
    tb = np.ma.masked_invalid(rows.values)
    for kind in ("NETCDF4", "NETCDF3_64BIT_OFFSET"):
        found, source = read(write_level1(tmp_path / kind, rows, kind=kind, tb=tb, **flags))
        assert found.flags[:7].tolist() == [Flag.FLAGGED, 0, Flag.RAIN, Flag.CLOUD, 0, Flag.SCAN, 0]
        assert np.isnan(found.values[[1, 6]]).tolist() == [[0, 0, 1], [0, 1, 0]]
        assert source.dropped == {"flagged_values": 1}
        assert source.has_cloud_flag


def test_sidebands_come_from_the_file_from_rpgs_frequencies_or_from_the_season(tmp_path):
    rows = simulated(ALMA, intensity=5e-5).rows(slice(0, 60))
    path = write_level1(
        tmp_path / "a.nc", rows, ghz=[183.31] * 3, sideband_IF_separation=[1.2, 4.2, 7.8]
    )
    assert read(path)[0].bands == rows.bands
    path = write_level1(tmp_path / "b.nc", rows, ghz=[184.81, 187.51, 190.81])
    assert [band.label for band in read(path)[0].bands] == [
        "183.31 ± 1.5",
        "187.51",
        "183.31 ± 7.5",
    ]
    found, _ = read(path, channels_ghz=[[179.11, 187.51]])
    assert found.bands == rows.bands[1:2]
    assert found.values[:, 0].tolist() == rows.values[:, 1].tolist()


def test_a_log_of_water_needs_no_settings(tmp_path, rows):
    found, source = read(
        tmp_path / "a.csv", text_bytes(rows.with_bands(rows.bands[:1]), ["pwv_mm"])
    )
    assert (found.bands, len(found), source.warnings) == ((WATER,), 60, [])


def test_brightness_with_no_elevation_is_warned_of(tmp_path, rows):
    assert (
        "set elevation_deg"
        in read(tmp_path / "a.csv", text_bytes(rows, "abc"), **TB)[1].warnings[0]
    )
    found, source = read(tmp_path / "a.csv", elevation_deg=40, **TB)
    assert (set(found.elevation_deg), source.warnings) == ({40}, [])


def stopped(rows):
    rows.time_us[:] = rows.time_us[0]
    return brt_bytes(rows)


def scrambled(rows):
    rows = simulated().rows(slice(0, 600))
    rows.time_us[:] += np.random.default_rng(0).integers(0, 9000, 600) * 86400 * 10**6
    return brt_bytes(rows)


@pytest.mark.parametrize(
    ("name", "make", "keys", "cause"),
    [
        ("a.brt", lambda rows: b"", {}, "the file is empty"),
        ("a.brt", lambda rows: brt_bytes(rows)[:30], {}, "header is cut short"),
        ("a.brt", lambda rows: brt_bytes(rows, code=567845848), {}, "file code is 567845848"),
        ("a.brt", lambda rows: brt_bytes(rows)[:12] + bytes(99), {}, "header is damaged"),
        ("a.brt.gz", lambda rows: gzip.compress(brt_bytes(rows))[:-20], {}, "gzip file is trunc"),
        ("a.brt", stopped, {}, "its clock stands"),
        ("a.nc.gz", lambda rows: gzip.compress(b"CDF\x01\0\0\0"), {}, "gzip; decompress it"),
        ("a.HKD", lambda rows: brt_bytes(rows, code=837854832), {}, "RPG's HKD file"),
        ("a.csv", lambda r: b"time,pwv_m\n2023-04-06T00:00,1\n", {}, "convert the file from m"),
        ("a.brt", lambda rows: 2 * brt_bytes(rows), {}, "several files joined"),
        ("a.brt", lambda rows: brt_bytes(rows.rows(slice(0, 0))), {}, "no usable rows"),
        ("a.brt", scrambled, {}, "times jump"),
        ("a.brt", brt_bytes, {"channels_ghz": 90}, "no channel of its own for 90 GHz"),
        ("a.nc", lambda rows: b"<html>404", {}, "not an HDF5 file"),
        ("a.nc", lambda rows: b"CDF\x01\0\0\0", {}, "classic netCDF file is damaged"),
        ("a.csv", lambda r: text_bytes(r, "abc"), TB | {"channels_ghz": []}, "each of its 3 tb_k"),
        ("a.csv", lambda r: text_bytes(r, "abc"), TB | {"channels_ghz": [52, 58, 340]}, "oxygen"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, rows, name, make, keys, cause):
    with pytest.raises(RawFileError, match=cause):
        read(tmp_path / name, make(rows), **keys)


def test_a_level1_file_that_would_mislead_is_refused(tmp_path, rows):
    seconds = rows.time_us / 1e6
    for changes, cause in [
        ({"tb": None}, "no variable `tb`.*it holds ele, frequency, time"),
        ({"time": ("f4", "seconds since 1970-01-01", seconds)}, "single precision"),
        ({"time": ("f8", "seconds", seconds)}, "has the units 'seconds'"),
        ({"ghz": [23.84] * 3}, "same frequency"),
    ]:
        with pytest.raises(RawFileError, match=cause):
            read(write_level1(tmp_path / "a.nc", rows, **changes))
    with netCDF4.Dataset(write_level1(tmp_path / "b.nc", rows), "a") as file:
        file["tb"].units = "degC"
    with pytest.raises(RawFileError, match="not in K"):
        read(tmp_path / "b.nc")


def test_the_kind_knows_its_files_and_no_others(tmp_path, rows):
    texts = {"w.csv": "time,PWV (mm)", "t.csv": "time,Tb_K", "p.csv": "time,phase_deg,pwv_mm"}
    for name, header in texts.items():
        (tmp_path / name).write_text(f"{header}\n2023-04-06T00:00:00,1\n")
    (tmp_path / "a.dat").write_bytes(brt_bytes(rows))
    write_level1(tmp_path / "a.h5", rows)
    write_level1(tmp_path / "another-layout", rows, tb=None)
    (tmp_path / "a.brt.gz").write_bytes(gzip.compress(brt_bytes(rows)))
    h5py.File(tmp_path / "other.h5", "w").close()
    kinds = {p.name: registry.likeliest_kind([p]).settings.kind for p in tmp_path.iterdir()}
    assert kinds == dict.fromkeys(kinds, "radiometer") | {"p.csv": "phase", "other.h5": "sweep"}


def test_inspect_needs_no_settings(tmp_path):
    rain = np.arange(7200) < 900
    (tmp_path / "a.brt").write_bytes(brt_bytes(simulated(cloud_hours=(1, 1.5)), flags=rain))
    found = json.loads(wetsky("inspect", tmp_path / "a.brt", "--json").stdout)
    assert (found["kind"], found["channels_ghz"]) == ("radiometer", ["22.24", "23.84", "31.4"])
    assert (found["dropped"], found["cuts"]) == ({"rain_rows": 900}, {"cloud_segments": 3})


def test_a_stored_piece_is_small_and_loses_nothing():
    rows = simulated()
    piece = PackedRows.of(rows)
    assert len(record.encode(piece)) < 0.4 * len(brt_bytes(rows))
    for name, column in vars(piece.unpack()).items():
        assert name == "bands" or np.array_equal(column, getattr(rows, name))
