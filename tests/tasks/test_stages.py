"""The public tasks, as a Luigi user meets them."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.luigid import BIN
from tests.site import LOGS, SWEEPS, Site
from wetsky import UsageError
from wetsky.tasks import Cdf, Fit, Ingest, Products, Reduce, Table1
from wetsky.tasks.luigi_internals import luigi

# A user's own pipeline. Its log grows between scheduling and running, as a live one does.
USERS_TASKS = """
import multiprocessing, os
from pathlib import Path

import luigi

import wetsky
import wetsky.tasks

multiprocessing.set_start_method(os.environ["START"], force=True)


class Copy(luigi.Task):
    def output(self):
        return luigi.LocalTarget(f"{type(self).__name__}.txt")

    def write(self, text):
        with self.output().open("w") as file:
            file.write(text)


class Logger(Copy):
    def run(self):
        with open("raw/chile/2.csv", "a") as log:
            log.write("2000-01-03T05:00:00,1.0\\n")
        self.write("")


class Mine(Copy):
    def requires(self):
        live = [Logger()] if os.environ["START"] == "fork" else []
        return [wetsky.tasks.Fit(workflow="site.toml", season="chile"), *live]

    def run(self):
        with self.input()[0].open() as summary:
            self.write(summary.read())


class Inner(Copy):
    def run(self):
        self.write((wetsky.run("site.toml", workers=2) / "table1.csv").read_text())
"""


def run_luigi(site, module, *arguments, start="fork"):
    (site.folder / "mine.py").write_text(USERS_TASKS)
    search_path = os.pathsep.join(filter(None, [".", os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [BIN / "luigi", "--module", module, *map(str, arguments), "--log-level", "INFO"],
        cwd=site.folder,
        env=os.environ | {"PYTHONPATH": search_path, "START": start},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert "looks :) because there were no failed tasks" in done.stderr, done.stderr
    return done.stderr


def build(task):
    assert luigi.build([task], local_scheduler=True, log_level="ERROR")
    with task.output().open() as file:
        return file.read()


def test_the_luigi_command_gives_the_bytes_of_wetsky_run(drawn_site, tmp_path):
    site = Site.made(tmp_path / "site", SWEEPS + LOGS)
    arguments = ("wetsky.Products", "--workflow", "site.toml", "--local-scheduler", "--workers", 2)
    run_luigi(site, "wetsky.tasks", *arguments)
    assert site.bytes() == drawn_site.bytes()
    assert "Up to date" in site.wetsky("run").stdout


def test_requires_shows_the_pipeline(logs):
    cdf = Cdf(workflow=logs.workflow, season="chile")
    chain = [cdf.requires(), cdf.requires().requires(), cdf.requires().requires().requires()]
    assert [type(task) for task in chain] == [Fit, Reduce, Ingest]
    assert {task.season for task in chain} == {"chile"}
    assert Table1(workflow=logs.workflow).requires() == [chain[0]]
    assert {cdf, Table1(workflow=logs.workflow)} <= set(Products(workflow=logs.workflow).requires())


def test_each_output_is_the_product_of_its_name_and_only_products_publishes(logs, next_night):
    before = logs.bytes()
    logs.add_log(3)
    for stage, name in ((Cdf, "cdf.csv"), (Fit, "summary.json"), (Reduce, "series.csv")):
        made = build(stage(workflow=logs.workflow, season="chile"))
        assert made.encode() == next_night[f"chile/{name}"]
    assert build(Table1(workflow=logs.workflow)).encode() == next_night["table1.csv"]
    assert logs.bytes() == before


def test_ingest_lists_what_was_read_and_sees_a_new_file_in_the_same_process(logs):
    read = [f"raw/chile/{day}.csv" for day in range(3)]
    listed = json.loads(build(Ingest(workflow=logs.workflow, season="chile")))
    assert listed == {"read": read, "rejected": []}
    (logs.folder / "raw/chile/empty.csv").touch()
    listed = json.loads(build(Ingest(workflow=logs.workflow, season="chile")))
    assert [each["file"] for each in listed["rejected"]] == ["raw/chile/empty.csv"]


def test_an_unknown_season_is_refused_as_the_task_is_made(logs):
    with pytest.raises(UsageError, match="no season 'peru'; choose from chile"):
        Fit(workflow=logs.workflow, season="peru")


@pytest.mark.parametrize("start", ["fork", pytest.param("spawn", marks=pytest.mark.long)])
def test_a_users_task_requires_a_stage_and_opens_its_output(logs, next_night, start):
    logs.add_log(3)
    run_luigi(logs, "mine", "Mine", "--local-scheduler", "--workers", 2, start=start)
    assert (logs.folder / "Mine.txt").read_bytes() == next_night["chile/summary.json"]


def test_a_scheduler_that_has_seen_an_earlier_build_does_the_new_one(logs, luigid):
    for um_per_mk in (10, 11):
        logs.edit(f"um_per_mk = {um_per_mk - 1}", f"um_per_mk = {um_per_mk}")
        task = Fit(workflow=logs.workflow, season="chile")
        assert luigi.build([task], scheduler_url=luigid.url, log_level="ERROR")
        summary = json.loads(Path(task.output().path).read_bytes())
        assert summary["conversion"]["um_per_mk"] == um_per_mk


@pytest.mark.long
def test_wetsky_run_inside_a_users_task_finishes_with_two_workers_each(logs, next_night):
    logs.add_log(3)
    run_luigi(logs, "mine", "Inner", "--local-scheduler", "--workers", 2)
    assert (logs.folder / "Inner.txt").read_bytes() == next_night["table1.csv"]


def test_importing_the_tasks_leaves_the_users_configuration_alone(tmp_path):
    (tmp_path / "luigi.cfg").write_text("[worker]\ntimeout=77\n")
    code = "import wetsky.tasks, luigi.worker; print(luigi.worker.worker().timeout)"
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert done.stdout == b"77\n"
