"""Large synthetic seasons, made quickly by reusing a little simulated sky."""

from pathlib import Path

import numpy as np

from wetsky.kinds.phase.simulate.monitor import Monitor, observed_phase_deg, simulate_path_um
from wetsky.kinds.phase.simulate.season import phase_log
from wetsky.kinds.radiometer.simulate.receiver import Radiometer
from wetsky.kinds.radiometer.simulate.season import brt_bytes, simulate_brightness_k
from wetsky.kinds.sweep.read.file import write_sweep_file
from wetsky.kinds.sweep.simulate.telescope import Telescope, simulate_sweeps
from wetsky.simulate.field import FrozenLayer

RADIOMETER_KEYS = "site = { altitude_m = 200, pwv_mm = 12 }\nbeam_deg = 3.5\nwind_mps = 10\n"
LOUD_EVERY = 4  # a quarter of the files are stormy


def sweep_files(folder: Path, count: int, telescope: Telescope) -> list[Path]:
    """Each file has its own times, and so its own digest."""
    folder.mkdir(parents=True)
    rng = np.random.default_rng(0)
    skies = [
        simulate_sweeps(
            [FrozenLayer(share=1e-5 if i % LOUD_EVERY else 2e-2)],
            telescope,
            start_mjd=50420,
            rng=rng,
        )[0]
        for i in range(12)
    ]
    paths = [folder / f"{index:05d}.h5" for index in range(count)]
    for index, path in enumerate(paths):
        sky = skies[index % len(skies)]
        write_sweep_file(path, **vars(sky) | {"start_mjd": sky.start_mjd + index / 144})
    return paths


def daily_logs(folder: Path, n_days: int) -> list[Path]:
    folder.mkdir(parents=True)
    rng, monitor, time_s = np.random.default_rng(0), Monitor(), np.arange(86400.0)
    days = []
    for intensity in (2e-4, 5e-4, 1e-3, 4e-3):
        path_um = simulate_path_um(len(time_s), monitor, intensity_mk2_m53=intensity, rng=rng)
        days.append(phase_log(time_s, observed_phase_deg(path_um, time_s, monitor, rng)))
    dates = np.datetime64("2001-01-01") + np.arange(n_days)
    paths = [folder / f"{date}.csv" for date in dates]
    for index, (date, path) in enumerate(zip(dates, paths, strict=True)):
        path.write_bytes(days[index % len(days)].replace(b"2000-01-01", str(date).encode()))
    return paths


def one_log(path: Path, logs: list[Path]) -> Path:
    with path.open("wb") as joined:
        for index, log in enumerate(logs):
            contents = log.read_bytes()
            joined.write(contents.split(b"\n", 2)[2] if index else contents)
    return path


def radiometer_days(folder: Path, n_days: int) -> list[Path]:
    """Daily RPG files of 14 channels at 1 Hz, with no calibration gaps."""
    folder.mkdir(parents=True)
    rng, time_s, clear = np.random.default_rng(0), np.arange(86400.0), np.zeros(86400, bool)
    radiometer = Radiometer(altitude_m=200, pwv_mm=12)
    assert len(radiometer.channels_ghz) == 14
    days = [
        simulate_brightness_k(np.full(86400, intensity), clear, radiometer, [FrozenLayer()], rng)
        for intensity in (1e-3, 4e-3, 2e-2)
    ]
    paths = [folder / f"{index:04d}.brt" for index in range(n_days)]
    for index, path in enumerate(paths):
        path.write_bytes(brt_bytes(time_s + 86400 * index, days[index % len(days)], radiometer))
    return paths
