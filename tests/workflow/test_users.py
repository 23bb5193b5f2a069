"""Group folders and closed ones, with real other users."""

import os
import shutil
import stat

import pytest

from tests.command import wetsky
from tests.folders import (
    ALICE,
    BOB,
    GROUP,
    MEDIAN_UM,
    MEDIAN_WITHOUT_FEB_UM,
    as_user,
    median_um,
    needs_root,
    rms_log,
)

pytestmark = needs_root


def give(top, user, folder_mode=0o755):
    for path in (top, *top.rglob("*")):
        os.chown(path, user, GROUP)
        path.chmod(folder_mode if path.is_dir() else folder_mode & 0o666)


def access(top):
    found = {str(path.relative_to(top)): path.stat() for path in (top, *top.rglob("*"))}
    return {name: (status.st_gid, stat.filemode(status.st_mode)) for name, status in found.items()}


def subfolder(site, name, user, mode):
    (site.products / name).mkdir()
    (site.products / name / "notes.txt").write_text("mine")
    give(site.products / name, user)
    (site.products / name).chmod(mode)
    return site.products / name


def test_an_unreadable_folder_stops_a_rebuild_and_is_rejected_by_a_first_build(open_months):
    site = open_months
    give(site.folder, ALICE)
    (site.folder / "raw/feb").chmod(0)
    assert "raw/feb: Permission denied" in site.wetsky("run", hook=as_user(ALICE), expect=1).stderr
    assert median_um(site) == MEDIAN_UM
    shutil.rmtree(site.products)
    assert "raw/feb: Permission denied" in site.wetsky("run", hook=as_user(ALICE), expect=3).stderr
    assert median_um(site) == MEDIAN_WITHOUT_FEB_UM
    site.edit("files =", 'exclude = ["raw/feb/*.csv"]\nfiles =')
    assert "raw files missing: raw/feb" in site.wetsky("status", hook=as_user(ALICE)).stdout


def test_a_second_user_is_told_what_is_needed_and_then_both_can_run(open_months):
    site = open_months
    give(site.folder, ALICE)
    site.folder.chmod(0o775)
    (site.folder / "raw/mar/1.csv").write_text(rms_log(20, 1000))
    message = site.wetsky("run", hook=as_user(BOB), expect=1).stderr
    assert "Permission denied" in message
    assert f"belongs to user {ALICE} and group {GROUP}, with mode drwxr-xr-x" in message
    assert f"`chmod -R g+rwX {site.folder}/.wetsky`" in message

    give(site.folder / ".wetsky", ALICE, 0o775)
    assert (
        f"`chmod g+rwX {site.products}`" in site.wetsky("run", hook=as_user(BOB), expect=1).stderr
    )
    give(site.products, ALICE, 0o2770)
    (site.products / "report.html").chmod(0o644)
    before = access(site.products)
    site.wetsky("run", hook=as_user(BOB, umask=0o077))
    assert (median_um(site), access(site.products)) == (420, before)
    (site.products / "table1.csv").unlink()
    site.wetsky("run", hook=as_user(ALICE))
    assert access(site.products) == before
    assert "Dropped 0" not in site.wetsky("clean", hook=as_user(ALICE)).stdout


@pytest.mark.parametrize(("owner", "mode"), [(ALICE, 0o555), (BOB, 0o755), (BOB, 0o700)])
def test_a_read_only_or_a_colleagues_subfolder_stays_as_it_is(open_months, owner, mode):
    site = open_months
    give(site.folder, ALICE, 0o2775)
    folder = subfolder(site, "plots", owner, mode)
    (site.products / "s").chmod(0o2555 if owner == ALICE else 0o2775)
    good, before = site.bytes(), access(site.products)
    for _ in range(2):
        (site.products / "s/series.csv").write_text("edited")
        site.wetsky("run", hook=as_user(ALICE))
        assert (site.bytes(), access(site.products)) == (good, before)
    assert {path.stat().st_uid for path in (folder, folder / "notes.txt")} == {owner}
    assert not list(site.store.glob("scratch/products/*"))


def test_a_kill_while_replacing_file_by_file_is_mended_by_the_next_run(open_months):
    site = open_months
    give(site.folder, ALICE, 0o2775)
    subfolder(site, "plots", BOB, 0o700)
    site.edit("seasons.s", "seasons.t")
    dying = site.hook("event == 'os.rename' and path.endswith('table1.csv')", "os._exit(9)")
    site.wetsky("run", hook=as_user(ALICE) + dying, expect=9)
    site.wetsky("run", hook=as_user(ALICE))
    site.wetsky("verify")
    assert {path.name for path in site.products.iterdir() if path.is_dir()} == {"plots", "t"}


def test_a_colleagues_closed_season_folder_blocks_no_run(open_months):
    site = open_months
    give(site.folder, ALICE, 0o2775)
    give(site.products / "s", BOB)
    good = site.bytes()
    for _ in range(2):
        (site.products / "s/series.csv").write_text("edited")
        site.wetsky("run", hook=as_user(ALICE))
        assert site.bytes() == good


@pytest.mark.long
def test_the_reference_fault(samples, open_months):
    folder = shutil.copytree(
        samples.parent / "faults/unreadable-subfolder", open_months.folder / "reference"
    )
    give(folder, ALICE)
    (folder / "raw/feb").chmod(0)
    done = wetsky("run", "w.toml", cwd=folder, hook=as_user(ALICE), expect=3)
    assert "raw/feb: Permission denied" in done.stderr
