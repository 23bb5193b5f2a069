"""A site whose logs lie in monthly folders, and hooks that stand in for other file systems."""

import os

import numpy as np
import pytest

from tests.site import Site
from wetsky.workflow.build import Build
from wetsky.workflow.file import load_workflow
from wetsky.workflow.ownership import checked_store

WORKFLOW = '[seasons.s]\ninstrument = "chajnantor-sti"\nfiles = "raw/**/*.csv"\n'
# Ten files. Each keeps close to one rms value, so a median tells which files were used.
RMS_UM = {"jan": [100, 110, 120], "feb": [400, 410, 420, 430, 440, 450], "mar": [900]}
MEDIAN_UM = 415
MEDIAN_WITHOUT_FEB_UM = 115
ALICE, BOB, GROUP = 61001, 61002, 61000

needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as other users")


def rms_log(day, rms_um, n_rows=4):
    seconds = 86400 * day + 600 * np.arange(n_rows)
    times = np.datetime64("2021-03-01T00:00:00") + seconds.astype("timedelta64[s]")
    values = rms_um + np.linspace(-1, 1, n_rows)
    rows = (f"{time},{value:.2f}\n" for time, value in zip(times, values, strict=True))
    return "time,rms_um\n" + "".join(rows)


def monthly_site(folder, workflow=WORKFLOW):
    site = Site(folder)
    days = iter(range(99))
    for month, levels in RMS_UM.items():
        (site.folder / "raw" / month).mkdir(parents=True)
        for number, rms_um in enumerate(levels):
            (site.folder / f"raw/{month}/{number}.csv").write_text(rms_log(next(days), rms_um))
    site.workflow.write_text(workflow.replace("HERE", str(site.folder)))
    return site


def median_um(site):
    return round(site.summary("s")["quartiles"]["rms_um"][1])


def planned(path, **options):
    """The build that `wetsky run` or `luigi` would start, after all checks and before any work."""
    workflow = load_workflow(path)
    return Build(workflow, checked_store(workflow), **options)


def as_user(user, umask=0o022):
    """A hook for the command to run as a member of GROUP.

    It keeps root's right to read Python, its libraries and wetsky, which may be in root's home.
    """
    return f"""
import importlib._bootstrap as bootstrap, builtins, functools, io, os, sys, wetsky
def as_root(function):
    @functools.wraps(function)
    def call(*args, **keywords):
        before = os.geteuid()
        os.seteuid(0)
        try:
            return function(*args, **keywords)
        finally:
            os.seteuid(before)
    return call
bootstrap._find_and_load = as_root(bootstrap._find_and_load)
CODE = (sys.prefix, sys.base_prefix, os.path.dirname(wetsky.__path__[0]))
def as_root_for_code(function):
    privileged = as_root(function)
    def call(path=".", *args, **keywords):
        is_code = isinstance(path, (str, os.PathLike)) and str(os.fspath(path)).startswith(CODE)
        return (privileged if is_code else function)(path, *args, **keywords)
    return call
builtins.open = io.open = as_root_for_code(io.open)
for name in ("stat", "lstat", "listdir"):
    setattr(os, name, as_root_for_code(getattr(os, name)))
os.umask({umask})
os.setgroups([{GROUP}])
os.setgid({user})
os.setresuid({user}, {user}, 0)
"""


LOCKS_ON_ONE_NODE = "import fcntl\nfcntl.flock = lambda *_: None\n"
ANOTHER_NODE = (
    LOCKS_ON_ONE_NODE + "import wetsky.formats.atomic as a\na._machine = lambda: '0badcafe'\n"
)
LOCKS_REFUSED = """
import fcntl
def refuse(*_):
    raise OSError(524, "Unknown error 524")
fcntl.flock = fcntl.lockf = refuse
"""
FOLDER_SYNC_REFUSED = """
import os, stat
def fsync(descriptor, real=os.fsync):
    if stat.S_ISDIR(os.fstat(descriptor).st_mode):
        raise OSError(22, "Invalid argument")
    real(descriptor)
os.fsync = fsync
"""
NO_LINKS_OR_MODES = """
import os
def refuse(*_, **__):
    raise OSError(1, "Operation not permitted")
os.link = os.chmod = os.chown = refuse
"""
NO_EXCHANGE = "import wetsky.store.publish as p\np._swap = lambda *_: False\n"
# An intermediate that was absent stays so, even to a listing, until this process writes it.
ABSENCE_CACHED = """
import os, sys
absent = set()
def access(path, mode, real=os.access, **keywords):
    if "/steps/" in str(path) and (str(path) in absent or not real(path, mode)):
        absent.add(str(path))
        return False
    return real(path, mode, **keywords)
def cache(event, args):
    if event == "os.rename":
        absent.discard(str(args[1]))
    elif event == "open" and str(args[0]) in absent:
        raise FileNotFoundError(2, "No such file or directory", args[0])
os.access = access
sys.addaudithook(cache)
"""
