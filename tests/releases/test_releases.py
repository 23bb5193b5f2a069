"""What an earlier release wrote, and a program written against it, still work.

Each folder here was made by the release of its name, from synthetic data. The figures, the report
and the larger intermediates are left out for their size, as if deleted.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import wetsky as package
from tests.command import wetsky
from tests.site import Site, tree_bytes

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/site.toml"))
SEASONS = ("given", "pole", "chile")
# The reductions have been refined since, by far less than any result's uncertainty.
CLOSE = 2e-3
# Intervals were too narrow, the structure fit was biased, and short files hid their mains line.
CORRECTED = ["low", "high", "wind_mps", "exponent", "noise_um", "mains_hz", "mains_rms_mk"]


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def site(release, tmp_path):
    folder = shutil.copytree(release, tmp_path / "site")
    (folder / ".wetsky").mkdir()
    (folder / "intermediates").rename(folder / ".wetsky/products")
    return Site(folder)


def test_its_folder_is_checked_rebuilt_and_cleaned_with_the_same_results(release, site):
    differences = site.wetsky("verify", expect=1).stdout.splitlines()[:-1]
    assert all(line.endswith((".png", ".pdf", ".html")) for line in differences), differences
    assert "code changed" in site.wetsky("status").stdout
    site.wetsky("run")
    site.wetsky("clean")
    site.wetsky("verify")
    assert tree_bytes(site.folder / "raw") == tree_bytes(release / "raw")

    for name in ("table1.csv", *(f"{s}/{t}.csv" for s in SEASONS for t in ("series", "cdf"))):
        before, now = (pd.read_csv(folder / "products" / name) for folder in (release, site.folder))
        assert set(before) <= set(now)
        same = before.columns.difference(CORRECTED)
        pd.testing.assert_frame_equal(now[same], before[same], rtol=CLOSE)
    for season in SEASONS:
        before = json.loads((release / "products" / season / "summary.json").read_bytes())
        assert before.keys() <= site.summary(season).keys()
        assert before["settings"].keys() <= site.summary(season)["settings"].keys()


def test_its_manifest_is_repeated(release, site, tmp_path):
    manifest = site.products / "manifest.json"
    wetsky("repeat", manifest, "--data", site.folder, "--out", tmp_path / "again", expect=1)
    before, now = (pd.read_csv(f / "table1.csv") for f in (site.products, tmp_path / "again"))
    assert now.strength_mk2_m.tolist() == pytest.approx(before.strength_mk2_m.tolist(), rel=CLOSE)
    assert now.synthetic.all()


def test_its_products_open_and_give_forecasts_as_they_are(site):
    products = package.load(site.products)
    assert set(products.table1.season) == set(SEASONS)
    assert len(products.series("pole")) == products.summary("pole")["n_used"] == 3
    horns = ("interferometer", "--diameter", 0.187, "--gap", 0, "--time", 100, "--json")
    for season in SEASONS:
        done = wetsky("predict", *horns, "--season", season, "--products", site.products)
        table = products.table1.query("season == @season").strength_mk2_m
        strengths = [row["strength_mk2_m"] for row in json.loads(done.stdout)["quartiles"]]
        assert sorted(strengths) == pytest.approx(sorted(table))


def test_its_program_prints_the_same(release, site):
    done = subprocess.run([sys.executable, "script.py"], cwd=site.folder, capture_output=True)
    assert not done.returncode, done.stderr.decode()
    printed = json.loads((release / "script.json").read_bytes())
    assert json.loads(done.stdout) == pytest.approx(printed, rel=CLOSE)
