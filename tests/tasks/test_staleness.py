"""Exactly the stale work reruns, and status, verify and clean tell the truth."""

import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

import wetsky
from tests.site import finished, tree_bytes
from wetsky.store.code_digest import reached_modules

READING = ("ReduceSweeps", "PhaseLog", "reduce_day")
NO_RAW_READ = {"condition": "event == 'open' and '/raw/' in path", "action": "os._exit(99)"}


def raw_work(site):
    return sorted((kind, subject) for kind, subject, *_ in site.steps_made() if kind in READING)


def test_touched_files_rerun_nothing_and_then_are_not_even_opened(site):
    before = {path: path.stat().st_mtime_ns for path in site.products.rglob("*")}
    for path in site.folder.glob("raw/*/*"):
        path.touch()
    assert "nothing would rerun" in site.wetsky("status", "--check").stdout
    assert "Up to date" in site.wetsky("run").stdout
    site.wetsky("run", hook=site.hook(**NO_RAW_READ))
    assert not site.work()
    assert before == {path: path.stat().st_mtime_ns for path in site.products.rglob("*")}


def test_a_new_night_reruns_that_night_and_status_says_so_without_acting(site):
    site.add_sweeps(3)
    before, untouched = (
        tree_bytes(site.folder),
        (site.products / "chile/cdf.png").stat().st_mtime_ns,
    )
    printed = site.wetsky("status").stdout
    assert "pole: raw files new: raw/pole/3.h5" in printed
    assert " 1  reduce sweep files" in printed
    site.wetsky("status", "--check", expect=1)
    assert tree_bytes(site.folder) == before
    site.wetsky("run")
    made = site.steps_made()
    assert [subject for kind, subject, *_ in made if kind in READING] == ["raw/pole/3.h5"]
    assert "chile" not in {subject for _, subject, *_ in made}
    assert site.summary("pole")["n_used"] == 4
    assert (site.products / "chile/cdf.png").stat().st_mtime_ns == untouched


def test_a_new_log_reduces_only_its_day_and_equals_a_build_from_nothing(logs, next_night):
    logs.add_log(3)
    logs.wetsky("run")
    assert raw_work(logs) == [("PhaseLog", "raw/chile/3.csv"), ("reduce_day", "2000-01-04")]
    assert logs.bytes() == next_night


def test_changed_contents_rerun_under_the_same_size_and_time(logs):
    logs.wetsky("run")  # so that the copy's stamps are on record
    path, before = logs.folder / "raw/chile/1.csv", logs.summary("chile")
    status, lines = path.stat(), path.read_bytes().split(b"\n")
    lines[300] = lines[300][:-5] + (b"1" if lines[300][-5:-4] == b"0" else b"0") + lines[300][-4:]
    with path.open("r+b") as file:
        file.write(b"\n".join(lines))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert path.stat().st_size == status.st_size
    assert "raw file changed: raw/chile/1.csv" in logs.wetsky("verify", expect=1).stdout
    logs.wetsky("run")
    assert raw_work(logs) == [("PhaseLog", "raw/chile/1.csv"), ("reduce_day", "2000-01-02")]
    assert logs.summary("chile") != before
    logs.wetsky("verify")


def test_fit_and_table_settings_reread_no_raw_data(site):
    site.wetsky("run")
    before = pd.read_csv(site.products / "table1.csv").query("height_m == 1000")
    site.edit("um_per_mk = 9", "um_per_mk = 18")
    site.edit("correction = 1.3", "correction = 2.6")
    site.edit("[seasons.pole]", "[table]\nheights_m = [1000]\n[seasons.pole]")
    assert "seasons.chile.um_per_mk from 9 to 18" in site.wetsky("status").stdout
    site.wetsky("run", hook=site.hook(**NO_RAW_READ))
    assert raw_work(site) == []
    after = pd.read_csv(site.products / "table1.csv")
    ratios = after.strength_mk2_m.to_numpy() / before.strength_mk2_m.to_numpy()
    assert ratios == pytest.approx([2] * 3 + [0.25] * 3)


def test_changed_reduction_code_reruns_what_it_affects(site, tmp_path):
    shutil.copytree(Path(wetsky.__file__).parent, tmp_path / "code/wetsky")
    source = tmp_path / "code/wetsky/kinds/sweep/reduce/mains.py"
    source.write_text(source.read_text() + "EDITED = True\n")
    changed = {"PYTHONPATH": str(tmp_path / "code")}
    assert "code changed" in site.wetsky("status", env=changed).stdout
    site.wetsky("run", env=changed)
    assert raw_work(site) == [("ReduceSweeps", f"raw/pole/{day}.h5") for day in range(3)]


def test_the_keys_of_raw_reading_cover_its_code_and_not_the_figures():
    sweeps = reached_modules("wetsky.kinds.sweep.file_record")
    days = reached_modules("wetsky.kinds.phase.reduce.day")
    assert {"wetsky.kinds.sweep.reduce.cuts", "wetsky.kinds.sweep.read.file"} <= sweeps - days
    assert {"wetsky.kinds.phase.reduce.wind_fit", "wetsky.kinds.phase.reduce.cuts"} <= days - sweeps
    later = (".report.", ".estimate.", ".heights.", ".diagnostics.warnings")
    assert not any(part in name for part in later for name in sweeps | days)


def test_removed_files_and_seasons_leave_the_products_but_the_users_files_stay(site):
    (site.folder / "raw/chile/1.csv").unlink()
    site.workflow.write_text(
        "[seasons.chile]" + site.workflow.read_text().split("[seasons.chile]")[1]
    )
    (site.products / "notes").mkdir()
    (site.products / "notes/mine.txt").write_text("mine")
    site.wetsky("run")
    assert raw_work(site) == []
    assert "2000-01-02" not in (site.products / "chile/series.csv").read_text()
    assert not (site.products / "pole").exists()
    assert (site.products / "notes/mine.txt").read_text() == "mine"


def test_deleted_and_edited_products_are_reported_and_restored(logs):
    good = logs.bytes()
    (logs.products / "chile/cdf.pdf").unlink()
    (logs.products / "table1.csv").write_text("edited")
    for command, code in (("verify", 1), ("status", 0)):
        printed = logs.wetsky(command, expect=code).stdout
        assert "product missing: chile/cdf.pdf" in printed
        assert "product changed: table1.csv" in printed
    logs.wetsky("run")
    assert logs.bytes() == good
    (logs.products / "manifest.json").write_text("{")
    logs.wetsky("run")
    assert logs.bytes() == good
    assert not logs.work()


def test_clean_drops_only_the_unused_and_never_beside_a_build(logs):
    (logs.folder / "raw/chile/2.csv").unlink()
    process, resume = logs.paused_at("event == 'os.rename'")
    assert "a build is running" in logs.wetsky("clean").stdout
    resume()
    finished(process)
    before = tree_bytes(logs.folder)
    assert "Would drop" in logs.wetsky("clean", "--dry-run").stdout
    assert tree_bytes(logs.folder) == before
    logs.wetsky("clean")
    gone = before.keys() - tree_bytes(logs.folder).keys()
    assert any("/steps/" in name for name in gone)
    assert all(name.startswith(".wetsky/") for name in gone)
    logs.work()
    logs.edit("um_per_mk = 9", "um_per_mk = 9\nmin_coverage = 0.9")
    logs.wetsky("run")
    assert "PhaseLog" not in logs.work()


@pytest.mark.parametrize(
    "stored",
    ["products/manifest.json", "products/chile/summary.json", ".wetsky/products/store.json"],
)
def test_a_newer_format_is_refused_with_advice(logs, stored):
    path = logs.folder / stored
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 2}))
    before = tree_bytes(logs.folder)
    assert "upgrade wetsky" in logs.wetsky("run", expect=1).stderr
    assert tree_bytes(logs.folder) == before
