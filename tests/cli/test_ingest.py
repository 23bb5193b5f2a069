import gzip
import json
import shutil
import tomllib

import pandas as pd
import pytest

from tests.command import wetsky
from tests.folders import rms_log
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
    printed = site.wetsky("ingest", "site [a]", disk, *CHAJNANTOR, "--set", "um_per_mk=am").stdout
    assert "Took 3 files" in printed
    assert "2000-01-01T00:00:00 to 2000-01-01T04:00:00 UTC; coverage 75.0%" in printed
    assert "Skipped 1 file that" in printed
    assert "Skipped 1 hidden file" in printed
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
    printed = site.wetsky(
        "ingest",
        "new",
        disk / "jan/log.csv",
        disk / "feb/log.csv",
        disk / "empty.csv",
        *CHAJNANTOR,
        expect=3,
    ).stdout
    assert "feb/log.csv: the season has other contents under the name log.csv" in printed
    assert "empty.csv: " in printed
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
    printed = wetsky(
        "inspect", tmp_path / "a.csv", "--instrument", "phase-monitor", expect=1
    ).stderr
    assert "beacon_ghz" in printed


def test_inspect_names_the_setting_that_settles_an_ambiguity(tmp_path):
    (tmp_path / "a.csv").write_text(
        "time;rms (µm)\n01/02/2024 00:00;210,5\n01/02/2024 00:10;190,0\n"
    )
    printed = wetsky("inspect", tmp_path / "a.csv", expect=1).stderr
    assert all(part in printed for part in ("a.csv", "line 2", "time_format"))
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


def test_a_log_that_has_grown_replaces_its_copy_and_an_older_one_is_skipped(tmp_path):
    site, whole = Site(tmp_path / "site"), log_bytes(0, count=1300)
    log, packed = tmp_path / "log.csv", tmp_path / "other.csv.gz"

    def ingest(contents, **options):
        log.write_bytes(contents)
        packed.write_bytes(gzip.compress(contents))
        return site.wetsky("ingest", "s", log, *CHAJNANTOR, **options).stdout

    ingest(whole[:20_007])  # cut in the middle of a row, as a live log is
    site.wetsky("ingest", "packed", packed, *CHAJNANTOR)
    assert "1 had grown" in ingest(whole)
    assert "1 had grown" in site.wetsky("ingest", "packed", packed).stdout
    assert "Skipped 1 file" in ingest(whole[:30_000])
    assert "other contents" in ingest(whole.replace(b"1", b"2", 9) + b"\n", expect=1)
    assert tree_bytes(site.folder / "raw/s") == {"log.csv": whole}


def test_a_read_error_refuses_a_file_this_once(disk, tmp_path):
    site = Site(tmp_path / "site")
    failing = site.hook("path.endswith('feb/log.csv')", "raise OSError(5, os.strerror(5))", 0)
    printed = site.wetsky("ingest", "s", disk, *CHAJNANTOR, hook=failing, expect=3).stdout
    assert "feb/log.csv: cannot be read: Input/output error" in printed
    assert "Took 1 file" in site.wetsky("ingest", "s", disk).stdout


@pytest.mark.parametrize("form", ["zip", "xztar"])
def test_an_archive_is_ingested_like_its_folder_and_only_once(disk, tmp_path, form):
    site = Site(tmp_path / "site")
    archive = shutil.make_archive(tmp_path / "days", form, disk)
    printed = site.wetsky("ingest", "s", archive, *CHAJNANTOR).stdout
    assert all(part in printed for part in ("Took 3 files", "Skipped 1 hidden", "coverage 75.0%"))
    taken = tree_bytes(site.folder / "raw/s/days")
    assert taken.items() < tree_bytes(disk).items()
    before = tree_bytes(site.folder)
    assert "Took 0 files" in site.wetsky("ingest", "s", archive).stdout
    assert tree_bytes(site.folder) == before
    assert {path.name for path in (site.folder / "raw").iterdir()} == {"s", ".ingest.lock"}


def test_the_reference_archive_gives_its_240_rows(samples, tmp_path):
    archive = samples.parent / "faults/containers/days.tar.gz"
    assert "Took 2 files" in Site(tmp_path).wetsky("ingest", "s", archive, *CHAJNANTOR).stdout
    logs = (tmp_path / "raw/s").rglob("*.csv")
    assert sum(len(pd.read_csv(log, comment="#")) for log in logs) == 240


def test_warnings_are_shown_and_those_of_many_files_summarised(tmp_path):
    (tmp_path / "disk").mkdir()
    for day in range(4):
        rows = rms_log(day, 100 + day, n_rows=40 + day).splitlines(keepends=True)
        (tmp_path / f"disk/{day}.csv").write_text("".join([rows[0], *rows[20:], *rows[1:20]]))
    one = tmp_path / "disk/0.csv"
    warnings = json.loads(wetsky("inspect", one, "--json").stdout)["warnings"]
    assert warnings
    assert wetsky("inspect", one).stderr == "".join(f"warning: {each}\n" for each in warnings)
    shown = Site(tmp_path).wetsky("ingest", "s", tmp_path / "disk", *CHAJNANTOR).stderr
    assert shown == "".join(
        f"warning: {one}: {each} (and likewise in 3 more files)\n" for each in warnings
    )
