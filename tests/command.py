"""Run the `wetsky` command in a process of its own.

Importing and rendering figures are most of a small run. So by default the process is forked from
one that has imported everything, and figures are composed but not rendered. `figures=True` renders
them, and `env` starts the command afresh, exactly as a user does.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

COMMAND = [sys.executable, "-m", "wetsky"]
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["tests.warm_command"])


class Forked:
    """The command in a forked process, with the parts of `subprocess.Popen` that tests use."""

    def __init__(self, *arguments, cwd=None, hook="", figures=False):
        from tests.warm_command import run

        self._output = tempfile.TemporaryDirectory()
        self._process = _FORKS.Process(
            target=run,
            args=([*map(str, arguments)], cwd or Path.cwd(), self._output.name, hook, figures),
        )
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    returncode = property(poll)

    def communicate(self, timeout=300):
        self._process.join(timeout)
        if self.poll() is None:
            self._process.kill()
            raise TimeoutError("the command did not finish")
        with self._output as folder:
            return [Path(folder, name).read_text("utf-8") for name in ("stdout", "stderr")]


def start(*arguments, cwd=None, env=None, hook="", figures=False):
    """The running command, as the leader of a process group. `hook` is Python to run first."""
    if env is None:
        return Forked(*arguments, cwd=cwd, hook=hook, figures=figures)
    assert not hook, "a hook needs a forked command"
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        cwd=cwd,
        env={**os.environ, **env},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        start_new_session=True,
    )


def wetsky(*arguments, expect=0, **options):
    """The finished process. Fails on another exit code than `expect`, or on a traceback."""
    process = start(*arguments, **options)
    stdout, stderr = process.communicate(timeout=300)
    assert "Traceback" not in stderr, stderr
    assert expect is None or process.returncode == expect, stdout + stderr
    return subprocess.CompletedProcess(arguments, process.returncode, stdout, stderr)
