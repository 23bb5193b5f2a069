"""Every fault ends in a clear message or a correct result, and the last good products stand."""

import os
import pty
import random
import resource
import shutil
import signal
import subprocess
from contextlib import suppress

import pytest

from tests.command import COMMAND
from tests.site import finished, group_is_gone, wait_for

WRITING = "writing and '.wetsky' in path"
KILL = "os.kill(os.getpid(), signal.SIGKILL)"
READING_DAY_3 = "path.endswith('/3.csv') and inside('store/making')"


@pytest.fixture(scope="session")
def n_writes(built_logs, tmp_path_factory):
    """How many times a run with one new night touches its store."""
    site = built_logs.copy(tmp_path_factory.mktemp("count") / "site")
    site.add_log(3)
    return site.wetsky("run", hook=site.hook(WRITING, "print('@', flush=True)", 0)).stdout.count(
        "@"
    )


@pytest.mark.parametrize(
    "seed",
    [seed if seed % 6 == 1 else pytest.param(seed, marks=pytest.mark.long) for seed in range(20)],
)
@pytest.mark.long
def test_kill_9_at_any_point_leaves_one_whole_build_and_the_next_run_finishes(
    logs, next_night, n_writes, seed
):
    before = logs.bytes()
    logs.add_log(3)
    # One seeded point in each twentieth of the run.
    point = 1 + int((seed + random.Random(seed).random()) * (n_writes - 3) / 20)
    finished(logs.start(hook=logs.hook(WRITING, KILL, point)), expect=-signal.SIGKILL)
    assert logs.bytes() in (before, next_night)
    logs.wetsky("run")
    assert logs.bytes() == next_night
    assert not list(logs.folder.rglob("*.partial"))


def test_overlapping_runs_both_succeed_and_do_nothing_twice(logs, next_night):
    logs.add_log(3)
    for process in [logs.start(), logs.start("--workers", 2)]:
        finished(process)
    keys = [key for _, _, key, _ in logs.steps_made()]
    assert len(keys) == len(set(keys))
    assert logs.bytes() == next_night


def test_a_slow_run_does_not_undo_a_later_one(logs, next_night):
    (logs.products / "table1.csv").unlink()
    slow, resume = logs.paused_at("event == 'os.rename'")  # planned without the new night
    logs.add_log(3)
    logs.wetsky("run")
    resume()
    finished(slow)
    assert logs.bytes() == next_night


@pytest.mark.parametrize("where", ["'scratch' in path", "'scratch/products/' in path"])
def test_a_full_disk_is_named_and_harms_nothing(logs, next_night, where):
    before = logs.bytes()
    logs.add_log(3)
    full = logs.hook(
        f"event == 'open' and writing and {where}", "raise OSError(28, os.strerror(28))", 3
    )
    assert "No space left on device" in logs.wetsky("run", hook=full, expect=1).stderr
    assert logs.bytes() == before
    logs.wetsky("run")
    assert logs.bytes() == next_night


def test_a_write_that_the_kernel_cuts_short_is_named_too(logs):
    before = logs.bytes()
    logs.add_log(3)
    done = subprocess.run(
        [*COMMAND, "run", logs.workflow, "--workers", "2"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "File too large" in done.stderr
    assert logs.bytes() == before


@pytest.mark.parametrize("fate", ["changes", "vanishes", "grows"])
def test_a_raw_file_that_moves_mid_run(logs, next_night, fate):
    before, path = logs.bytes(), logs.add_log(3)
    right = path.read_bytes()
    if fate == "changes":
        path.write_bytes(right.replace(b"1", b"2", 9))
    process, resume = logs.paused_at(READING_DAY_3)
    if fate == "vanishes":
        path.unlink()
    else:
        path.write_bytes(right + (b"2000-01-04T05:00:00,1.0\n" if fate == "grows" else b""))
    resume()
    printed = finished(process)
    assert logs.bytes() == (before if fate == "vanishes" else next_night)
    assert ("3.csv" in printed) == (fate != "grows")


def test_damaged_intermediates_are_made_again(logs):
    good = logs.bytes()
    for index, path in enumerate(sorted(logs.store.glob("steps/*/*"))):
        contents = path.read_bytes()
        path.write_bytes([b"", contents[:-1], contents[:-9] + b"123456789"][index % 3])
    shutil.rmtree(logs.products)
    assert "an intermediate is damaged" in logs.wetsky("run").stderr
    assert logs.bytes() == good


@pytest.mark.parametrize(
    ("number", "to_group"),
    [(signal.SIGINT, True), (signal.SIGTERM, False), (signal.SIGKILL, False)],
)
def test_a_signal_leaves_no_workers_behind(logs, number, to_group):
    before = logs.bytes()
    logs.add_log(3)
    process, _ = logs.paused_at(READING_DAY_3, "--workers", 2)
    (os.killpg if to_group else os.kill)(process.pid, number)
    printed = finished(process, expect=-9 if number == signal.SIGKILL else 128 + number)
    assert number == signal.SIGKILL or f"stopped by {number.name}" in printed
    wait_for(lambda: group_is_gone(process), timeout_s=10)
    assert logs.bytes() == before


def test_a_season_with_no_usable_data_fails_and_the_products_stand(logs):
    before = logs.bytes()
    for path in logs.folder.glob("raw/chile/*"):
        path.write_text("")
    assert "raw/chile/0.csv" in logs.wetsky("run", expect=1).stderr
    shutil.rmtree(logs.folder / "raw")
    assert "no file matches" in logs.wetsky("run", expect=1).stderr
    assert logs.bytes() == before


@pytest.mark.long
def test_a_terminal_gets_a_progress_bar_and_cron_a_few_lines(logs):
    logs.edit("um_per_mk = 9", "um_per_mk = 10")
    terminal, device = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    process = subprocess.Popen(
        [*COMMAND, "run", logs.workflow], stdout=device, stderr=device, env=environment
    )
    os.close(device)
    seen = b""
    with suppress(OSError):  # how Linux ends a terminal's output
        while chunk := os.read(terminal, 65536):
            seen += chunk
    os.close(terminal)
    assert process.wait() == 0
    assert "━" in seen.decode()
    quiet = logs.wetsky("run")
    assert len((quiet.stdout + quiet.stderr).splitlines()) <= 5
    assert "\x1b" not in quiet.stdout + quiet.stderr
    logs.edit("um_per_mk = 10", "um_per_mk = 11")
    assert "Informed scheduler" in logs.wetsky("run", "--verbose").stderr
