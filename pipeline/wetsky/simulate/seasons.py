"""Whole synthetic seasons, written as raw files beside their truth."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from wetsky.arrays import Floats
from wetsky.errors import UsageError
from wetsky.formats.atomic import write_whole
from wetsky.formats.manifest import json_bytes
from wetsky.formats.sweep_file import write_sweep_file
from wetsky.simulate.phase import Monitor, observed_phase_deg, simulate_path_um
from wetsky.simulate.sweeps import Layer, Telescope, simulate_sweeps
from wetsky.simulate.weather import Weather, intensities_mk2_m53

TRUTH = "truth.json"
START = np.datetime64("2000-01-01T00:00:00")
_START_MJD = 51544.0
_SPELL_S = 600  # the phase monitor's weather holds for this long
_MAINS_WANDER_HZ = 0.08
_THREADS = 3


def write_sweep_season(
    folder: Path,
    *,
    n_files: int,
    spacing_s: float,
    weather: Weather,
    layer: Layer,
    telescope: Telescope,
    seed: int,
) -> dict[str, Any]:
    """Write sweep-NNNNN.h5 and return the truth. The weather sets the layer's intensity."""
    paths = [folder / f"sweep-{index:05d}.h5" for index in range(n_files)]
    _claim(folder, paths)
    rng = np.random.default_rng(seed)
    time_s = np.arange(n_files, dtype=float) * spacing_s
    intensities = intensities_mk2_m53(time_s, weather, rng)

    def write(path: Path, start_s: float, intensity: float, rng: np.random.Generator) -> object:
        mains_hz = telescope.mains_hz + _MAINS_WANDER_HZ * rng.standard_normal()
        made = simulate_sweeps(
            [replace(layer, intensity_mk2_m53=intensity)],
            replace(telescope, mains_hz=mains_hz),
            start_mjd=_START_MJD + start_s / 86400,
            rng=rng,
        )
        write_sweep_file(
            path,
            signal_mk=made.signal_mk,
            mirror_angle_deg=made.mirror_angle_deg,
            sample_rate_hz=made.sample_rate_hz,
            start_mjd=made.start_mjd,
            elevation_deg=made.elevation_deg,
            azimuth_deg=made.azimuth_deg,
            synthetic=True,
        )
        return {
            "file": path.name,
            "time_s": start_s,
            "A_mk2_m53": intensity,
            "power_mk2": made.true_power_mk2,
            "mains_hz": mains_hz,
        }

    # Each file has its own generator, so the threads cannot change the result.
    with ThreadPoolExecutor(_THREADS) as pool:
        files = list(pool.map(write, paths, time_s, intensities.tolist(), rng.spawn(n_files)))
    geometry = {key: value for key, value in asdict(layer).items() if key != "intensity_mk2_m53"}
    return _write_truth(
        folder, seed, weather, layer=geometry, telescope=asdict(telescope), files=files
    )


def write_phase_season(
    folder: Path,
    *,
    hours: float,
    weather: Weather,
    monitor: Monitor,
    thickness_m: float,
    wind_mps: float,
    seed: int,
) -> dict[str, Any]:
    """Write a log of wrapped phase for each day, with gaps, and return the truth."""
    days = range(math.ceil(hours / 24))
    paths = [folder / f"phase-{START.astype('datetime64[D]') + day}.csv" for day in days]
    _claim(folder, paths)
    rng = np.random.default_rng(seed)
    intensities = intensities_mk2_m53(np.arange(0.0, hours * 3600, _SPELL_S), weather, rng)
    for day, path in zip(days, paths, strict=True):
        time_s = np.arange(day * 86400, min(day + 1, hours / 24) * 86400, monitor.cadence_s)
        path_um = simulate_path_um(
            len(time_s),
            monitor,
            intensity_mk2_m53=1.0,
            thickness_m=thickness_m,
            wind_mps=wind_mps,
            rng=rng,
        )
        path_um *= np.sqrt(intensities[(time_s // _SPELL_S).astype(int)])
        phase_deg = observed_phase_deg(path_um, time_s, monitor, rng)
        logged = np.ones(len(time_s), bool)
        # A dropout of some seconds about twice an hour, and an outage about twice a day.
        for every_s, longest_s in ((1800, 20), (43200, 900)):
            for start_s in rng.choice(time_s, rng.poisson(np.ptp(time_s) / every_s)):
                logged &= (time_s < start_s) | (time_s >= start_s + rng.uniform(1, longest_s))
        write_whole(path, phase_log(time_s[logged], phase_deg[logged]))
    return _write_truth(
        folder,
        seed,
        weather,
        layer={"thickness_m": thickness_m, "wind_mps": wind_mps},
        monitor=asdict(monitor),
        spell_s=_SPELL_S,
        A_mk2_m53=intensities.tolist(),
    )


def phase_log(time_s: Floats, phase_deg: Floats) -> bytes:
    """A plain log, labelled synthetic. Times count from `START`."""
    unit: Literal["ms", "s"] = "ms" if (time_s % 1).any() else "s"
    times = np.datetime_as_string(START + np.round(time_s * 1000).astype("timedelta64[ms]"), unit)
    rows = map("{},{:.3f}\n".format, times.tolist(), phase_deg.tolist())
    return ("# Synthetic data from wetsky simulate\ntime,phase_deg\n" + "".join(rows)).encode()


def _claim(folder: Path, paths: Sequence[Path]) -> None:
    if taken := next((path for path in [*paths, folder / TRUTH] if path.exists()), None):
        raise UsageError(f"{taken} exists, and raw files are never overwritten; use a new folder")
    folder.mkdir(parents=True, exist_ok=True)


def _write_truth(folder: Path, seed: int, weather: Weather, **parts: object) -> dict[str, Any]:
    truth = {"format_version": 1, "synthetic": True, "seed": seed, "start": str(START)}
    truth |= {"weather": asdict(weather), **parts}
    write_whole(folder / TRUTH, json_bytes(truth))
    return truth
