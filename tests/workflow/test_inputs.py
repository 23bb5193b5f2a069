"""A passing failure leaves a file out of one build, and is never remembered."""

import errno
import shutil
from dataclasses import dataclass

import h5py
import pytest

from tests.folders import MEDIAN_UM, median_um, planned, rms_log
from tests.site import SWEEPS, Site
from tests.sondes import igra
from wetsky.errors import PassingFileError, RawFileError, WetskyError
from wetsky.store.intermediates import StalePlanError, Store
from wetsky.store.making import make_batch
from wetsky.store.raw_file import RawFile, Rejected, file_digest, stamp_of
from wetsky.store.step import ReadingStep, call, sort_out

EIO = "raise OSError(5, os.strerror(5))"
READING = "event == 'open' and inside('store/step')"


def rejected(site, season):
    return {each["file"]: each["reason"] for each in site.summary(season)["rejected"]}


def test_errors_in_reading_digesting_and_listing_last_for_one_run(months):
    healthy = months.bytes()
    shutil.rmtree(months.folder / ".wetsky")
    shutil.rmtree(months.products)
    failing = f"path.endswith('/1.csv') and {READING} or path.endswith('feb/5.csv')"
    listing = (
        "def listing(event, args):\n"
        f"    if event == 'os.scandir' and str(args[0]).endswith('/mar'): {EIO}\n"
        "sys.addaudithook(listing)"
    )
    done = months.wetsky("run", hook=months.hook(failing, EIO, 0) + listing, expect=3)
    reasons = rejected(months, "s")
    assert list(reasons) == ["raw/feb/1.csv", "raw/feb/5.csv", "raw/jan/1.csv", "raw/mar"]
    assert all("Input/output error" in reason for reason in reasons.values())
    assert "the next run tries it again" in done.stderr
    assert "would be tried again: raw/feb/1.csv" in months.wetsky("status").stdout
    months.wetsky("run")
    assert months.bytes() == healthy


def test_one_read_error_is_mended_within_the_run(months):
    (months.folder / "raw/mar/1.csv").write_text(rms_log(20, 1000))
    done = months.wetsky("run", hook=months.hook(f"path.endswith('.csv') and {READING}", EIO))
    assert "raw/mar/1.csv: cannot be read: Input/output error; planned again" in done.stderr
    assert (median_um(months), rejected(months, "s")) == (420, {})


def test_a_disk_whose_files_all_fail_is_a_lost_folder(months):
    failing = months.hook("'/raw/feb/' in path", EIO, 0)
    assert "raw/feb/0.csv: cannot be read" in months.wetsky("run", hook=failing, expect=1).stderr
    assert median_um(months) == MEDIAN_UM


def test_a_live_writers_file_is_left_out_as_the_build_is_planned(tmp_path):
    site = Site.made(tmp_path, SWEEPS)
    with h5py.File(tmp_path / "raw/pole/tonight.h5", "w", libver="latest") as file:
        file["signal"] = [0.0]
        file.swmr_mode = True
        held = planned(site.workflow).plan.seasons["pole"].files["raw/pole/tonight.h5"]
        assert "a live SWMR writer has it open" in held.unreadable
    site.add_sweeps(3).rename(held.path)
    assert not any(raw.unreadable for raw in planned(site.workflow).plan.seasons["pole"].raw_files)


def test_a_readable_file_that_its_writer_changes_under_the_plan_is_left_out_of_the_next(tmp_path):
    site = Site.made(tmp_path, SWEEPS)

    def why_left_out():
        return planned(site.workflow).plan.seasons["pole"].files["raw/pole/2.h5"].unreadable

    with h5py.File(tmp_path / "raw/pole/2.h5", "r+") as file:
        assert not why_left_out()
        file["signal"][0] += 1
        file.flush()
        assert "still writing" in why_left_out()
    assert not why_left_out()


def test_a_sounding_is_neither_remembered_as_damaged_nor_lost_in_silence(tmp_path):
    site = Site.made(tmp_path, SWEEPS + 'soundings = "sondes/*"\n')
    (tmp_path / "sondes").mkdir()
    (tmp_path / "sondes/igra.txt").write_text(igra(when="1996 12 03 00 0005"))
    failing = site.hook(f"path.endswith('igra.txt') and {READING}", EIO, 0)
    site.wetsky("run", "--workers", 2, hook=failing, expect=3)
    assert "Input/output error" in rejected(site, "pole")["sondes/igra.txt"]
    site.wetsky("run")
    assert rejected(site, "pole") == {}
    shutil.rmtree(tmp_path / "sondes")
    with pytest.raises(WetskyError, match="1 of its 1 sounding file: sondes is absent"):
        planned(site.workflow)


@dataclass(frozen=True, eq=False)
class Scripted(ReadingStep):
    """Each reading raises the next error of a script, or else succeeds."""

    title = "read"
    key = "scripted"
    script: list

    def read(self, store):
        if self.script:
            raise self.script.pop(0)
        return "read"


def taken_for_damage(cause):
    error = RawFileError("file", "damaged")
    error.__context__ = cause
    return error


@pytest.fixture
def reading(tmp_path):
    (path := tmp_path / "file").write_text("contents")
    raw = RawFile("file", path, stamp_of(path.stat()), file_digest(path))
    store = Store(tmp_path / "products")
    with store.in_use():
        yield lambda *script: (Scripted(raw, list(script)), store)


@pytest.mark.parametrize(
    "script",
    [
        [PassingFileError("file", "held")],
        [OSError(errno.ESTALE, "Stale file handle")],
        [taken_for_damage(OSError(errno.EIO, "Input/output error"))] * 2,
        [MemoryError()],
        [ImportError("failed to map segment", name="pyarrow")],
        [taken_for_damage(MemoryError())] * 2,
        [RawFileError("file", "truncated"), RawFileError("file", "damaged")],
    ],
)
def test_what_the_contents_do_not_prove_is_not_stored_nor_is_anything_made_of_it(reading, script):
    step, store = reading(*script)
    make_batch([step], store)
    with pytest.raises(StalePlanError, match="file: "):
        call("list a season's files", "s", sort_out, {"file": step}).make(store)
    assert store.keys() == []


@pytest.mark.parametrize("is_short", [True, False])
def test_a_librarys_word_for_damage_is_not_believed_while_memory_is_short(
    reading, monkeypatch, is_short
):
    monkeypatch.setattr("wetsky.errors._AMPLE_BYTES", 2**62 if is_short else 2**20)
    step, store = reading(*[taken_for_damage(ValueError("filter returned failure"))] * 2)
    make_batch([step], store)
    assert store.has(step.key) != is_short
    assert ("too little memory" in store.why_unread(step.raw.digest)) == is_short


@pytest.mark.parametrize(("n_failures", "result"), [(1, "read"), (2, Rejected("damaged"))])
def test_damage_is_stored_only_if_it_is_there_twice(reading, n_failures, result):
    step, store = reading(*[RawFileError("file", "damaged")] * n_failures)
    make_batch([step], store)
    assert step.result(store) == result


def test_a_full_disk_under_the_store_is_not_blamed_on_the_raw_file(reading, tmp_path):
    step, store = reading(OSError(errno.ENOSPC, "full", f"{tmp_path}/.wetsky/products/steps/ab"))
    with pytest.raises(OSError, match="full"):
        make_batch([step], store)
    assert not store.unread_digests()
