"""One site and one sky, from raw files to Table 1, the report and a forecast."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tomlkit

from benchmarks.accuracy.layer import MONITOR
from benchmarks.accuracy.layer_skies import RandomSky, monitor_log, radiometer_samples
from benchmarks.accuracy.radiometer import LINE
from tests.command import wetsky
from tests.kinds.radiometer.made import START_S, keys_of, text_bytes
from tests.steps import fit_season
from wetsky.kinds.phase.simulate.season import phase_log
from wetsky.physics.layer import monitor_coefficient
from wetsky.physics.vapour import um_per_mk
from wetsky.simulate.field import FrozenLayer

A = 1e-4
GIVEN = {"instrument": "chajnantor-sti", "quartiles": [100, 200, 300], "wind_mps": 10}
GEOMETRY = {"baseline_m": 300, "baseline_azimuth_deg": 90, "elevation_deg": 36, "azimuth_deg": 65}
HORNS = ("predict", "interferometer", "--diameter", 0.187, "--gap", 0, "--time", 100)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("site"), np.random.default_rng(0)
    sky = RandomSky((FrozenLayer(500, 10, 45, outer_scale_m=500),), days=1)
    log = monitor_log(sky, MONITOR, A, rng)
    (folder / "phase.csv").write_bytes(phase_log(log.time_s, log.phase_deg))
    radiometer = replace(LINE, elevation_deg=90)
    samples, _ = radiometer_samples(sky, radiometer, A, rng)
    samples.time_us[:] += START_S * 10**6
    names = [f"tb{number}" for number in range(len(samples.bands))]
    (folder / "tb.csv").write_bytes(text_bytes(samples, names))
    channels = {"channels_ghz": np.array(LINE.channels_ghz).tolist(), "columns": {"tb_k": names}}
    wind = {"wind_mps": 10, "wind_azimuth_deg": 45}
    seasons = {
        "monitor": {"instrument": "chajnantor-sti", "files": "phase.csv"} | wind,
        "radiometer": keys_of(radiometer, files="tb.csv", elevation_deg=90, **channels),
        "sweeps": {"instrument": "python-v", "quartiles": [1, 2, 3]},
    }
    (folder / "w.toml").write_text(tomlkit.dumps({"seasons": seasons}))
    assert "(debiased), range" in wetsky("run", folder / "w.toml", figures=True).stdout
    return folder / "products"


def forecast(products, season, *options):
    done = wetsky(*HORNS, "--season", season, "--products", products, "--json", *options)
    return json.loads(done.stdout)


def test_both_instruments_give_the_true_strength_inside_their_ranges(built):
    cells = pd.read_csv(built / "table1.csv").query("quartile == 50 and height_m == 1000")
    true_mk2_m = A * 1000 ** (8 / 3)
    for _, cell in cells.query("season != 'sweeps'").iterrows():
        assert cell.debiased_mk2_m == pytest.approx(true_mk2_m, rel=0.25)
        assert cell.debiased_range_low < true_mk2_m < cell.debiased_range_high
        assert cell.debiased_range_low < cell.debiased_low < cell.debiased_high
        assert cell.debiased_high < cell.debiased_range_high


def test_the_table_and_the_report_lead_to_the_range_and_show_the_fit(built):
    for name in ("table1.md", "report.html"):
        text = " ".join((built / name).read_text("utf-8").split())
        assert "quote the debiased range" in text
        assert "monitor stands 7.4 times higher" in text
    assert sorted(path.parent.name for path in built.glob("*/layer.png")) == [
        "monitor",
        "radiometer",
    ]


def test_a_forecast_has_the_layer_of_its_estimate(built):
    summaries = {
        name: json.loads((built / name / "summary.json").read_bytes())
        for name in ("monitor", "radiometer")
    }
    monitor, radiometer = (
        {name: summary["layer"][name]["value"] for name in ("thickness_m", "outer_scale_m")}
        for summary in summaries.values()
    )
    only = forecast(built, "radiometer")
    assert radiometer.items() <= only.items()
    assert forecast(built, "radiometer", "--outer-scale", 77)["outer_scale_m"] == 77

    paper = forecast(built, "monitor")
    assert (paper["thickness_m"], paper["outer_scale_m"]) == (None, None)
    assert paper["debiased_layer"] == monitor
    median = next(r for r in paper["quartiles"] if (r["quartile"], r["height_m"]) == (50, 1000))
    layer = ("--thickness", monitor["thickness_m"], "--outer-scale", monitor["outer_scale_m"])
    strength = ("--strength", median["debiased_strength_mk2_m"], "--height", 1000)
    alone = json.loads(wetsky(*HORNS, *strength, *layer, "--json").stdout)
    assert median["debiased_rms_mk"] == pytest.approx(alone["rms_mk"], rel=1e-6)


def test_the_papers_chile_says_what_its_conversion_does():
    assert "9 µm/mK makes these 2.7 times higher" in wetsky(*HORNS, "--season", "chile-1996").stdout
    assert "9 µm/mK" not in wetsky(*HORNS, "--season", "pole-1996").stdout


def test_the_debiased_estimate_has_todays_spectroscopy_unless_a_factor_is_given(tmp_path):
    default, stated = (fit_season(tmp_path, GIVEN | keys) for keys in ({}, {"um_per_mk": 9}))
    assert default.summary["quartiles"] == stated.summary["quartiles"]
    assert stated.summary["debiased"]["conversion"] == {"um_per_mk": 9, "source": "fixed"}
    today = default.summary["debiased"]["conversion"]
    assert today == {"um_per_mk": pytest.approx(6.7 / 0.275, rel=0.02), "source": "am"}
    low, high = (each.debiased.quartiles["A_mk2_m53"].value for each in (default, stated))
    assert high / low == pytest.approx([(today["um_per_mk"] / 9) ** 2] * 3)
    assert default.summary["warnings"] == []


def test_a_monitor_with_no_site_is_told_which_was_assumed(tmp_path):
    keys = GIVEN | GEOMETRY | {"instrument": "phase-monitor"}
    (warning,) = fit_season(tmp_path, keys).summary["warnings"]
    assert "assumes Chajnantor's 24.5 µm/mK" in warning
    at_pole = fit_season(tmp_path, keys | {"site": "pole"}).summary
    assert at_pole["warnings"] == []
    assert at_pole["debiased"]["conversion"]["um_per_mk"] == um_per_mk("pole", 40)


def test_the_table_says_that_a_range_from_given_quartiles_lacks_the_weather(built, tmp_path):
    (tmp_path / "w.toml").write_text(tomlkit.dumps({"seasons": {"given": GIVEN}}))
    wetsky("run", tmp_path / "w.toml")
    table = (tmp_path / "products/table1.md").read_text("utf-8")
    assert "The ranges of given leave out the weather" in table
    assert "leave out the weather" not in (built / "table1.md").read_text("utf-8")


def test_quartiles_cannot_measure_the_shape_so_their_range_spans_the_priors(tmp_path):
    result = fit_season(tmp_path, GIVEN)
    assert result.summary["layer"]["source"] == "assumed"
    least, assumed, most = (
        monitor_coefficient(**GEOMETRY, thickness_m=thickness_m, outer_scale_m=outer_scale_m)
        for thickness_m, outer_scale_m in ((2000, None), (500, None), (100, 300))
    )
    below, above = np.exp(result.debiased.layer_margins[0, 0])
    # A thinner layer loses less to the quadratic, which takes back a little of each factor.
    assert 0.6 < below / (assumed / least) < 1.1
    assert 0.6 < above / (most / assumed) < 1.1
