"""Cluster file systems, simulated on a local disk by replacing system calls."""

import shutil

import pytest

from tests import folders
from tests.command import start, wetsky
from tests.folders import ANOTHER_NODE, LOCKS_ON_ONE_NODE, NO_EXCHANGE, median_um, rms_log
from tests.site import Site, finished, wait_for

POOREST = (
    folders.LOCKS_REFUSED + folders.FOLDER_SYNC_REFUSED + folders.NO_LINKS_OR_MODES + NO_EXCHANGE
)


def paused(site, condition, *command, hook=LOCKS_ON_ONE_NODE, count=1):
    """A command that has reached the condition, and a function that lets it finish."""
    flag = site.folder.with_name("paused")
    wait = f"[time.sleep(0.02) for _ in iter(lambda: os.path.exists('{flag}'), False)]"
    pausing = site.hook(condition, f"os.symlink('.', '{flag}') or {wait}", count)
    process = start(*(command or ("run", site.workflow)), hook=hook + pausing)
    wait_for(lambda: flag.exists() or process.poll() is not None)
    assert process.poll() is None, process.communicate()
    return lambda: flag.unlink() or finished(process)


def test_every_command_works_without_locks_folder_syncs_links_or_exchanges(months, tmp_path):
    (months.products / "notes.txt").write_text("mine")
    (tmp_path / "new.csv").write_text(rms_log(20, 1000))
    months.wetsky("ingest", "s", tmp_path / "new.csv", hook=POOREST)
    months.wetsky("run", hook=POOREST)
    assert "Dropped" in months.wetsky("clean", hook=POOREST).stdout
    months.wetsky("verify")
    assert (median_um(months), months.bytes()["notes.txt"]) == (420, b"mine")
    wetsky("table1", "--out", tmp_path / "table1", hook=POOREST)


@pytest.mark.parametrize(
    ("condition", "count", "exchange"),
    [
        ("event == 'open' and writing and 'scratch/products/' in path", 2, ""),
        ("event == 'os.rename' and path.endswith('site/products')", 1, NO_EXCHANGE),
        ("event == 'os.rename' and 'scratch/products/' in path", 1, NO_EXCHANGE),
    ],
    ids=["while staging", "after its last look", "between two renames"],
)
def test_a_slow_node_neither_tears_nor_undoes_a_later_build(months, condition, count, exchange):
    (months.products / "notes.txt").write_text("mine")
    for name in ("table1.csv", "s/series.csv"):
        (months.products / name).unlink()
    finish = paused(months, condition, hook=LOCKS_ON_ONE_NODE + exchange, count=count)
    (months.folder / "raw/mar/1.csv").write_text(rms_log(20, 1000))
    months.wetsky("run", hook=ANOTHER_NODE + exchange)
    newer = months.bytes()
    finish()
    assert months.bytes() == newer
    assert (median_um(months), newer["notes.txt"]) == (420, b"mine")
    assert not list(months.store.rglob("*.partial"))


def test_cleaning_on_another_node_costs_a_running_build_only_time(months):
    good = months.bytes()
    (months.products / "table1.csv").unlink()
    finish = paused(months, "event == 'open' and '/steps/' in path and inside('workflow/build')")
    (months.folder / "raw/jan/0.csv").rename(months.folder / "aside")
    assert "Dropped 0" not in months.wetsky("clean", hook=ANOTHER_NODE).stdout
    (months.folder / "aside").rename(months.folder / "raw/jan/0.csv")
    finish()
    assert months.bytes() == good


def test_a_node_whose_cache_hides_anothers_results_makes_them_itself(months):
    good = months.bytes()
    shutil.rmtree(months.folder / ".wetsky")
    shutil.rmtree(months.products)
    hook = LOCKS_ON_ONE_NODE + NO_EXCHANGE + folders.ABSENCE_CACHED
    finish = paused(months, "inside('store/making') and 'scratch' in path", hook=hook)
    months.wetsky("run", hook=ANOTHER_NODE)
    finish()
    assert months.bytes() == good


@pytest.mark.parametrize(
    "condition",
    ["event == 'os.rename' and 'draft' in path", "event == 'open' and '.partial' in path"],
    ids=["the workflow", "a copy"],
)
def test_two_ingests_on_two_nodes_lose_nothing(tmp_path, condition):
    site = Site(tmp_path / "site")
    for day, name in enumerate("ab"):
        (tmp_path / f"{name}.csv").write_text(rms_log(day, 100))
    keys = ("--instrument", "chajnantor-sti")
    first = ("ingest", site.workflow, "a", tmp_path / "a.csv", *keys)
    finish = paused(site, condition, *first, count=1 + ("partial" in condition))
    site.wetsky("ingest", "b", tmp_path / "b.csv", *keys, hook=ANOTHER_NODE)
    site.wetsky("ingest", "a", tmp_path / "a.csv", *keys, hook=ANOTHER_NODE)
    finish()
    assert all(f"[seasons.{name}]" in site.workflow.read_text() for name in "ab")
    assert sorted(path.name for path in site.folder.glob("raw/*/*")) == ["a.csv", "b.csv"]
