"""A file that starts afresh, or an empty mount point with one new file, stops the run."""

import gzip
import json
import shutil

import pytest

from tests.folders import MEDIAN_UM, WORKFLOW, median_um, planned, rms_log
from tests.site import SWEEPS, Site
from wetsky.errors import WetskyError


def log_of(days, rms_um=400):
    return "time,rms_um\n" + "".join(rms_log(day, rms_um).partition("\n")[2] for day in days)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("log"))
    (site.folder / "raw").mkdir()
    (site.folder / "raw/log.csv").write_text(log_of(range(20)))
    site.workflow.write_text(WORKFLOW.replace("*.csv", "*"))
    site.wetsky("run")
    return site


@pytest.fixture
def one_log(built, tmp_path):
    return built.copy(tmp_path / "site")


def test_a_log_that_starts_afresh_stops_every_run_until_it_is_accepted(one_log):
    before = one_log.bytes()
    (one_log.folder / "raw/log.csv").write_text(log_of([20], 100))
    for _ in range(2):
        shutil.rmtree(one_log.folder / ".wetsky")
        assert "lost 100% of its time: raw/log.csv has" in one_log.wetsky("run", expect=1).stderr
    assert "a run would stop" in one_log.wetsky("status").stdout
    one_log.wetsky("clean", expect=1)
    assert one_log.bytes() == before
    assert "1 file shrank" in one_log.wetsky("run", "--accept-missing").stderr
    assert median_um(one_log) == 100
    assert planned(one_log.workflow).notices == []


@pytest.mark.parametrize(
    ("files", "lost"),
    [
        ({"log.csv": log_of(range(3, 20))}, "15%"),
        ({"log.csv": log_of(range(30, 70))}, "100%"),  # longer, but another log
        ({"log.csv": log_of([-7000, 21])}, "100%"),  # its clock started with no date
        ({"log.csv": "", "new.csv": log_of([20])}, "100%"),
        ({"new.csv": log_of(range(10, 30))}, "50%"),
        ({"log.csv": log_of(range(2, 22))}, None),  # a window that rolls
        ({"log.csv": log_of(range(20), 41)}, None),  # corrected
        ({"log.csv": log_of([21]), "log.csv.1": log_of(range(21))}, None),  # rotated
        ({"log.csv.gz": log_of(range(20))}, None),
    ],
)
def test_only_time_that_no_file_holds_any_more_is_lost(one_log, files, lost):
    (one_log.folder / "raw/log.csv").unlink()
    for name, text in files.items():
        packed = gzip.compress if name.endswith(".gz") else bytes
        (one_log.folder / "raw" / name).write_bytes(packed(text.encode()))
    if lost:
        with pytest.raises(WetskyError, match=f"has lost {lost} of its time"):
            planned(one_log.workflow)
    else:
        assert not planned(one_log.workflow).is_published()


def test_a_log_that_has_only_grown_may_be_read_another_way(one_log):
    (one_log.folder / "raw/log.csv").write_text(log_of(range(21)))
    one_log.edit("files =", 'time_zone = "+05:00"\nfiles =')
    assert planned(one_log.workflow).notices == []


@pytest.mark.parametrize("name", ["new.csv", "5.csv"])
@pytest.mark.parametrize("lists_times", [True, False], ids=["today's manifest", "an older one"])
def test_a_new_file_does_not_hide_an_empty_mount_point(months, name, lists_times):
    if not lists_times:
        manifest = json.loads((path := months.products / "manifest.json").read_text())
        del manifest["spans_s"], manifest["left_out"]
        path.write_text(json.dumps(manifest))
    for path in months.folder.glob("raw/feb/*"):
        path.unlink()
    (months.folder / "raw/feb" / name).write_text(rms_log(40, 100, n_rows=2))
    assert "raw/feb has none of its old files" in months.wetsky("run", expect=1).stderr
    assert median_um(months) == MEDIAN_UM


def test_files_may_be_removed_by_hand_while_the_last_is_corrected(months):
    for number in range(5):
        (months.folder / f"raw/feb/{number}.csv").unlink()
    (months.folder / "raw/feb/5.csv").write_text(rms_log(8, 45))
    assert "lost 5 files" in planned(months.workflow).notices[0]


def test_a_small_folder_counts_by_its_time(months):
    (months.folder / "raw/mar/0.csv").write_text(rms_log(9, 900, n_rows=36))
    months.wetsky("run")
    shutil.rmtree(months.folder / "raw/mar")
    with pytest.raises(WetskyError, match="lost 50% of its time: raw/mar has none"):
        planned(months.workflow)


def test_sweep_files_are_missed_too(tmp_path):
    site = Site.made(tmp_path, SWEEPS)
    site.wetsky("run")
    site.add_sweeps(3).rename(tmp_path / "raw/pole/0.h5")
    with pytest.raises(WetskyError, match="lost 33% of its time"):
        planned(site.workflow)


def test_a_file_that_had_only_its_header_vouches_for_no_folder(one_log):
    (one_log.folder / "raw/today.csv").write_text(log_of([]))
    one_log.wetsky("run", expect=3)
    (one_log.folder / "raw/log.csv").unlink()
    (one_log.folder / "raw/today.csv").write_text(log_of([20]))
    with pytest.raises(WetskyError, match="raw has none of its old files"):
        planned(one_log.workflow)


def test_another_site_may_take_the_place_of_one_that_is_retired(tmp_path):
    site = Site(tmp_path)
    for day, name in enumerate("ab"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "log.csv").write_text(log_of([day]))
        keys = WORKFLOW.replace("raw/**", str(tmp_path / name))
        site.workflow.write_text(keys.replace("seasons.s", f"seasons.{name}"))
        site.wetsky("run")
    assert site.summary("b")["start"].startswith("2021-03-02")
