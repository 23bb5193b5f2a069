import gzip
import json
import tomllib

import pandas as pd
import pytest

from tests.command import wetsky
from tests.site import Site, tree_bytes
from tests.skies import log_bytes, observed, save

CHAJNANTOR = ("--instrument", "chajnantor-sti")


@pytest.fixture
def disk(tmp_path):
    """Logs as they come back from a site."""
    disk = tmp_path / "disk"
    for name, contents in {
        "jan/log.csv": log_bytes(0, 0),
        "feb/log.csv": log_bytes(1, 7200),
        "late.csv.gz": gzip.compress(log_bytes(2, 10800)),
        "zz copy.csv": log_bytes(0, 0),
        ".DS_Store": b"\0",
    }.items():
        (disk / name).parent.mkdir(parents=True, exist_ok=True)
        (disk / name).write_bytes(contents)
    return disk


def test_two_commands_lead_from_a_disk_to_a_column_of_table_1(disk, tmp_path):
    site, before = Site(tmp_path / "new"), tree_bytes(disk)
    said = site.wetsky("ingest", "site [a]", disk, *CHAJNANTOR, "--set", "um_per_mk=am").stdout
    assert "Took 3 files" in said
    assert "2000-01-01T00:00:00 to 2000-01-01T04:00:00 UTC; coverage 75.0%" in said
    assert "Skipped 1 file that" in said
    assert "Skipped 1 hidden file" in said
    assert tree_bytes(disk) == before
    assert set(tree_bytes(site.folder / "raw/site [a]")) == {
        "jan/log.csv",
        "feb/log.csv",
        "late.csv.gz",
    }

    ingested = tree_bytes(site.folder)
    assert "Took 0 files" in site.wetsky("ingest", "site [a]", disk).stdout
    assert tree_bytes(site.folder) == ingested
    site.wetsky("run")
    assert site.summary("site [a]")["n_used"] == 18
    table = pd.read_csv(site.products / "table1.csv")
    assert set(table.season) == {"site [a]"}
    assert set(table.conversion) == {"am"}


def test_comments_are_kept_and_bad_or_clashing_files_refused(disk, tmp_path):
    site = Site(tmp_path)
    original = (
        "# mine\n[seasons.old] # too\ninstrument='chajnantor-sti'\nfiles='old/*'  # and this\n"
    )
    site.workflow.write_text(original)
    (disk / "empty.csv").touch()
    said = site.wetsky(
        "ingest",
        "new",
        disk / "jan/log.csv",
        disk / "feb/log.csv",
        disk / "empty.csv",
        *CHAJNANTOR,
        expect=3,
    ).stdout
    assert "feb/log.csv: the season has other contents under the name log.csv" in said
    assert "empty.csv: " in said
    assert tree_bytes(tmp_path / "raw/new") == {"log.csv": (disk / "jan/log.csv").read_bytes()}
    assert site.workflow.read_text().startswith(original)

    site.wetsky("ingest", "old", disk / "feb")
    assert tomllib.loads(site.workflow.read_text())["seasons"]["old"]["files"] == [
        "old/*",
        "raw/old/**/*",
    ]
    assert "# and this" in site.workflow.read_text()


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (("../up", "disk", *CHAJNANTOR), 2, "cannot name a folder"),
        (("a", "disk"), 2, "--instrument"),
        (("a", "nowhere", *CHAJNANTOR), 2, "nowhere: no such file"),
        (("a", "disk", "--instrument", "phase-monitor"), 2, "baseline_m: is required"),
        (("a", "disk", *CHAJNANTOR, "--set", "basline_m=3"), 2, "`baseline_m`"),
        (("a", "disk", "--instrument", "python-v"), 1, "no usable file"),
    ],
)
def test_a_refused_ingest_leaves_no_workflow_and_no_data(disk, tmp_path, arguments, code, message):
    assert message in wetsky("ingest", "w.toml", *arguments, cwd=tmp_path, expect=code).stderr
    assert {name for name in tree_bytes(tmp_path) if not name.startswith("disk/")} <= {
        "raw/.ingest.lock"
    }


def test_bad_files_never_stop_a_season_and_exclude_acknowledges_them(tmp_path):
    site = Site(tmp_path)
    good = save(tmp_path / "card/good.h5", observed(0)[0])
    site.wetsky("ingest", "pole", good)
    raw = tmp_path / "raw/pole"
    (raw / "empty.h5").touch()
    (raw / "cut.h5").write_bytes(good.read_bytes()[:9000])
    (raw / "=1+1.csv").write_bytes(log_bytes(0))
    (raw / "gone.h5").symlink_to("nowhere")
    (raw / "twin.h5").write_bytes(good.read_bytes())
    save(raw / "short.h5", observed(1, start_mjd=50421.0, n_pointings=1)[0])
    for _ in range(2):  # a run with nothing to do still says so
        assert "5 files rejected" in site.wetsky("run", expect=3).stderr
    summary = site.summary("pole")
    reasons = {each["file"].split("/")[-1]: each["reason"] for each in summary["rejected"]}
    causes = {
        "empty.h5": "empty",
        "cut.h5": "truncated",
        "=1+1.csv": "not an HDF5",
        "gone.h5": "cannot be read",
        "short.h5": "too few pointings",
    }
    assert all(cause in reasons[name] for name, cause in causes.items())
    assert (summary["n_used"], summary["cuts"]["overlapping_files"]) == (1, 1)
    with site.workflow.open("a") as file:
        file.write('exclude = ["raw/pole/empty.h5", "cut.h5", "*.csv", "gone.h5", "short.h5"]\n')
    site.wetsky("run")
    assert site.summary("pole")["n_excluded"] == 5


def test_inspect_accounts_for_every_row(tmp_path):
    rows = log_bytes(0, count=1300).splitlines(keepends=True)
    rows[50] = rows[50].split(b",")[0] + b",-9999\n"
    (tmp_path / "a.csv").write_bytes(b"".join(rows + rows[700:705]))
    found = json.loads(wetsky("inspect", tmp_path / "a.csv", "--json").stdout)
    assert (found["kind"], found["unit"], found["synthetic"]) == ("phase", "deg", True)
    assert (found["start"], found["end"]) == ("2000-01-01T00:00:00", "2000-01-01T00:21:40")
    assert (found["rows_kept"], found["dropped"]) == (
        1299,
        {"missing_value": 1, "repeated_rows": 5},
    )
    assert (found["segments_kept"], found["cuts"]) == (2, {"sparse_segments": 1})
    said = wetsky("inspect", tmp_path / "a.csv", "--instrument", "phase-monitor", expect=1).stderr
    assert "beacon_ghz" in said


def test_inspect_names_the_setting_that_settles_an_ambiguity(tmp_path):
    (tmp_path / "a.csv").write_text(
        "time;rms (µm)\n01/02/2024 00:00;210,5\n01/02/2024 00:10;190,0\n"
    )
    said = wetsky("inspect", tmp_path / "a.csv", expect=1).stderr
    assert all(part in said for part in ("a.csv", "line 2", "time_format"))
    assert (
        "2024-02-01"
        in wetsky("inspect", tmp_path / "a.csv", "--set", "time_format=day-first").stdout
    )


def test_inspect_reads_sweep_files(tmp_path):
    sweeps, _, true_mk2 = observed(0)
    found = json.loads(wetsky("inspect", save(tmp_path / "a.h5", sweeps), "--json").stdout)
    assert found["rows_kept"] == 6 * 32
    assert 0.3 * true_mk2 < found["power_mk2"] < 1.02 * true_mk2


def test_inspect_reads_soundings(samples):
    found = json.loads(wetsky("inspect", samples / "USM00070026-data.txt", "--json").stdout)
    assert (found["layout"], found["levels"]) == ("igra2", [158, 157])
