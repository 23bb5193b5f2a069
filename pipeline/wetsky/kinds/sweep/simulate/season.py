"""A synthetic season of sweep files, written beside its truth."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from wetsky.kinds.sweep.read.file import write_sweep_file
from wetsky.kinds.sweep.simulate.telescope import Telescope, simulate_sweeps
from wetsky.simulate.field import FrozenLayer
from wetsky.simulate.truth import START_MJD, claim_folder, write_truth
from wetsky.simulate.weather import Weather, intensities_mk2_m53

_MAINS_WANDER_HZ = 0.08  # rms from file to file, as on a station's own generator
_THREADS = 3


def write_sweep_season(
    folder: Path,
    *,
    n_files: int,
    spacing_s: float,
    weather: Weather,
    layer: FrozenLayer,
    telescope: Telescope,
    seed: int,
    three_d: bool = False,
) -> dict[str, Any]:
    """Write sweep-NNNNN.h5 and return the truth. The weather sets the layer's intensity."""
    paths = [folder / f"sweep-{index:05d}.h5" for index in range(n_files)]
    claim_folder(folder, paths)
    rng = np.random.default_rng(seed)
    time_s = np.arange(n_files, dtype=float) * spacing_s
    intensities = intensities_mk2_m53(time_s, weather, rng)

    def write(path: Path, start_s: float, intensity: float, rng: np.random.Generator) -> object:
        mains_hz = telescope.mains_hz + _MAINS_WANDER_HZ * rng.standard_normal()
        sweeps, power_mk2 = simulate_sweeps(
            [replace(layer, share=layer.share * intensity)],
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
    view = {"wind_angle_deg": telescope.wind_angle_deg(layer), "three_d": three_d}
    return write_truth(
        folder, seed, weather, [layer], layer=view, telescope=asdict(telescope), files=files
    )
