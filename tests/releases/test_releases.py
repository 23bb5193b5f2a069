"""What an earlier release wrote, and a program written against it, still work.

Each folder here was made by the release of its name, from synthetic data. The figures, the report
and the larger intermediates are left out for their size, as if deleted.
"""

import json
import shutil
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

import wetsky as package
from tests.command import wetsky
from tests.site import Site, tree_bytes
from wetsky.store.intermediates import Store
from wetsky.store.publish import PUBLISHED_KEY
from wetsky.workflow.ownership import OWNER_KEY


@dataclass(frozen=True)
class Release:
    folder: Path

    @property
    def seasons(self):
        return list(tomllib.loads((self.folder / "site.toml").read_text("utf-8"))["seasons"])

    @property
    def tolerance(self):
        return TOLERANCES.get(self.folder.name, 1e-5)

    def tolerance_of(self, season, column):
        if season == RADIOMETER:
            return RADIOMETER_TOLERANCE
        slab = (rtol for start, rtol in SLAB_COLUMNS.items() if column.startswith(start))
        return max([self.tolerance, *slab])


RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/site.toml"))
# The reductions have been refined since, by far less than any result's uncertainty.
TOLERANCES = {"5971bce": 2e-3}
# Intervals were too narrow, the structure fit was biased, and short files hid their mains line.
CORRECTED = {
    "5971bce": {"low", "high", "wind_mps", "exponent", "noise_um"}
    | {"mains_hz", "mains_rms_mk", "spectrum.csv"}
}
# Columns that rest on the spectra of a frozen slab, which are now summed in another way. The wind's
# fit no longer favours a layer of 500 m, which lowers these winds by up to 18%.
SLAB_COLUMNS = {"wind_mps": 0.2, "exponent": 2e-3, "debiased": 0.01}
TO_TODAYS_CONVERSION = (9 / 24.5) ** 2  # which a debiased A has unless `um_per_mk` is given
# A radiometer's level comes from all its lags now. This one has two hours of data.
RADIOMETER, RADIOMETER_TOLERANCE = "valley", 0.2
RADIOMETER_PRINTED = [*range(49, 64), *range(73, 76), *range(117, 135)]  # in script.json


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return Release(request.param)


@pytest.fixture
def site(release, tmp_path):
    folder = shutil.copytree(release.folder, tmp_path / "site")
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
    assert tree_bytes(site.folder / "raw") == tree_bytes(release.folder / "raw")

    old = release.folder / "products"
    corrected = CORRECTED.get(release.folder.name, set())
    for path in (path for path in old.rglob("*.csv") if path.name not in corrected):
        before, now = pd.read_csv(path), pd.read_csv(site.products / path.relative_to(old))
        seasons = before.get("season", [path.parent.name] * len(before))
        assert len(before) == len(now)
        assert set(before) <= set(now)
        for season, rows in before.groupby(seasons).groups.items():
            for column in before.columns.difference(list(corrected)):
                expected = before.loc[rows, column]
                if season == "chile" and column.startswith("debiased_") and expected.dtype == float:
                    expected = expected * (1 if column.endswith("_um") else TO_TODAYS_CONVERSION)
                pd.testing.assert_series_equal(
                    now.loc[rows, column],
                    expected,
                    rtol=release.tolerance_of(season, column),
                    atol=0,
                    obj=f"{path}: {season}: {column}",
                )
    for season in release.seasons:
        before = json.loads((old / season / "summary.json").read_bytes())
        assert before.keys() <= site.summary(season).keys()
        assert before["settings"].keys() <= site.summary(season)["settings"].keys()


def drop_notes(site):
    for key in (OWNER_KEY, PUBLISHED_KEY):
        Store(site.products).path(key).unlink(missing_ok=True)


def set_products_aside(site):
    site.products.rename(site.store / ".0badc0de-1-0123456789ab.last-good")


def spoil_a_product(site):
    (site.products / "table1.csv").write_text("of the build that was going in file by file")


@pytest.mark.parametrize("kill", [drop_notes, set_products_aside, spoil_a_product])
@pytest.mark.long
def test_a_folder_that_its_killed_run_left_is_recognised_and_users_files_stay(site, kill):
    mine = ["notes.txt", "pole/notes.txt"]
    for name in mine:
        (site.products / name).write_text("mine")
    kill(site)
    site.edit('um_per_mk = "am"', "um_per_mk = 8")
    site.wetsky("run")
    site.wetsky("verify")
    assert [site.bytes()[name] for name in mine] == [b"mine", b"mine"]


def test_another_workflow_may_not_replace_its_build(site):
    other = site.folder / "other.toml"
    other.write_text('[seasons.given]\ninstrument = "chajnantor-sti"\nquartiles = [1, 2, 3]\n')
    before = site.bytes()
    assert "another workflow's build" in wetsky("run", other, expect=2).stderr
    assert site.bytes() == before


def test_its_manifest_is_repeated(release, site, tmp_path):
    manifest = site.products / "manifest.json"
    wetsky("repeat", manifest, "--data", site.folder, "--out", tmp_path / "again", expect=1)
    before, now = (pd.read_csv(f / "table1.csv") for f in (site.products, tmp_path / "again"))
    # It is repeated as it was made: with the assumed layer, and the paper's conversion for both.
    for column in before.columns.intersection(["strength_mk2_m", "debiased_mk2_m"]):
        for season, found, value in zip(before.season, now[column], before[column], strict=True):
            assert found == pytest.approx(value, rel=release.tolerance_of(season, column))
    assert now.synthetic.all()


def test_its_products_open_and_give_forecasts_as_they_are(release, site):
    products = package.load(site.products)
    assert set(products.table1.season) == set(release.seasons)
    assert len(products.series("pole")) == products.summary("pole")["n_used"] == 3
    horns = ("interferometer", "--diameter", 0.187, "--gap", 0, "--time", 100, "--json")
    for season in release.seasons:
        done = wetsky("predict", *horns, "--season", season, "--products", site.products)
        table = products.table1.query("season == @season").strength_mk2_m
        strengths = [row["strength_mk2_m"] for row in json.loads(done.stdout)["quartiles"]]
        assert sorted(strengths) == pytest.approx(sorted(table))


@pytest.mark.long
def test_its_program_prints_the_same(release, site):
    done = subprocess.run([sys.executable, "script.py"], cwd=site.folder, capture_output=True)
    assert not done.returncode, done.stderr.decode()
    printed = json.loads((release.folder / "script.json").read_bytes())
    for index, (now, before) in enumerate(zip(json.loads(done.stdout), printed, strict=True)):
        of_radiometer = RADIOMETER in release.seasons and index in RADIOMETER_PRINTED
        rel = RADIOMETER_TOLERANCE if of_radiometer else release.tolerance
        assert now == pytest.approx(before, rel=rel), index


def test_a_stated_conversion_is_no_change_of_setting(site):
    site.edit("[seasons.chile]", "[seasons.chile]\num_per_mk = 9")
    assert "setting changed" not in site.wetsky("status").stdout
