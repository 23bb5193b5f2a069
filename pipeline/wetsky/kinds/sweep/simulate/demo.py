"""The sweep season of `wetsky demo`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wetsky.kinds.base.demo import LAYER, DemoSeason, Row, quartile_rows
from wetsky.kinds.sweep.simulate.season import write_sweep_season
from wetsky.kinds.sweep.simulate.telescope import Telescope
from wetsky.simulate.weather import Weather

_KEYS = f"""\
instrument = "python-v"
files = "raw/sweep-demo/*.h5"
wind_mps = {LAYER.wind_mps:g}
"""
_WIND_ANGLE_DEG = 20.0  # oblique, yet near enough to the sweep for heights to be measured
# Short pointings are quick to make, and long slews give each a sky of its own.
_TELESCOPE = Telescope(
    n_samples=80, sample_rate_hz=408, n_pointings=16, n_cycles=12, slew_s=12, pointing_step_deg=-1.5
)


def _simulate_sweeps(folder: Path) -> None:
    write_sweep_season(
        folder,
        n_files=180,
        spacing_s=7200,
        weather=Weather(4e-4, 1e-2, stormy_fraction=0.1, scatter=0.9, memory_hours=4),
        layer=replace(LAYER, wind_azimuth_deg=_TELESCOPE.wind_azimuth_deg(_WIND_ANGLE_DEG)),
        telescope=_TELESCOPE,
        three_d=True,
        seed=1,
    )


def _sweep_rows(truth: dict[str, Any], summary: dict[str, Any], products: Path) -> list[Row]:
    debiased = summary["debiased"]
    rows = quartile_rows(
        "Sweep power (mK²)",
        summary["quartiles"]["corrected_mk2"],
        debiased["quartiles"]["corrected_mk2"] if debiased else [np.nan] * 3,
        [file["power_mk2"] for file in truth["files"]],
    )
    if heights := summary.get("heights", {}).get("height_m"):
        rows.append(Row("Sweep layer height, median (m)", np.nan, heights[1], LAYER.height_m))
    return rows


DEMO = DemoSeason("sweep-demo", _KEYS, _simulate_sweeps, _sweep_rows)
