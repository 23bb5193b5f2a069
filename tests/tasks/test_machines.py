"""The same bytes anywhere, and several machines on a real luigid."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.command import wetsky
from tests.site import LOGS, SWEEPS, Site, finished, tree_bytes, wait_for

WORKFLOWS = Path(__file__).parents[2] / "workflows"
BIN = Path(sys.executable).parent


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def luigid(tmp_path):
    """The URL of a scheduler with Luigi's own defaults."""
    port = free_port()
    command = [
        BIN / "luigid",
        "--address",
        "127.0.0.1",
        "--port",
        str(port),
        "--state-path",
        tmp_path / "state",
    ]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as server:

        def answers():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        try:
            wait_for(answers)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


def test_workers_folder_zone_locale_and_stray_configuration_change_no_byte(built_site, tmp_path):
    site = Site.made(tmp_path / "élsewhere [1]", SWEEPS + LOGS)
    (site.folder / "luigi.cfg").write_text("[worker]\nkeep_alive=true\ntimeout=1\ntask_limit=1\n")
    (site.folder / "matplotlibrc").write_text(
        "font.size: 30\ntimezone: Asia/Tokyo\nsavefig.bbox: tight\n"
    )
    foreign = {"TZ": "Pacific/Chatham", "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONHASHSEED": "7"}
    foreign |= {"OPENBLAS_NUM_THREADS": "2", "SOURCE_DATE_EPOCH": "86400"}
    wetsky("run", "site.toml", "--workers", 3, cwd=site.folder, env=foreign)
    assert site.bytes() == built_site.bytes()


def test_absolute_patterns_leave_no_trace_and_the_manifest_repeats_the_build(tmp_path):
    site = Site.made(tmp_path / "site", LOGS)
    site.edit('"raw/chile', f'"{site.folder}/raw/chile')
    site.wetsky("run")
    assert not any(str(tmp_path).encode() in contents for contents in site.bytes().values())
    theirs = shutil.copytree(site.folder / "raw/chile", tmp_path / "theirs")
    repeat = (
        "repeat",
        site.products / "manifest.json",
        "--data",
        theirs,
        "--out",
        tmp_path / "again",
    )
    assert "byte for byte" in wetsky(*repeat).stdout
    assert tree_bytes(tmp_path / "again") == site.bytes()
    (theirs / "1.csv").unlink()
    assert "raw files missing: 1.csv" in wetsky(*repeat, expect=1).stdout


def test_two_machines_share_the_work_and_match_a_local_run(built_site, luigid, tmp_path):
    site = Site.made(tmp_path / "site", SWEEPS + LOGS)
    first, resume = site.paused_at("inside('sweep/reduce_step')", "--scheduler", luigid)
    second = site.start("--scheduler", luigid)
    wait_for(lambda: any(" made " in line for line in site.log()))
    resume()
    finished(first)
    finished(second)
    made = site.steps_made()
    assert len(made) == len({key for _, _, key, _ in made})
    assert len({process for *_, process in made}) == 2
    assert site.bytes() == built_site.bytes()


def test_the_survivor_finishes_when_a_machine_is_killed_mid_task(logs, next_night, luigid):
    logs.add_log(3)
    victim, _ = logs.paused_at(
        "path.endswith('/3.csv') and inside('read_step')", "--scheduler", luigid
    )
    survivor = logs.start("--scheduler", luigid, "--workers", 2)
    wait_for(lambda: sum(" started " in line for line in logs.log()) == 3)
    os.killpg(victim.pid, signal.SIGKILL)
    finished(victim, expect=-signal.SIGKILL)
    finished(survivor)
    assert logs.bytes() == next_night


def test_a_failure_under_a_scheduler_ends_the_run(logs, luigid):
    logs.edit("um_per_mk = 9", "segment_s = 86400")
    assert "no usable data" in logs.wetsky("run", "--scheduler", luigid, expect=1).stderr


def test_a_scheduler_that_is_absent_or_silent_fails_at_once(logs):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for port in (free_port(), silent.getsockname()[1]):
            said = logs.wetsky("run", "--scheduler", f"http://127.0.0.1:{port}", expect=1).stderr
            assert "no Luigi scheduler answers" in said
    logs.wetsky("run", "--scheduler", "nonsense", expect=2)


def test_the_slurm_script_and_the_cron_command_run_in_a_shell(logs, luigid):
    environment = os.environ | {"WETSKY": str(BIN / "wetsky"), "LUIGID_PORT": luigid.split(":")[-1]}
    shutil.rmtree(logs.products)
    subprocess.run(
        ["bash", WORKFLOWS / "wetsky.sbatch", logs.workflow], env=environment, check=True
    )
    assert (logs.products / "table1.csv").exists()
    job = (WORKFLOWS / "wetsky.cron").read_text().splitlines()[-1].split(" ", 5)[5]
    for workflow, mail in ((logs.workflow, ""), ("absent.toml", "exit 2")):
        environment["WORKFLOW"] = str(workflow)
        done = subprocess.run(["sh", "-c", job], env=environment, capture_output=True, text=True)
        assert done.stdout[:6] == mail
