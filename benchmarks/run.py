"""Measure wetsky beside its yardsticks, in one run: `make bench`.

docs/performance.md says what it needs, and holds the figures.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import h5py
import pandas as pd
from astropy import units as u
from threadpoolctl import threadpool_limits

import wetsky
from benchmarks import data
from tests.oracle import plain_power_mk2
from wetsky.kinds.sweep.simulate.telescope import Telescope

REPEATS = 3
# A small process starts the command, since a child inherits its parent's peak memory.
MEASURED = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
AUDITED = """
import sys
from wetsky.cli.main import main
sys.addaudithook(lambda event, args: event == "open" and str(args[0])[-3:] == ".h5" and print("@"))
main()
"""


@dataclass(frozen=True)
class Row:
    work: str
    value: float
    unit: str
    limit: float
    detail: str = ""
    at_least: bool = False

    def __str__(self) -> str:
        met = self.value >= self.limit if self.at_least else self.value <= self.limit
        target = f"{'≥' if self.at_least else '≤'} {self.limit:g}{self.unit}"
        cells = self.work, f"{self.value:.3g}{self.unit}", target, "met" if met else "**missed**"
        return f"| {' | '.join(cells)} | {self.detail} |"


def seconds(work: Callable[[], object], tries: int = REPEATS) -> float:
    """The least of several tries, as noise only ever adds."""
    times = []
    for _ in range(tries):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def command(*arguments: object) -> tuple[float, float]:
    """Seconds, and the peak memory in MB of the largest process."""
    line = [sys.executable, "-c", MEASURED, sys.executable, "-m", "wetsky", *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    elapsed_s, peak = done.stdout.split()
    return float(elapsed_s), int(peak) / (1e6 if sys.platform == "darwin" else 1e3)


def season(folder: Path, instrument: str, paths: list[Path]) -> Path:
    (folder / "raw").mkdir(parents=True)
    for path in paths:
        os.link(path, folder / "raw" / path.name)
    workflow = folder / "workflow.toml"
    workflow.write_text(f'[seasons.bench]\ninstrument = "{instrument}"\nfiles = "raw/*"\n')
    return workflow


def from_nothing(workflow: Path, workers: int = 1) -> tuple[float, float]:
    results = []
    for _ in range(REPEATS):
        for made in (".wetsky", "products"):
            shutil.rmtree(workflow.parent / made, ignore_errors=True)
        os.sync()
        results.append(command("run", workflow, "--workers", workers))
    return min(results)


def bare_read(paths: list[Path]) -> None:
    for path in paths:
        with h5py.File(path, "r") as file:
            file["signal"][()]


def sweeps(folder: Path, scale: float) -> Iterator[Row]:
    paths = data.sweep_files(folder / "files", round(2000 * scale), Telescope())
    few = paths[: len(paths) // 10]
    small, large = season(folder / "s", "python-v", few), season(folder / "l", "python-v", paths)
    read_ms = 1e3 * seconds(lambda: bare_read(paths)) / len(paths)
    small_s, (large_s, peak_mb) = from_nothing(small)[0], from_nothing(large)
    each_ms = 1e3 * (large_s - small_s) / (len(paths) - len(few))
    detail = f"{each_ms:.2f} ms against {read_ms:.2f} ms"
    yield Row("Each further sweep file, over a bare h5py read", each_ms / read_ms, "×", 6, detail)

    loud = paths[: 12 : data.LOUD_EVERY]
    plain_ms = 1e3 * seconds(lambda: list(map(plain_power_mk2, loud))) / len(loud)
    detail = f"SciPy takes {plain_ms:.0f} ms"
    yield Row("Speed over the plain SciPy reduction", plain_ms / each_ms, "×", 25, detail, True)
    fast = pd.read_csv(large.parent / "products/bench/series.csv").set_index("file").power_mk2
    apart = max(abs(fast[f"raw/{path.name}"] / plain_power_mk2(path) - 1) for path in loud)
    yield Row("Difference from it on loud files", 100 * apart, "%", 1, f"worst of {len(loud)}")

    two_s = from_nothing(large, workers=2)[0]
    detail = f"{len(paths):,} files: {large_s:.1f} s and {two_s:.1f} s"
    yield Row("Two workers over one, sweeps", large_s / two_s, "×", 1.6, detail, True)
    detail = f"{len(few):,} files take {small_s:.1f} s"
    yield Row("Ten times the sweep files", large_s / small_s, "×", 11, detail)
    yield Row("Memory, sweeps", peak_mb, " MB", 500)


def logs(folder: Path, scale: float) -> Iterator[Row]:
    paths = data.daily_logs(folder / "files", round(365 * scale))
    few = paths[: len(paths) // 10]
    joined = [data.one_log(folder / "year.csv", paths)]
    small, large, single = (
        season(folder / name, "chajnantor-sti", files)
        for name, files in (("s", few), ("l", paths), ("one", joined))
    )

    def read_csv(files: list[Path]) -> None:
        for path in files:
            pd.read_csv(path, skiprows=1, parse_dates=["time"], date_format="ISO8601")

    times = {}
    for form, workflow, files in (("daily files", large, paths), ("one file", single, joined)):
        pandas_s = seconds(lambda files=files: read_csv(files))
        times[form], peak_mb = from_nothing(workflow)
        rows = f"{86400 * len(paths) / 1e6:.1f} million rows"
        detail = f"{rows}: {times[form]:.1f} s against {pandas_s:.1f} s"
        yield Row(f"Logs in {form}, over `read_csv`", times[form] / pandas_s, "×", 2.5, detail)
        yield Row(f"Memory, logs in {form}", peak_mb, " MB", 500)
    one_s, two_s, small_s = times["daily files"], from_nothing(large, 2)[0], from_nothing(small)[0]
    yield Row(
        "Two workers over one, logs", one_s / two_s, "×", 1.6, f"{two_s:.1f} s with two", True
    )
    yield Row(
        "Ten times the logs", one_s / small_s, "×", 11, f"{len(few)} days take {small_s:.1f} s"
    )


def idle(folder: Path, scale: float) -> Iterator[Row]:
    tiny = Telescope(n_pointings=3, n_cycles=6)
    paths = data.sweep_files(folder / "files", round(10_000 * scale), tiny)
    workflow = season(folder / "season", "python-v", paths)
    command("run", workflow, "--workers", 2)
    idle_s = min(command("run", workflow)[0] for _ in range(REPEATS))
    yield Row(f"Nothing to do, {len(paths):,} raw files", idle_s, " s", 5)
    line = [sys.executable, "-c", AUDITED, "run", str(workflow)]
    opened = subprocess.run(line, capture_output=True, text=True, check=True).stdout.count("@")
    summary = json.loads((workflow.parent / "products/bench/summary.json").read_bytes())
    yield Row("Raw files that it opens", opened, "", 0, f"of {summary['n_used']:,} in use")
    yield Row("`wetsky --help`", min(command("--help")[0] for _ in range(REPEATS)), " s", 0.5)


def forecasts(_folder: Path, _scale: float) -> Iterator[Row]:
    observation = wetsky.Observation(
        time=100 * u.s, frequency=40 * u.GHz, elevation=60 * u.deg, wind=10 * u.m / u.s
    )
    instruments = [
        wetsky.Chopped(chop=1 * u.deg, beam=0.3 * u.deg, beams=4),
        wetsky.Swept(sweep=10 * u.deg, beam=1 * u.deg),
        wetsky.Interferometer(diameter=18.7 * u.cm, gap=0 * u.m),
        wetsky.Interferometer(diameter=18.7 * u.cm, gap=1 * u.m, aperture="gaussian"),
    ]
    predict = partial(wetsky.predict, strength=1200 * u.mK**2 * u.m, height=1 * u.km)
    with warnings.catch_warnings(action="ignore", category=wetsky.WetskyWarning):
        times = [seconds(partial(predict, each, observation), tries=1) for each in instruments]
    yield Row("A prediction's full integral", max(times), " s", 0.5, "slowest first call of four")


def main() -> None:
    parts = {part.__name__: part for part in (sweeps, logs, idle, forecasts)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="of the amount of data")
    parser.add_argument("--only", choices=parts)
    options = parser.parse_args()
    print("| Work | Measured | Target | | Detail |\n|---|--:|--:|---|---|")
    for part in [parts[options.only]] if options.only else parts.values():
        with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
            for row in part(Path(folder), options.scale):
                print(row, flush=True)


if __name__ == "__main__":
    main()
