"""A synthetic season of sweep files, written beside its truth, and the demo's season."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from wetsky.kinds.base.demo import HEIGHT_M, WIND_MPS, DemoSeason
from wetsky.kinds.sweep.read.file import write_sweep_file
from wetsky.kinds.sweep.simulate.telescope import Telescope, simulate_sweeps
from wetsky.simulate.field import FrozenLayer
from wetsky.simulate.truth import START_MJD, Scenario, claim_folder
from wetsky.simulate.weather import Weather, intensities_mk2_m53

_MAINS_WANDER_HZ = 0.08  # rms from file to file, as on a station's own generator
_THREADS = 3


def write_sweep_season(
    folder: Path,
    n_files: int,
    spacing_s: float,
    telescope: Telescope,
    scenario: Scenario,
    wind_angle_deg: float,
    three_d: bool,
) -> None:
    """Write sweep-NNNNN.h5 and the truth. Every wind is turned to this angle to the sweep."""
    azimuth_deg = telescope.wind_azimuth_deg(wind_angle_deg)
    layers = [replace(layer, wind_azimuth_deg=azimuth_deg) for layer in scenario.layers]
    paths = [folder / f"sweep-{index:05d}.h5" for index in range(n_files)]
    claim_folder(folder, paths)
    rng = np.random.default_rng(scenario.seed)
    time_s = np.arange(n_files, dtype=float) * spacing_s
    intensities = intensities_mk2_m53(time_s, scenario.weather, rng)

    def write(path: Path, start_s: float, intensity: float, rng: np.random.Generator) -> object:
        mains_hz = telescope.mains_hz + _MAINS_WANDER_HZ * rng.standard_normal()
        sweeps, power_mk2 = simulate_sweeps(
            [replace(layer, share=layer.share * intensity) for layer in layers],
            replace(telescope, mains_hz=mains_hz),
            start_mjd=START_MJD + start_s / 86400,
            rng=rng,
            three_d=three_d,
        )
        write_sweep_file(path, **vars(sweeps))
        return {
            "file": path.name,
            "time_s": start_s,
            "A_mk2_m53": intensity,
            "power_mk2": power_mk2,
            "mains_hz": mains_hz,
        }

    # Each file has its own generator, so the threads cannot change the result.
    with ThreadPoolExecutor(_THREADS) as pool:
        files = list(pool.map(write, paths, time_s, intensities.tolist(), rng.spawn(n_files)))
    view = {"wind_azimuth_deg": azimuth_deg, "wind_angle_deg": wind_angle_deg, "three_d": three_d}
    scenario.write_truth(folder, layer=view, telescope=asdict(telescope), files=files)


_DEMO_KEYS = f"""\
instrument = "python-v"
files = "raw/sweep-demo/*.h5"
wind_mps = {WIND_MPS:g}
"""
# Short pointings are quick to make, and long slews give each a sky of its own.
_DEMO_TELESCOPE = Telescope(
    n_samples=80, sample_rate_hz=408, n_pointings=16, n_cycles=12, slew_s=12, pointing_step_deg=-1.5
)


def _write_demo(folder: Path) -> None:
    weather = Weather(4e-4, 1e-2, stormy_fraction=0.1, scatter=0.9, memory_hours=4)
    scenario = Scenario(weather, [FrozenLayer(wind_mps=WIND_MPS, height_m=HEIGHT_M)], seed=1)
    n_files, spacing_s = 180, 7200
    # The wind is oblique, yet near enough to the sweep for heights to be measured.
    write_sweep_season(
        folder, n_files, spacing_s, _DEMO_TELESCOPE, scenario, wind_angle_deg=20.0, three_d=True
    )


def _true_mk2_m53(truth: dict[str, Any], summary: dict[str, Any]) -> list[float]:
    return [file["A_mk2_m53"] for file in truth["files"]]


DEMO = DemoSeason("sweep-demo", _DEMO_KEYS, _write_demo, _true_mk2_m53)
