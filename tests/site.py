"""A small site in a folder, and ways to watch what the real command does to it."""

import json
import shutil
import subprocess
import time
from collections import Counter
from pathlib import Path

from tests.command import start, wetsky
from tests.skies import log_bytes, observed, save

SWEEPS = """
[seasons.pole]
instrument = "python-v"
files = "raw/pole/*.h5"
correction = 1.3
"""
LOGS = """
[seasons.chile]
instrument = "chajnantor-sti"
files = "raw/chile/*.csv"
um_per_mk = 9
"""
# This runs before the command, so a test can act at an exact point of the real command.
HOOK = """
import os, signal, sys, time, traceback
def inside(module):
    return any(module in frame.f_code.co_filename for frame, _ in traceback.walk_stack(None))
def hook(event, args, seen=[0]):
    if event in ("open", "os.rename", "os.remove", "os.mkdir", "shutil.rmtree"):
        path = str(args[0])
        writing = event != "open" or args[2] & (os.O_WRONLY | os.O_RDWR)
        if {condition}:
            seen[0] += 1
            if seen[0] == {count} or {count} == 0:
                {action}
sys.addaudithook(hook)
"""


def wait_for(condition, timeout_s=90):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.02)


class Site:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.workflow = self.folder / "site.toml"
        self.products = self.folder / "products"
        self.store = self.folder / ".wetsky" / "products"
        self._seen = len(self.log())

    @classmethod
    def made(cls, folder, workflow):
        site = cls(folder)
        site.folder.mkdir(exist_ok=True)
        site.workflow.write_text(workflow)
        for day in range(3):
            if "raw/pole" in workflow:
                site.add_sweeps(day)
            if "raw/chile" in workflow:
                site.add_log(day)
        return site

    def copy(self, folder):
        shutil.copytree(self.folder, folder)
        return Site(folder)

    def add_sweeps(self, day, seed=None):
        sweeps = observed(day if seed is None else seed, start_mjd=50420.0 + day, n_cycles=8)[0]
        return save(self.folder / f"raw/pole/{day}.h5", sweeps)

    def add_log(self, day):
        path = self.folder / f"raw/chile/{day}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(log_bytes(day, start_s=86400 * day, count=1800))
        return path

    def edit(self, old, new):
        assert old in self.workflow.read_text()
        self.workflow.write_text(self.workflow.read_text().replace(old, new))

    def wetsky(self, command, *arguments, **options):
        return wetsky(command, self.workflow, *arguments, **options)

    def start(self, *arguments, **options):
        return start("run", self.workflow, *arguments, **options)

    def hook(self, condition, action, count=1):
        """Python with which the `count`th file operation that meets the condition acts."""
        return HOOK.format(condition=condition, action=action, count=count)

    def paused_at(self, condition, *arguments):
        """A run that has reached the condition, and a function that lets it go on."""
        flag = self.folder.with_name(f"{self.folder.name}-paused")
        action = (
            f"os.path.exists('{flag}-done') or os.symlink('.', '{flag}') or "
            f"[time.sleep(0.02) for _ in iter(lambda: os.path.exists('{flag}-done'), True)]"
        )
        process = self.start(*arguments, hook=self.hook(condition, action))
        wait_for(lambda: flag.exists() or process.poll() is not None)
        assert process.poll() is None, process.communicate()
        return process, Path(f"{flag}-done").touch

    def log(self):
        path = self.store / "run.log"
        return path.read_text().splitlines() if path.exists() else []

    def steps_made(self):
        """Since the last call: (kind, subject, key, process) from the run log."""
        lines = self.log()
        fresh, self._seen = [line.split(" ") for line in lines[self._seen :]], len(lines)
        return [(w[4], w[6], w[5], w[2]) for w in fresh if w[3:4] == ["made"]]

    def work(self):
        """Since the last call: how often each kind of step ran."""
        return Counter(kind for kind, *_ in self.steps_made())

    def bytes(self):
        return tree_bytes(self.products)

    def summary(self, season):
        return json.loads((self.products / season / "summary.json").read_text())


def tree_bytes(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def finished(process, expect=0):
    _, errors = process.communicate(timeout=120)
    assert "Traceback" not in errors, errors
    assert process.returncode == expect, errors
    return errors


def group_is_gone(process):
    """Whether every process that it started has ended. Orphans may linger as zombies."""
    listing = subprocess.run(["ps", "-A", "-o", "pgid=,stat="], capture_output=True, text=True)
    rows = map(str.split, listing.stdout.splitlines())
    return not any(int(group) == process.pid and state[0] != "Z" for group, state in rows)
