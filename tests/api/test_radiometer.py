import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tomlkit
from astropy import units as u

import wetsky
from tests import sondes
from tests.api.test_predict import HORNS, LONG
from tests.site import Site

KEYS = {"site": {"altitude_m": 100, "pwv_mm": 12}, "beam_deg": 3.5}
WINDY = KEYS | {"wind_mps": 10}

# Three hours draw the warnings of any short season.
pytestmark = pytest.mark.filterwarnings("ignore::wetsky.WetskyWarning")


@pytest.fixture(scope="module")
def samples_read(notebook):
    return wetsky.read_radiometer_file(notebook.folder / "day.brt")


@pytest.fixture(scope="module")
def products(notebook, tmp_path_factory):
    """Of a season of each sort of estimate, in a table that the debiased one leads."""
    seasons = {
        "stare": WINDY | {"instrument": "radiometer", "files": str(notebook.folder / "day.brt")},
        "phase": {"instrument": "chajnantor-sti", "files": str(notebook.folder / "phase.csv")},
        "given": {"instrument": "chajnantor-sti", "quartiles": [1, 2, 3]},
    }
    workflow = tomlkit.dumps({"table": {"estimate": "debiased"}, "seasons": seasons})
    site = Site.made(tmp_path_factory.mktemp("kinds"), workflow)
    site.wetsky("run")
    return wetsky.load(site.products)


def test_a_file_gives_the_pipelines_series_and_quartiles(samples_read, products):
    site = {"altitude_m": 0.1 * u.km, "pwv_mm": 1.2 * u.cm}
    segments = wetsky.reduce_radiometer(samples_read, **WINDY | {"site": site})
    pd.testing.assert_frame_equal(
        segments.to_pandas(index="time").tz_localize("UTC"),
        products.series("stare"),
        check_index_type=False,
        check_dtype=False,
    )
    summary = products.summary("stare")
    assert segments.meta["cuts"] == summary["cuts"]
    assert segments.meta["channels"] == summary["channels"]
    found = wetsky.quartiles(
        segments["time"], segments["A_mk2_m53"], duration=segments["duration_s"]
    )
    assert found["value"].value == pytest.approx(summary["quartiles"]["A_mk2_m53"])


def test_plain_arrays_and_a_sounding_give_the_true_intensity(notebook, samples_read, tmp_path):
    levels = [(21, 100000, 100), (20, 85000, 1300), (10, 70000, 2700)]
    lines = [sondes.igra_level(*level, wind=(270, 100)) for level in levels]
    (tmp_path / "sonde.txt").write_text(sondes.igra(lines, "2000 01 01 00 0005"))
    arrays = {
        "time": samples_read["time"].datetime64,
        "brightness": samples_read["brightness"][:, :3].value * 1000 * u.mK,
        "elevation": 90 * u.deg,
    }
    keys = {"channels_ghz": [22.24, 23.04, 23.84] * u.GHz, "soundings": tmp_path / "sonde.txt"}
    segments = wetsky.reduce_radiometer(arrays, **KEYS, **keys)
    truth = json.loads((notebook.folder / "made/truth.json").read_text())["A_mk2_m53"]
    assert segments["wind_mps"].value == pytest.approx(10)
    assert segments["A_mk2_m53"].value.mean() == pytest.approx(np.mean(truth), rel=0.15)


def test_flagged_rows_are_cut(samples_read):
    wet = samples_read.copy()
    wet["flag"][:100] = "rain"
    assert wetsky.reduce_radiometer(wet, **WINDY).meta["cuts"]["rain_rows"] >= 100


def test_a_log_of_water_reads(tmp_path):
    rows = "".join(f"2020-01-01T00:00:{second:02},{1 + second / 100}\n" for second in range(60))
    (tmp_path / "pwv.csv").write_text(f"time,pwv_mm\n{rows}")
    found = wetsky.read_radiometer_file(tmp_path / "pwv.csv")
    assert found["pwv"].to_value(u.mm)[[0, -1]] == pytest.approx([1, 1.59])


@pytest.mark.parametrize(
    ("season", "estimate", "column"),
    [("stare", "only", "paper"), ("phase", "debiased", "debiased"), ("given", "paper", "paper")],
)
def test_a_forecast_leads_as_the_table_does_for_any_kind(products, season, estimate, column):
    found = wetsky.forecast(HORNS, LONG, season, products=products)
    rows = products.table1.query("season == @season").sort_values(["height_m", "quartile"])
    assert found.estimate == estimate
    assert found.quartiles["strength"].value == pytest.approx(rows[f"{column}_mk2_m"].to_numpy())
    # A receiver as noisy as the median sky dominates for half of the time.
    matched = replace(LONG, bandwidth=1 * u.MHz, system_temperature=found.quartiles["rms"][4] * 1e4)
    if season != "given":
        share = wetsky.forecast(HORNS, matched, season, products=products).receiver_dominates[1]
        assert share["fraction"] == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        ({}, KEYS, "wind_mps: give the wind"),
        ({}, WINDY, "channels_ghz must give the frequency of each of the 14"),
        ({"brightness": np.ones(3)}, WINDY, "brightness must be a quantity"),
        ({"pwv": np.ones(3) * u.mm}, WINDY, "either `brightness` or `pwv`"),
    ],
)
def test_bad_input_says_what_to_change(samples_read, change, keys, message):
    with pytest.raises(wetsky.UsageError, match=message):
        wetsky.reduce_radiometer(dict(samples_read) | change, **keys)


def test_the_layer_is_fitted_unless_a_thickness_is_given(samples_read, products):
    fitted = wetsky.reduce_radiometer(samples_read, **WINDY).meta["layer"]
    assert fitted == products.summary("stare")["layer"]
    given = wetsky.reduce_radiometer(samples_read, thickness=300 * u.m, **WINDY).meta["layer"]
    assert (given["source"], given["thickness_m"]["value"]) == ("assumed", 300)


def test_a_forecast_by_the_papers_recipe_has_the_debiased_one_beside_it(notebook):
    found = wetsky.forecast(HORNS, LONG, "mine", products=notebook.products).quartiles
    table = wetsky.load(notebook.products).table1.sort_values(["height_m", "quartile"])
    assert found["debiased_strength"].value == pytest.approx(table.debiased_mk2_m.to_numpy())
    assert found["debiased_rms"].unit == u.mK
