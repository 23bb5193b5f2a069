"""The sweep season of `wetsky demo`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wetsky.kinds.demo import HEIGHT_M, THICKNESS_M, WIND_MPS, DemoSeason, Row, quartile_rows
from wetsky.kinds.sweep.simulate.season import write_sweep_season
from wetsky.kinds.sweep.simulate.telescope import Layer, Telescope
from wetsky.physics.layer import sweep_coefficient
from wetsky.simulate.weather import Weather
from wetsky.stats.quartiles import bin_means

_KEYS = f"""\
instrument = "python-v"
files = "raw/sweep-demo/*.h5"
correction = "measured"
wind_mps = {WIND_MPS:g}
"""


def _simulate_sweeps(folder: Path) -> None:
    write_sweep_season(
        folder,
        n_files=320,
        spacing_s=5400,
        weather=Weather(
            quiet_mk2_m53=1e-4, stormy_mk2_m53=2e-2, stormy_fraction=0.2, memory_hours=18
        ),
        layer=Layer(0.0, HEIGHT_M, THICKNESS_M, WIND_MPS),
        telescope=Telescope(n_pointings=6, n_cycles=40),
        seed=1,
    )


def _sweep_rows(truth: dict[str, Any], summary: dict[str, Any], products: Path) -> list[Row]:
    time_s, power_mk2, intensity = (
        np.array([file[key] for file in truth["files"]])
        for key in ("time_s", "power_mk2", "A_mk2_m53")
    )
    settings = summary["settings"]
    bins = bin_means(time_s.astype(int), power_mk2, power_mk2, round(settings["bin_hours"] * 3600))
    true_mk2 = [float(np.percentile(bins.mean, 25)), *np.percentile(power_mk2, [50, 75]).tolist()]
    rows = quartile_rows(
        "Sweep power (mK²)", summary["quartiles"]["corrected_mk2"], [np.nan] * 3, true_mk2
    )

    series = pd.read_csv(products / "series.csv")
    coefficient = sweep_coefficient(
        window_deg=settings["window_deg"],
        beam_deg=settings["beam_deg"],
        elevation_deg=truth["telescope"]["elevation_deg"],
        height_m=HEIGHT_M,
        thickness_m=THICKNESS_M,
    )
    mean_mk2 = summary["correction"] * series["power_mk2"].mean()
    rows.append(
        Row(
            "Sweep mean A (mK² m^-5/3)",
            mean_mk2 * coefficient / HEIGHT_M ** (5 / 3),
            np.nan,
            intensity.mean(),
        )
    )
    if heights := summary.get("heights", {}).get("height_m"):
        rows.append(Row("Sweep layer height, median (m)", np.nan, heights[1], HEIGHT_M))
    return rows


DEMO = DemoSeason("sweep-demo", _KEYS, _simulate_sweeps, _sweep_rows)
