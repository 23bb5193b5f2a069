"""The real files."""

import numpy as np
import pandas as pd
import pytest

from tests.kinds.radiometer.made import SIDEBANDS, keys_of, reduced
from tests.steps import fit_season
from wetsky.errors import WetskyError
from wetsky.kinds.radiometer.read.file import RadiometerFile, ReadOptions
from wetsky.workflow.file import parse_season


def test_hyytialas_noise_is_not_tabulated_as_sky(samples, tmp_path):
    site = {"altitude_m": 180, "pwv_mm": 13}
    files = str(samples / "hyytiala_230406.BRT")
    summary = fit_season(tmp_path, keys_of(site=site, files=files)).summary
    assert summary["upper_limit"] == [True] * 3
    assert (set(summary["cuts"]), summary["layer"]["source"]) == ({"gaps"}, "assumed")
    channels = {channel["ghz"]: channel for channel in summary["channels"] if channel["used"]}
    assert [channel["pwv_mm"] for channel in channels.values()] == pytest.approx([13] * 7, rel=0.1)
    assert channels[23.84]["noise_mk"] == pytest.approx(46, rel=0.05)
    assert "disagree" not in " ".join(summary["warnings"])


def test_payerne_agrees_with_an_independent_calculation(samples, tmp_path):
    site, files = {"altitude_m": 491, "pwv_mm": 25}, str(samples / "payerne_190803.BRT")
    summary = fit_season(tmp_path, keys_of(site=site, files=files, wind_mps=5)).summary
    assert summary["layer"]["source"] == "assumed"  # its stares are too short to show the bend
    assert summary["quartiles"]["A_mk2_m53"][1] == pytest.approx(3.2e-3, rel=0.2)
    assert sorted(quartiles := summary["quartiles"]["A_mk2_m53"]) == quartiles


def kept_skies(samples, name, ghz, **keys):
    """How many segments are kept of each kind that the independent record names, and their A."""
    options = ReadOptions.of(parse_season(keys_of(channels_ghz=ghz)))
    [rows] = RadiometerFile(samples / f"{name}.BRT", options).chunks()
    series = reduced(rows, **keys).series
    sky = pd.read_csv(samples / f"{name}_sky.csv", index_col="time", parse_dates=True)["sky"]
    return sky[series.time_us.astype("datetime64[us]")].value_counts(), series.A_mk2_m53


@pytest.mark.parametrize(
    "ghz", [None, [23.84, 31.4], [22.24, 27.84], [23.04, 26.24], [22.24, 23.84, 31.4]]
)
def test_clear_sky_stays_and_liquid_goes_with_any_channels_that_can_tell(samples, ghz):
    site = {"altitude_m": 491, "pwv_mm": 25}
    kept, intensity = kept_skies(samples, "payerne_190803", ghz, site=site, wind_mps=5)
    assert (kept["clear"] >= 95, "liquid" in kept) == (True, False)
    assert 1 / 1.5 < np.median(intensity) / 3.2e-3 < 1.5
    kept, _ = kept_skies(samples, "lindenberg_200716", ghz, site={"altitude_m": 125, "pwv_mm": 26})
    assert "liquid" not in kept


def test_juelichs_cloud_is_flagged(samples, tmp_path):
    site = {"altitude_m": 110, "pwv_mm": 18}
    with pytest.raises(WetskyError, match="3 cut as cloud_segments"):
        fit_season(tmp_path, keys_of(site=site, files=str(samples / "juelich_230501.brt")))


def test_mauna_keas_slews_fills_and_calibration_are_reported(samples, tmp_path):
    keys = keys_of(
        site={"altitude_m": 4080, "pwv_mm": 1, "temperature_k": 273, "pressure_hpa": 625},
        files=str(samples / "mauna_kea_183ghz.dat"),
        columns={"time": 1, "elevation_deg": 2, "tb_k": [3, 4, 5]},
        time_format="seconds since 2002-03-03",
        channels_ghz=[list(pair) for pair in SIDEBANDS],
        beam_deg=0.1,
    )
    summary = fit_season(tmp_path, keys).summary
    assert [time[11:16] for time in summary["slew_times"]] == ["06:58", "07:58", "09:18"]
    assert summary["cuts"]["filled_gaps"] == 10
    assert summary["cuts"]["spike_rows"] < 20  # a fill that was missed makes real data look spiky
    assert "cloud_segments" not in summary["cuts"]
    water_mm = [channel["pwv_mm"] for channel in summary["channels"]]
    assert water_mm == pytest.approx([0.9, 2.0, 4.0], rel=0.1)
    assert "calibration is doubtful" in summary["warnings"][0]
    assert summary["layer"]["over_assumed"] > 1.5  # its spectrum flattens far sooner than assumed
