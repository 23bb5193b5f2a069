"""Every key of a radiometer season changes a result, and those with a known law follow it."""

from dataclasses import replace

import numpy as np
import pytest

from tests import sondes
from tests.kinds.radiometer.made import (
    ALMA,
    SIDEBANDS,
    THREE,
    brt_bytes,
    keys_of,
    simulated,
    text_bytes,
    write_level1,
)
from tests.settings_cases import differ, fitter, own_keys, ratios
from wetsky.errors import UsageError
from wetsky.kinds.radiometer.settings import RadiometerSeason
from wetsky.physics import vapour
from wetsky.soundings.wind import WindSource
from wetsky.workflow.file import parse_season

BRT = keys_of(files="a.brt")
LEVEL1 = keys_of(files="a.nc")
SONDE = keys_of(files="a.brt", soundings="igra.txt", wind_mps=None)
TEXT = keys_of(
    ALMA,
    files="a.csv",
    columns={"tb_k": [2, 3, 4]},
    channels_ghz=[list(pair) for pair in SIDEBANDS],
    elevation_deg=60,
    azimuth_deg=0,
    wind_azimuth_deg=0,
)

# The season to start from, and the key's new value.
KEYS = [
    (BRT, "beam_deg", 2),
    (BRT, "wind_mps", 15),
    (TEXT, "wind_azimuth_deg", 90),
    (BRT, "soundings", "igra.txt"),
    (SONDE, "sounding_hours", 1),
    (TEXT, "elevation_deg", 45),
    (TEXT, "azimuth_deg", 90),
    (BRT, "channels_ghz", [23.8, 31.4]),
    (TEXT, "brightness", "rayleigh-jeans"),
    (TEXT, "integration_s", 0),
    (BRT, "segment_s", 1200),
    (BRT, "min_coverage", 0.6),
    (TEXT, "max_opacity", 1),
    (BRT, "cut_cloud", False),
    (LEVEL1, "cloud_flag", "never"),
    (LEVEL1, "ignore_flags", ["rain"]),
]


def igra(when, tenths_mps):
    levels = [(21, 70000, 3000), (20, 60000, 4128), (20, 40000, 7100)]
    return sondes.igra([sondes.igra_level(*each, wind=(270, tenths_mps)) for each in levels], when)


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("settings")
    rows = simulated(cloud_hours=(1, 1.5)).rows(slice(300, None))
    (folder / "a.brt").write_bytes(brt_bytes(rows))
    (folder / "local.brt").write_bytes(brt_bytes(rows, utc=0))
    hour = (rows.time_us - rows.time_us[0]) / 3.6e9
    write_level1(
        folder / "a.nc", rows, liquid_cloud_flag=hour < 0.3, quality_flag=32 * (hour > 1.6)
    )
    rows = simulated(ALMA, intensity=5e-5).rows(slice(0, 1800))
    (folder / "a.csv").write_bytes(text_bytes(rows, "abc"))
    (folder / "igra.txt").write_text(igra("2023 04 06 00 0000", 80))
    fit = fitter(folder)
    return lambda season, **table: fit(season, heights_m=[1000], **table)


def test_the_list_is_complete():
    assert {key for _, key, _ in KEYS} == own_keys(RadiometerSeason)


@pytest.mark.parametrize(("season", "key", "value"), KEYS, ids=[key for _, key, _ in KEYS])
def test_a_key_has_an_effect(fit, season, key, value):
    before, after = (fit(keys)["strength_mk2_m"] for keys in (season, season | {key: value}))
    assert differ(list(before), list(after))


def test_a_is_at_the_seasons_frequency_and_the_table_at_its_own(fit):
    at_40, at_90 = fit(BRT), fit(BRT | {"frequency_ghz": 90})
    site = THREE.site
    factor = (vapour.k_per_mm(site, 90) / vapour.k_per_mm(site, 40)) ** 2
    found = np.divide(at_90["quartiles"]["A_mk2_m53"], at_40["quartiles"]["A_mk2_m53"])
    assert found == pytest.approx([factor] * 3)
    assert ratios(at_90, at_40) == pytest.approx([1] * 3)


def test_a_sounding_gives_what_its_wind_would(fit):
    assert ratios(fit(SONDE), fit(BRT | {"wind_mps": 8})) == pytest.approx([1] * 3)
    assert fit(SONDE | {"sounding_hours": 1})["cuts"]["no_wind_segments"] == 3
    mixed = fit(SONDE | {"sounding_hours": 1, "wind_mps": 10})
    assert mixed["assumed"]["share_from_soundings"] == pytest.approx(6 / 9)


def test_local_time_cannot_be_matched_to_soundings(fit):
    (rejected,) = fit(SONDE | {"files": "*.brt"})["rejected"]
    assert (rejected["file"], "set time_zone" in rejected["reason"]) == ("local.brt", True)


def test_the_wind_is_the_nearest_soundings_at_the_layer():
    sheared = replace(sondes.sounding(), wind_mps=sondes.HEIGHTS_M / 100)
    later = sondes.sounding(wind_mps=4.0, wind_from_deg=30.0, time_mjd=50_000.5)
    time_us = ((np.array([0.2, 0.3, 2]) + 50_000 - 40_587) * 86400e6).astype(int)
    speed_mps, from_deg = WindSource(7, None, [later, sheared], 6).at(time_us, 2000, 100)
    assert speed_mps == pytest.approx([20, 4, 7], rel=0.001)
    assert from_deg == pytest.approx([270, 30, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"wind_mps": None}, "wind_mps: give the wind"),
        ({"site": None}, "site"),
        ({"beam_deg": None}, "beam_deg"),
        ({"channels_ghz": [[183.31, 1.2]]}, "their two frequencies"),
        ({"channels_ghz": [23.84, 23.84]}, "repeat"),
        ({"segment_s": 700}, "divide a day"),
        ({"frequency_ghz": 60}, "opaque"),
        ({"quartiles": [1, 2, 3]}, "only from `files`"),
        ({"wind_mps": None, "soundings": "a", "wind_azimuth_deg": 0}, "have their own"),
    ],
)
def test_a_bad_setting_is_refused(keys, words):
    with pytest.raises(UsageError, match=words):
        parse_season(keys_of(**keys))
