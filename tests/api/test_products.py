"""`load`, and forecasts from products."""

import json
import os
import shutil
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from astropy import units as u

import wetsky
from tests.api.test_predict import HORNS, LONG, RECEIVER
from tests.command import wetsky as command
from tests.site import Site
from tests.skies import log_bytes
from wetsky.report.csv_tables import _sorted_and_thinned

FIRST_RELEASE = Path(__file__).parents[1] / "releases/5971bce/products"
PREDICT = ("predict", "interferometer", "--diameter", 0.187, "--time", 100, "--season", "mine")


@pytest.fixture
def alone(notebook, tmp_path):
    return shutil.copytree(notebook.products, tmp_path / "from a colleague")


def as_noisy_as(rms):
    return replace(LONG, bandwidth=1 * u.MHz, system_temperature=rms * 1e4)


def test_products_load_as_frames(alone):
    products = wetsky.load(alone)
    series = products.series("mine")
    assert (series.index[1:] - series.index[:-1] == pd.Timedelta(minutes=10)).all()
    assert str(series.index.tz) == "UTC"
    assert series.rms_um.median() == pytest.approx(
        products.summary("mine")["quartiles"]["rms_um"][1]
    )
    assert len(products.table1) == 9
    assert "SYNTHETIC" in repr(products)
    with pytest.raises(wetsky.UsageError, match="choose from mine"):
        products.series("../mine")


def test_odd_names_survive_and_the_tables_frequency_is_undone(tmp_path):
    names = ["007", "NA", "=A1"]
    keys = 'instrument = "chajnantor-sti"\nquartiles = [136, 300, 624]\n'
    keys += "site = { altitude_m = 2100, pwv_mm = 5 }\n"
    table = "[table]\nfrequency_ghz = 150\nthickness_m = [900, 300]\nheights_m = [2000, 700]\n"
    site = Site.made(tmp_path, table + "".join(f'[seasons."{name}"]\n{keys}' for name in names))
    site.wetsky("run")
    products = wetsky.load(site.products)
    assert products.seasons == names
    assert products.series("NA").empty
    at_90_ghz = replace(LONG, frequency=90 * u.GHz)
    built, direct = (
        wetsky.forecast(HORNS, at_90_ghz, "=A1", **source).quartiles
        for source in ({"products": products}, {"workflow": site.workflow})
    )
    assert built["height"].value.tolist() == [2000] * 3 + [700] * 3
    assert built["rms"].value == pytest.approx(direct["rms"].value, rel=1e-8)


def test_a_damaged_product_is_named(alone):
    products = wetsky.load(alone)
    (alone / "mine/series.csv").write_text("time,rms_um\n2020-01-01T00:00:00,1\n")
    with pytest.warns(wetsky.WetskyWarning, match=r"series\.csv differs from the manifest"):
        products.series("mine")
    (alone / "manifest.json").unlink()
    (alone / "mine/summary.json").write_text("{")
    with pytest.raises(wetsky.WetskyError, match=r"summary\.json is damaged"):
        wetsky.forecast(HORNS, LONG, "mine", products=alone)
    (alone / "table1.csv").write_text("")
    with pytest.raises(wetsky.WetskyError, match=r"table1\.csv is damaged"):
        wetsky.load(alone)


@pytest.mark.parametrize(("season", "source"), [("mine", None), ("chile", FIRST_RELEASE)])
def test_time_is_counted_from_the_products_alone(alone, season, source):
    source = source or alone
    rms_um = wetsky.load(source).series(season).rms_um
    median = wetsky.forecast(HORNS, LONG, season, products=source).quartiles["rms"][4]
    for factor in (0.9, 1.03, 1.2):
        found = wetsky.forecast(HORNS, as_noisy_as(factor * median), season, products=source)
        quieter = (rms_um < factor * rms_um.median()).mean()
        assert found.receiver_dominates["fraction"][1] == pytest.approx(quieter)


def test_the_first_releases_sweeps_are_counted_too():
    median = wetsky.forecast(HORNS, LONG, "pole", products=FIRST_RELEASE).quartiles["rms"][4]
    found = wetsky.forecast(HORNS, as_noisy_as(1.2 * median), "pole", products=FIRST_RELEASE)
    # Its three powers are 0.43, 1 and 1.99 of their median.
    assert found.receiver_dominates["fraction"][1] == pytest.approx(2 / 3)
    assert found.estimate == "paper"


def test_a_long_season_is_thinned_without_moving_any_fraction():
    random = np.random.default_rng(0)
    samples = random.lognormal(size=50_000)
    weights = np.where(samples > 1, 10.0, 1.0)
    strengths, shares = _sorted_and_thinned(samples, weights)
    for threshold in (0.1, 1, 3, 20):
        exact = np.average(samples < threshold, weights=weights)
        assert shares[strengths < threshold].sum() == pytest.approx(exact, abs=6e-4)


def test_the_last_good_build_serves_and_says_how_old_it_is(notebook, tmp_path):
    site = notebook.copy(tmp_path / "site")
    three_days_ago = time.time() - 72 * 3600
    for path in site.products.rglob("*"):
        os.utime(path, (three_days_ago, three_days_ago))
    current = wetsky.forecast(HORNS, RECEIVER, "mine", workflow=site.workflow)
    assert current.age.to_value(u.day) == pytest.approx(3, abs=0.01)

    site.edit('"phase.csv"', '"phase.csv"\num_per_mk = 20')
    with pytest.warns(wetsky.WetskyWarning, match="last good build, and its settings"):
        stale = wetsky.forecast(HORNS, RECEIVER, "mine", workflow=site.workflow)
    assert all(stale.quartiles["rms"] == current.quartiles["rms"])

    (site.folder / "phase.csv").write_bytes(log_bytes(0, count=4 * 3600 + 1))
    done = command(*PREDICT, "--workflow", site.workflow)
    assert "The build is 3 days old" in done.stdout
    assert "OUT OF DATE" in done.stdout
    assert "its raw files have changed" in done.stderr

    (site.folder / "phase.csv").unlink()
    found = json.loads(command(*PREDICT, "--workflow", site.workflow, "--json").stdout)
    assert "a run would now fail" in found["build"]["out_of_date"]
