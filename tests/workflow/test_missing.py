"""Raw files that have gone never change the products in silence."""

import json
import shutil

import pytest

from tests.command import wetsky
from tests.folders import (
    MEDIAN_UM,
    MEDIAN_WITHOUT_FEB_UM,
    WORKFLOW,
    median_um,
    monthly_site,
    planned,
    rms_log,
)
from tests.site import tree_bytes
from wetsky.errors import WetskyError


def test_a_lost_folder_stops_every_run_until_it_is_accepted(months):
    before = months.bytes()
    assert median_um(months) == MEDIAN_UM
    for path in months.folder.glob("raw/feb/*"):
        path.unlink()
    (months.folder / "raw/feb/NOT_MOUNTED").touch()
    for _ in range(2):
        message = months.wetsky("run", expect=1).stderr
        assert "6 of its 10 files: raw/feb " in message
        assert "--accept-missing" in message
        assert "a run would stop" in months.wetsky("status").stdout
        assert "raw/feb" in months.wetsky("clean", expect=1).stderr
        shutil.rmtree(months.folder / ".wetsky")
    assert months.bytes() == before
    assert "raw/feb/5.csv" in months.wetsky("run", "--accept-missing").stderr
    assert median_um(months) == MEDIAN_WITHOUT_FEB_UM
    assert planned(months.workflow).notices == []


def test_single_files_and_a_folder_of_a_tenth_are_only_named(months):
    shutil.rmtree(months.folder / "raw/mar")
    for number in range(5):
        (months.folder / f"raw/feb/{number}.csv").unlink()
    (notice,) = planned(months.workflow).notices
    assert notice.startswith("s: lost 6 files since the last build: raw/feb/0.csv, ")
    assert notice.endswith("raw/mar/0.csv")


def test_small_folders_that_go_together_count_together(tmp_path):
    site = monthly_site(tmp_path)
    for day in (20, 21):
        (tmp_path / f"raw/disk/{day}").mkdir(parents=True)
        (tmp_path / f"raw/disk/{day}/log.csv").write_text(rms_log(day, 300))
    (tmp_path / "raw/junk").mkdir()
    for name in "abc":
        (tmp_path / f"raw/junk/{name}.csv").write_text(name)
    site.wetsky("run", expect=3)
    shutil.rmtree(tmp_path / "raw/junk")  # rejected files fed nothing
    planned(site.workflow)
    shutil.rmtree(tmp_path / "raw/disk")
    with pytest.raises(WetskyError, match="2 of its 12 files: raw/disk is absent"):
        planned(site.workflow)


@pytest.mark.parametrize("keys", ['"raw/jan/*.csv"', '"raw/**/*.csv"\nexclude = ["raw/feb/*"]'])
def test_a_folder_that_the_user_has_left_out_may_go(months, keys):
    shutil.rmtree(months.folder / "raw/feb")
    months.edit('"raw/**/*.csv"', keys)
    assert planned(months.workflow).notices == []


def test_a_folder_that_moved_is_not_lost(months):
    (months.folder / "raw/feb").rename(months.folder / "raw/february")
    assert planned(months.workflow).notices == []


@pytest.mark.parametrize(
    ("old", "new"), [("seasons.s", "seasons.renamed"), ('"raw/', '"HERE/raw/'), ("", "")]
)
def test_an_edit_does_not_hide_a_loss_behind_a_link(months, old, new):
    shutil.rmtree(months.folder / "raw/feb")
    (months.folder / "raw/feb").symlink_to("/not/mounted")
    months.edit(old, new.replace("HERE", str(months.folder)))
    with pytest.raises(WetskyError, match="raw/feb is absent"):
        planned(months.workflow)


def test_either_of_two_absolute_folders_with_like_names_is_missed(tmp_path):
    patterns = '["HERE/raw/jan/*.csv", "HERE/raw/feb/*.csv"]'
    site = monthly_site(tmp_path, WORKFLOW.replace('"raw/**/*.csv"', patterns))
    site.wetsky("run")
    for month in ("jan", "feb"):
        away = (tmp_path / "raw" / month).rename(tmp_path / "away")
        with pytest.raises(WetskyError, match=f"raw/{month} is absent"):
            planned(site.workflow)
        away.rename(tmp_path / "raw" / month)
    (tmp_path / "raw/jan/1.csv").unlink()
    assert "lost 1 file" in planned(site.workflow).notices[0]


def test_absolute_and_idle_patterns_are_warned_of_and_repeated(tmp_path):
    patterns = '["HERE/raw/**/*.csv", "HERE/disk2/**/*.csv", "raw/fbe/*.csv"]'
    excluded = '["HERE/raw/0.csv", "HERE/raw/jan/1.csv", "HERE/raw/mar/*", "HERE/elsewhere/*"]'
    site = monthly_site(
        tmp_path / "site", WORKFLOW.replace('"raw/**/*.csv"', f"{patterns}\nexclude = {excluded}")
    )
    (site.folder / "raw/0.csv").write_text(rms_log(30, 5000))
    assert f"no file matches {site.folder}/disk2" in site.wetsky("run").stderr
    summary = site.summary("s")
    assert summary["warnings"][:2] == [
        "no file matches disk2/**/*.csv",
        "no file matches raw/fbe/*.csv",
    ]
    assert (summary["n_excluded"], summary["n_used"]) == (3, 32)
    assert "no file matches raw/fbe/*.csv" in (site.products / "report.html").read_text()
    assert not any(str(tmp_path).encode() in contents for contents in site.bytes().values())
    site.wetsky("verify")
    theirs = shutil.copytree(site.folder / "raw", tmp_path / "theirs")
    wetsky("repeat", site.products / "manifest.json", "--data", theirs, "--out", tmp_path / "again")
    assert tree_bytes(tmp_path / "again") == site.bytes()

    site.edit("/raw/**/*.csv", "/raw/jan/**/*.csv")  # narrowed, so that every name changes
    assert not any("feb/" in notice for notice in planned(site.workflow).notices)


def test_the_manifest_tells_an_idle_absolute_pattern_from_one_that_was_in_use(tmp_path):
    patterns = '["HERE/raw/**/*.csv", "HERE/spare/**/*.csv"]'
    site = monthly_site(tmp_path / "idle", WORKFLOW.replace('"raw/**/*.csv"', patterns))
    site.wetsky("run")
    for number in range(5):
        (site.folder / f"raw/feb/{number}.csv").unlink()
    (site.products / "s/summary.json").unlink()
    assert "lost 5 files" in planned(site.workflow).notices[0]  # and no folder of `spare`

    patterns = '["raw/jan/*.csv", "feb/*.csv"]'
    site = monthly_site(tmp_path / "used", WORKFLOW.replace('"raw/**/*.csv"', patterns))
    (site.folder / "raw/feb").rename(site.folder / "feb")
    site.wetsky("run")
    shutil.rmtree(site.folder / "feb")
    site.edit('"feb/', f'"{site.folder}/feb/')
    with pytest.raises(WetskyError, match="feb is absent"):
        planned(site.workflow)


@pytest.mark.long
def test_the_reference_faults(samples, tmp_path):
    def quartiles(folder):
        summary = json.loads((folder / "products/s/summary.json").read_text())
        return pytest.approx(summary["quartiles"]["rms_um"], rel=0.005)

    vanish, typo = (
        shutil.copytree(samples.parent / "faults" / name, tmp_path / name)
        for name in ("raw-files-vanish", "glob-typo")
    )
    wetsky("run", "w.toml", cwd=vanish)
    for path in vanish.glob("raw/feb/*"):
        path.unlink()
    assert "raw/feb" in wetsky("run", "w.toml", cwd=vanish, expect=1).stderr
    assert quartiles(vanish) == [106, 400, 469]
    wetsky("run", "w.toml", "--accept-missing", cwd=vanish)
    assert quartiles(vanish) == [94.2, 100, 106]

    wetsky("run", "w.toml", cwd=typo)
    for name in ("s/summary.json", "report.html"):
        assert "no file matches raw/fbe/*.csv" in (typo / "products" / name).read_text()
    (typo / "w.toml").write_text((typo / "w.toml").read_text().replace("fbe", "feb"))
    wetsky("run", "w.toml", cwd=typo)
    assert quartiles(typo) == [106, 400, 469]
