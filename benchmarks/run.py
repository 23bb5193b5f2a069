"""Measure wetsky beside its yardsticks, in one run: `make bench`.

docs/method/validation.md says what it needs, and holds the figures.
"""

import argparse
import os
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import h5py
import pandas as pd
from astropy import units as u
from threadpoolctl import threadpool_limits

import wetsky
from benchmarks import data
from benchmarks.timing import REPEATS, command, from_nothing, python, season, seconds
from wetsky.kinds.sweep.simulate.telescope import Telescope

IMPORTS = "import numpy, scipy.special, luigi, matplotlib.figure, astropy.table, h5py"
Row = tuple[str, str, str]  # the work, its cost, and that against a yardstick


def imports_s() -> float:
    return min(python("-c", IMPORTS)[0] for _ in range(2 * REPEATS))


def against_imports(work: str, work_s: float, peak_mb: float) -> Row:
    return work, f"{work_s:.1f} s, {peak_mb:.0f} MB", f"{work_s / imports_s():.1f} × the imports"


def one_more_file(workflow: Path, paths: list[Path]) -> tuple[float, float]:
    """Add each of these files in turn to a built season."""
    results = []
    for path in paths:
        os.link(path, workflow.parent / "raw" / path.name)
        results.append(command("run", workflow))
    return min(results)


def size_bytes(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def read_csv(paths: list[Path]) -> None:
    for path in paths:
        pd.read_csv(path, skiprows=1, parse_dates=["time"], date_format="ISO8601")


def bare_read(paths: list[Path]) -> None:
    for path in paths:
        with h5py.File(path, "r") as file:
            file["signal"][()]


def small(folder: Path, _scale: float) -> Iterator[Row]:
    runs = [command("table1", "--out", folder / str(index)) for index in range(2 * REPEATS)]
    yield against_imports("`wetsky table1`", *min(runs))
    yield "`wetsky --help`", f"{min(command('--help')[0] for _ in range(REPEATS)):.2f} s", ""
    observation = wetsky.Observation(
        time=100 * u.s, frequency=40 * u.GHz, elevation=60 * u.deg, wind=10 * u.m / u.s
    )
    instruments = [
        wetsky.Chopped(chop=1 * u.deg, beam=0.3 * u.deg, beams=4),
        wetsky.Swept(sweep=10 * u.deg, beam=1 * u.deg),
        wetsky.Interferometer(diameter=18.7 * u.cm, gap=0 * u.m),
        wetsky.Interferometer(diameter=18.7 * u.cm, gap=1 * u.m, aperture="gaussian"),
        wetsky.Scanning(1 * u.deg / u.s, 0.1 * u.deg, 6 * u.m, 300 * u.uK * u.s**0.5, 1 * u.deg),
    ]
    predict = partial(wetsky.predict, strength=1200 * u.mK**2 * u.m, height=1 * u.km)
    with warnings.catch_warnings(action="ignore", category=wetsky.WetskyWarning):
        times = [seconds(partial(predict, each, observation), tries=1) for each in instruments]
    yield "A prediction, the slowest of five instruments", f"{max(times):.2f} s", ""


def year(folder: Path, scale: float) -> Iterator[Row]:
    """A year of logs, and then the month of radiometer files that it is the yardstick for."""
    n_days = round(365 * scale)
    every = data.daily_logs(folder / "files", n_days + REPEATS)
    paths, nights = every[:n_days], every[n_days:]
    daily = season(folder / "daily", "chajnantor-sti", paths)
    two_s, (one_s, peak_mb) = from_nothing(daily, workers=2)[0], from_nothing(daily)
    ratio = one_s / seconds(lambda: read_csv(paths))
    cost = f"{one_s:.1f} s, {peak_mb:.0f} MB"
    yield "A year of daily 1 Hz logs, from nothing", cost, f"{ratio:.1f} × `pandas.read_csv`"
    yield "The same with two workers", f"{two_s:.1f} s", f"{one_s / two_s:.2f} × as fast"
    kept, raw = (size_bytes(daily.parent / name) for name in (".wetsky", "raw"))
    yield "Its intermediates", f"{kept / 1e6:.0f} MB", f"{kept / raw:.0%} of the logs"
    yield against_imports("One more night on that year", *one_more_file(daily, nights))
    yield against_imports("Nothing to do", *min(command("run", daily) for _ in range(REPEATS)))

    joined = [data.one_log(folder / "year.csv", paths)]
    single_s, peak_mb = from_nothing(season(folder / "one", "chajnantor-sti", joined), tries=1)
    ratio = single_s / seconds(lambda: read_csv(joined), tries=1)
    cost = f"{single_s:.1f} s, {peak_mb:.0f} MB"
    yield "The year in one file", cost, f"{ratio:.1f} × `pandas.read_csv`"

    month = data.radiometer_days(folder / "brt", max(1, round(30 * scale)))
    month_s, peak_mb = from_nothing(season(folder / "m", "radiometer", month, data.RADIOMETER_KEYS))
    cost = f"{month_s:.1f} s, {peak_mb:.0f} MB"
    yield (
        "A month of 14-channel radiometer files",
        cost,
        f"{month_s / one_s:.2f} × the year of logs",
    )


def tenfold(folder: Path, scale: float) -> Iterator[Row]:
    n_days = round(3650 * scale)
    every = data.daily_logs(folder / "files", n_days + REPEATS)
    decade = season(folder / "decade", "chajnantor-sti", every[:n_days])
    decade_s, peak_mb = from_nothing(decade, workers=2, tries=1)
    yield "Ten years of logs, two workers", f"{decade_s:.0f} s, {peak_mb:.0f} MB", ""
    yield against_imports("One more night on ten years", *one_more_file(decade, every[n_days:]))
    days = data.radiometer_days(folder / "brt", round(300 * scale))
    months = season(folder / "months", "radiometer", days, data.RADIOMETER_KEYS)
    months_s, peak_mb = from_nothing(months, workers=2, tries=1)
    yield "Ten months of radiometer files, two workers", f"{months_s:.0f} s, {peak_mb:.0f} MB", ""


def sweeps(folder: Path, scale: float) -> Iterator[Row]:
    paths = data.sweep_files(folder / "files", round(2000 * scale), Telescope())
    few = paths[: len(paths) // 10]
    tenth, whole = season(folder / "s", "python-v", few), season(folder / "l", "python-v", paths)
    read_ms = 1e3 * seconds(lambda: bare_read(paths)) / len(paths)
    tenth_s, (whole_s, peak_mb) = from_nothing(tenth)[0], from_nothing(whole)
    each_ms = 1e3 * (whole_s - tenth_s) / (len(paths) - len(few))
    yield f"{len(paths):,} full-size sweep files", f"{whole_s:.1f} s, {peak_mb:.0f} MB", ""
    two_s = from_nothing(whole, workers=2)[0]
    yield "The same with two workers", f"{two_s:.1f} s", f"{whole_s / two_s:.2f} × as fast"
    yield "Each further file", f"{each_ms:.1f} ms", f"{each_ms / read_ms:.1f} × a bare h5py read"

    tiny = Telescope(n_pointings=3, n_cycles=6)
    count = round(20_000 * scale)
    paths = data.sweep_files(folder / "tiny", count + REPEATS, tiny)
    many = season(folder / "many", "python-v", paths[:count])
    command("run", many, "--workers", 2)
    yield against_imports(f"One more file on {count:,}", *one_more_file(many, paths[count:]))


def main() -> None:
    parts = {part.__name__: part for part in (small, year, tenfold, sweeps)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="of the amount of data")
    parser.add_argument("--only", choices=parts)
    options = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command has it, for the yardsticks too
    print(f"The imports take {imports_s():.2f} s.\n\n| Work | Cost | Against |\n|---|--:|---|")
    for part in [parts[options.only]] if options.only else parts.values():
        with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
            for row in part(Path(folder), options.scale):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
