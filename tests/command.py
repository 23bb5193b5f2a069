"""Run the real `wetsky` command."""

import os
import subprocess
import sys

COMMAND = [sys.executable, "-m", "wetsky"]


def wetsky(*arguments, cwd=None, env=None, expect=0):
    """The finished process. Fails on another exit code than `expect`, or on a traceback."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        cwd=cwd,
        env={**os.environ, **(env or {})},
        capture_output=True,
        encoding="utf-8",
        timeout=300,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert expect is None or done.returncode == expect, done.stdout + done.stderr
    return done
