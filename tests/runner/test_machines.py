"""The same bytes anywhere, and several machines on a real luigid."""

import os
import shutil
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from tests.command import wetsky
from tests.luigid import BIN, free_port
from tests.site import LOGS, SWEEPS, Site, finished, tree_bytes, wait_for
from tests.skies import observed, save

READING = "path.endswith('/3.csv') and inside('store/making')"
WORKFLOWS = Path(__file__).parents[2] / "workflows"


@pytest.mark.long
def test_workers_folder_zone_locale_and_stray_configuration_change_no_byte(drawn_site, tmp_path):
    site = Site.made(tmp_path / "élsewhere [1]", SWEEPS + LOGS)
    (site.folder / "luigi.cfg").write_text("[worker]\nkeep_alive=true\ntimeout=1\ntask_limit=1\n")
    (site.folder / "matplotlibrc").write_text(
        "font.size: 30\ntimezone: Asia/Tokyo\nsavefig.bbox: tight\n"
    )
    foreign = {"TZ": "Pacific/Chatham", "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONHASHSEED": "7"}
    foreign |= {"OPENBLAS_NUM_THREADS": "2", "SOURCE_DATE_EPOCH": "86400"}
    foreign |= {"WETSKY_START_METHOD": "spawn"}
    wetsky("run", "site.toml", "--workers", 2, cwd=site.folder, env=foreign)
    assert site.bytes() == drawn_site.bytes()
    assert len({process for *_, process in site.steps_made()}) == 2


@pytest.mark.parametrize(
    ("configuration", "env"),
    [
        ("no section at all", {"LUIGI_CONFIG_PARSER": "toml"}),
        (
            "[scheduler]\nmetrics_collector=datadog\n[core]\nrpc_retry_attempts=${UNSET}\n",
            {"LUIGI_CONFIG_PATH": "mine.toml"},
        ),
    ],
)
def test_a_users_luigi_configuration_and_proxy_are_left_out(logs, luigid, configuration, env):
    (logs.folder / "luigi.cfg").write_text(configuration)
    (logs.folder / "mine.toml").write_text("[worker]\ntask_limit = 1\n")
    (logs.products / "table1.csv").unlink()
    proxy = {"http_proxy": f"http://127.0.0.1:{free_port()}", "no_proxy": "", "NO_PROXY": ""}
    logs.wetsky("run", "--scheduler", luigid.url, cwd=logs.folder, env=env | proxy)
    assert (logs.products / "table1.csv").exists()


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


@pytest.mark.long
def test_two_machines_share_the_work_and_match_a_local_run(built_site, luigid, tmp_path):
    site = Site.made(tmp_path / "site", SWEEPS + LOGS)
    first, resume = site.paused_at(
        "inside('store/making') and 'scratch' in path", "--scheduler", luigid.url
    )
    second = site.start("--scheduler", luigid.url)
    wait_for(lambda: any(" made " in line for line in site.log()))
    resume()
    finished(first)
    finished(second)
    made = site.steps_made()
    assert len(made) == len({key for _, _, key, _ in made})
    assert len({process for *_, process in made}) == 2
    assert site.bytes() == built_site.bytes()


@pytest.mark.long
def test_the_survivor_finishes_when_a_machine_is_killed_mid_task(logs, next_night, luigid):
    logs.add_log(3)
    victim, _ = logs.paused_at(READING, "--scheduler", luigid.url)
    survivor = logs.start("--scheduler", luigid.url, "--workers", 2)
    wait_for(lambda: sum(" started " in line for line in logs.log()) == 3)
    os.killpg(victim.pid, signal.SIGKILL)
    finished(victim, expect=-signal.SIGKILL)
    finished(survivor)
    assert logs.bytes() == next_night


def test_a_failure_under_a_scheduler_ends_the_run(logs, luigid):
    logs.edit("um_per_mk = 9", "segment_s = 86400")
    assert "no usable data" in logs.wetsky("run", "--scheduler", luigid.url, expect=1).stderr


def test_a_scheduler_that_has_seen_this_build_restores_it_at_once(logs, luigid):
    good = logs.bytes()
    for _ in range(2):
        (logs.products / "table1.csv").unlink()
        logs.wetsky("run", "--scheduler", luigid.url)
        assert logs.bytes() == good


def test_a_paused_scheduler_is_reported(logs, own_luigid):
    logs.add_log(3)
    own_luigid.call("pause")
    assert "is paused" in logs.wetsky("run", "--scheduler", own_luigid.url, expect=1).stderr


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.long
def test_a_scheduler_that_restarts_is_waited_for(logs, next_night, own_luigid, workers):
    logs.add_log(3)
    process, resume = logs.paused_at(READING, "--scheduler", own_luigid.url, "--workers", workers)
    own_luigid.stop()
    resume()
    wait_for(lambda: any("lost the scheduler" in line for line in logs.log()))
    own_luigid.start()
    finished(process)
    assert logs.bytes() == next_night


def test_a_killed_worker_process_is_replaced(logs, next_night, tmp_path):
    logs.add_log(3)
    once = f"os.path.exists('{tmp_path}/died') or (os.mkdir('{tmp_path}/died'), os._exit(9))"
    done = logs.wetsky("run", "--workers", 2, hook=logs.hook(READING, once))
    assert "a worker process was killed" in done.stderr
    assert logs.bytes() == next_night


def test_a_scheduler_that_is_absent_or_silent_fails_at_once(logs):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for port in (free_port(), silent.getsockname()[1]):
            said = logs.wetsky("run", "--scheduler", f"http://127.0.0.1:{port}", expect=1).stderr
            assert "no Luigi scheduler answers" in said
    logs.wetsky("run", "--scheduler", "nonsense", expect=2)


def test_the_slurm_script_and_the_cron_command_run_in_a_shell(logs, luigid):
    environment = os.environ | {"WETSKY": str(BIN / "wetsky"), "LUIGID_PORT": str(luigid.port)}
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


def test_a_sweep_season_that_leaves_its_filters_unset_is_repeated_byte_for_byte(tmp_path):
    save(tmp_path / "0.h5", observed(0)[0])
    (tmp_path / "w.toml").write_text('[seasons.s]\ninstrument = "python-v"\nfiles = "*.h5"\n')
    wetsky("run", "w.toml", cwd=tmp_path)
    assert "no filter orders" in (tmp_path / "products/report.html").read_text()
    assert "byte for byte" in wetsky("repeat", "products/manifest.json", cwd=tmp_path).stdout
