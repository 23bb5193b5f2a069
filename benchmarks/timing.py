"""Time a piece of work, or the real command on a season of files."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

REPEATS = 3
# A small process starts the command, since a child inherits its parent's peak memory.
MEASURED = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def seconds(work: Callable[[], object], tries: int = REPEATS) -> float:
    """The least of several tries, as noise only ever adds."""
    times = []
    for _ in range(tries):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def command(*arguments: object) -> tuple[float, float]:
    return python("-m", "wetsky", *arguments)


def python(*arguments: object) -> tuple[float, float]:
    """Seconds, and the peak memory in MB of the largest process."""
    line = [sys.executable, "-c", MEASURED, sys.executable, *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    elapsed_s, peak = done.stdout.split()
    return float(elapsed_s), int(peak) / (1e6 if sys.platform == "darwin" else 1e3)


def season(folder: Path, instrument: str, paths: list[Path], keys: str = "") -> Path:
    (folder / "raw").mkdir(parents=True)
    for path in paths:
        os.link(path, folder / "raw" / path.name)
    workflow = folder / "workflow.toml"
    workflow.write_text(f'[seasons.bench]\ninstrument = "{instrument}"\nfiles = "raw/*"\n{keys}')
    return workflow


def from_nothing(workflow: Path, workers: int = 1, tries: int = REPEATS) -> tuple[float, float]:
    results = []
    for _ in range(tries):
        for made in (".wetsky", "products"):
            shutil.rmtree(workflow.parent / made, ignore_errors=True)
        os.sync()
        results.append(command("run", workflow, "--workers", workers))
    return min(results)
