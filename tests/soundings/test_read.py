import gzip
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest

from tests.sondes import IGRA_LEVELS, igra, igra_level, wyoming_csv, wyoming_page
from wetsky.errors import RawFileError
from wetsky.soundings.profile import most_humid_height_m, precipitable_water_mm
from wetsky.soundings.read import read_soundings, sounding_format

DAY_MJD = 50458  # 1997-01-10
LAYOUTS = {"igra2": igra(), "wyoming-csv": wyoming_csv(), "wyoming-legacy": wyoming_page()}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "sonde"


@pytest.fixture
def read(path):
    def read(text, *time_range):
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return read_soundings(path, *time_range)

    return read


def launch_time(sounding):
    return f"{datetime(1858, 11, 17) + timedelta(minutes=round(1440 * sounding.time_mjd))}"[:16]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "saved",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: gzip.compress(text.encode("utf-8-sig")),
        lambda text: f"Notes from the station\n\n{text.rstrip()}".encode(),
    ],
)
def test_every_layout_gives_the_same_profile(layout, saved, read, path):
    file = read(saved(LAYOUTS[layout]))
    (sounding,) = file.soundings
    assert file.layout == sounding_format(path) == layout
    assert sounding.ground_m == 3000
    assert sounding.height_m.tolist() == [0, 1128, 2462]
    assert sounding.pressure_hpa.tolist() == [700, 600, 500]
    assert sounding.temperature_c == pytest.approx(-23.2)
    assert sounding.humidity_percent[:2] == pytest.approx(50, abs=0.5)
    assert sounding.wind_from_deg.tolist() == [270, 280, 290]
    assert sounding.wind_mps == pytest.approx([8, 12, 16], abs=0.26)


@pytest.mark.parametrize(
    ("when", "expected"),
    [
        ("1997 01 01 00 2303", "1996-12-31 23:03"),
        ("1997 01 01 23 0010", "1997-01-02 00:10"),
        ("1997 01 01 12 1199", "1997-01-01 11:00"),
        ("1997 01 01 12 9999", "1997-01-01 12:00"),
        ("1997 01 01 99 2303", "1997-01-01 23:03"),
    ],
)
def test_igra_launch_time(when, expected, read):
    assert launch_time(read(igra(when=when)).soundings[0]) == expected


def test_igra_pole_record_with_no_heights_and_no_humidity(read):
    levels = [
        igra_level(kind, pascals, -9999, humidity=-8888, depression=76)
        for kind, pascals in ((21, 70000), (20, 60000), (10, 50000))
    ]
    (sounding,) = read(igra(levels, station="AYM00089009")).soundings
    assert (sounding.ground_m, sounding.grid_north) == (2835, True)
    assert sounding.height_m == pytest.approx([0, 1128, 2462], abs=2)
    assert sounding.humidity_percent == pytest.approx(50, abs=0.5)
    assert sounding.wind_from_deg == pytest.approx(270)


def test_igra_wind_levels_are_sorted_in(read):
    wind_level = igra_level(30, -9999, 3500, -9999, -9999, wind=(100, 55))
    (sounding,) = read(igra([*IGRA_LEVELS, wind_level])).soundings
    assert sounding.height_m.tolist() == [0, 500, 1128, 2462]
    assert sounding.wind_mps[1] == 5.5


def test_igra_ground_is_never_taken_from_a_level_aloft(read):
    aloft = igra(IGRA_LEVELS[1:], when="1997 01 10 00 9999")
    assert read(aloft + igra()).soundings[0].height_m.tolist() == [1128, 2462]
    with pytest.raises(RawFileError, match="soundings without ground: 1"):
        read(aloft)


def test_igra_surface_without_a_height_is_derived(read):
    (sounding,) = read(igra([igra_level(21, 70000, -9999), *IGRA_LEVELS[1:]])).soundings
    assert sounding.ground_m == pytest.approx(3000, abs=2)


def test_igra_counts_all_that_it_drops(read):
    file = read(
        igra()
        + igra()
        + igra(when="1997 01 11 99 9999")
        + igra(when="1997 02 30 12 9999")
        + igra([], when="1997 01 12 00 9999", n_levels=40)
        + igra([*IGRA_LEVELS, igra_level(20, -9999, -8888)], when="1997 01 13 00 9999")
        + igra([*IGRA_LEVELS, igra_level(20, 40000, 7100, wind=(999, 9))], "1997 01 14 00 9999")
        + igra(when="1997 01 15 00 9999", n_levels=7)[:-3]
    )
    assert [len(sounding.height_m) for sounding in file.soundings] == [3, 3, 4, 2]
    assert file.dropped == {
        "repeated_soundings": 1,
        "soundings_without_time": 1,
        "damaged_soundings": 1,
        "headers_without_levels": 1,
        "levels_without_height": 1,
        "impossible_values": 1,
        "levels_cut_off": 4,
        "unreadable_lines": 1,
    }


def test_igra_lost_header_does_not_join_two_launches(read):
    file = read(igra() + "".join(IGRA_LEVELS))
    assert len(file.soundings[0].height_m) == 3
    assert file.dropped == {"unreadable_lines": 3}


def test_igra_zip_of_many_blocks_with_a_time_range(path):
    days = [datetime(1990, 1, 1) + timedelta(days=day) for day in range(4000)]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data.txt", "".join(igra(when=f"{day:%Y %m %d} 12 9999") for day in days))
    file = read_soundings(path, DAY_MJD - 400, DAY_MJD + 2)
    assert launch_time(file.soundings[-1]) == "1997-01-11 12:00"
    assert file.dropped == {"soundings_outside_range": 4000 - 402}
    assert read_soundings(path, 0, 1).soundings == []


def test_zip_that_expands_without_end_is_refused(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data.txt", igra() + (" " * 60_000 + "\n") * 400)
    with pytest.raises(RawFileError, match="expands past"):
        read_soundings(path)


def test_page_of_many_soundings(read):
    empty = "<H2>00001 SYN Synthetic Observations at 00Z 11 Jan 1997</H2>\n"
    text = wyoming_page("00Z 12 Jan 1997") + empty + wyoming_page()
    file = read(text)
    assert [sounding.time_mjd - DAY_MJD for sounding in file.soundings] == [0.5, 2]
    assert file.dropped == {"headers_without_levels": 1, "levels_below_ground": 2}
    assert file.soundings[0].latitude_deg == -90
    assert len(read(text, DAY_MJD + 1.5, DAY_MJD + 3).soundings) == 1


def test_page_in_metres_per_second(read):
    text = wyoming_page("12 UTC 10 Jan 1997").replace("SKNT", "SPED").replace("knot", " m/s")
    text = text.replace("00001 SYN Synthetic Observations", "Observations for Station 00001")
    (sounding,) = read(text).soundings
    assert (sounding.station, sounding.wind_mps.tolist()) == ("00001", [16, 23, 31])


def test_page_without_its_surface_row_stands_on_the_station_elevation(read):
    (sounding,) = read(wyoming_page().replace("3004.0", "2800.0")).soundings
    assert sounding.height_m[0] == 200


def test_csv_downloads_joined(read):
    file = read(wyoming_csv() + wyoming_csv("1997-01-10 11:45:00", "-67.75,-23.02"))
    assert list(map(launch_time, file.soundings)) == ["1997-01-10 11:05", "1997-01-10 11:45"]
    assert [sounding.latitude_deg for sounding in file.soundings] == [None, -23.02]


def test_csv_with_a_time_for_each_level(read):
    text = wyoming_csv().replace("11:05", "11:01", 2).replace("11:05", "11:03", 1)
    assert list(map(launch_time, read(text).soundings)) == ["1997-01-10 11:01"]


def test_csv_from_a_european_spreadsheet(read):
    (sounding,) = read(wyoming_csv().replace(",", ";").replace(".", ",")).soundings
    assert sounding.temperature_c == pytest.approx(-23.2)


@pytest.mark.parametrize("text", [wyoming_csv()[:-4], wyoming_page().partition("1\n</PRE>")[0]])
def test_number_cut_short_is_not_read(text, read):
    file = read(text)
    assert len(file.soundings[0].wind_mps) == 2
    assert file.dropped["unreadable_lines"] == 1


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (wyoming_csv().replace("m/s", "mph"), "line 1: wind speed is in 'mph'"),
        (wyoming_csv().replace("wind speed", "gust"), "line 1: no column holds the wind speed"),
        (wyoming_csv().replace("4128", "high"), "line 4: 'high' is not a number"),
        (wyoming_csv().replace("4128", '"4,128"'), "line 4: numbers hold both"),
        (wyoming_csv("10/01/1997 11:05"), "line 2: time '10/01/1997 11:05'"),
        (wyoming_page().partition("\n")[2], "no title gives the time"),
        (wyoming_page().replace("  ", " "), "line 4: columns are not 7 wide"),
        (igra([level.replace("  ", " ") for level in IGRA_LEVELS]), "damaged soundings: 1"),
        ("time,phase_deg\n1996-03-01T00:00:00,1.5\n", "not a sounding"),
        ("", "empty"),
    ],
)
def test_bad_file_is_named_once_with_its_cause(text, reason, read, path):
    with pytest.raises(RawFileError, match=reason) as raised:
        read(text)
    assert raised.value.file == str(path)
    assert path.name not in raised.value.reason


@pytest.mark.parametrize(
    "contents",
    [
        b"",
        b"time,phase_deg,pressure_hPa,temperature_C,wind speed_m/s\n1996-03-01T00:00:00,1,2,3,4\n",
        b"#CHAJNANTOR1 1996 03 01\n1996 03 01 00 0.0 0.0 0.0 0.05 1.2 0.6 0.1 4\n",
        b"\x89HDF\r\n\x1a\n",
        b"PK\x03\x04 cut off",
        b"\x1f\x8b cut off",
        np.random.default_rng(0).bytes(999),
    ],
    ids=range(7),
)
def test_other_files_are_not_soundings(contents, path):
    assert sounding_format(path) is None
    assert sounding_format(path.parent) is None
    path.write_bytes(contents)
    assert sounding_format(path) is None


def test_real_igra_file(samples):
    file = read_soundings(samples / "USM00070026-data.txt")
    first, second = file.soundings
    assert file.dropped == {"headers_without_levels": 1}
    assert (len(first.height_m), len(second.height_m)) == (158, 157)
    assert (launch_time(first), launch_time(second)) == ("2010-05-31 23:03", "2010-06-01 11:00")
    assert (first.latitude_deg, first.ground_m, first.pressure_hpa[0]) == (71.2889, 12, 1009.8)
    assert (first.wind_from_deg[0], first.wind_mps[0], first.height_m[-1]) == (20, 5.1, 31954)


def test_real_wyoming_layouts_agree_to_rounding(samples):
    (new,) = read_soundings(samples / "wyoming_OUN_19990504_00.csv").soundings
    (old,) = read_soundings(samples / "wyoming_legacy_OUN_19990504_00.html").soundings
    assert (launch_time(new), launch_time(old)) == ("1999-05-03 23:02", "1999-05-04 00:00")
    for name, rounding in {
        "height_m": 0,
        "pressure_hpa": 0.11,
        "temperature_c": 0.11,
        "humidity_percent": 1,
        "wind_from_deg": 0,
        "wind_mps": 0.31,
    }.items():
        np.testing.assert_allclose(getattr(new, name), getattr(old, name), atol=rounding)
    assert most_humid_height_m(new) == most_humid_height_m(old) == 984 - 345
    # The page's own figure, which integrates the mixing ratio.
    assert precipitable_water_mm(old) == pytest.approx(26.86, rel=0.02)
