"""The demo's synthetic seasons, and how their products compare with the truth."""

import json
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wetsky.arrays import Floats
from wetsky.errors import UsageError
from wetsky.formats.atomic import write_whole
from wetsky.physics.layer import sweep_coefficient
from wetsky.reduction.statistics import QUARTILES, bin_means
from wetsky.report.text import three_figures
from wetsky.simulate.phase import Monitor
from wetsky.simulate.seasons import TRUTH, write_phase_season, write_sweep_season
from wetsky.simulate.sweeps import Layer, Telescope
from wetsky.simulate.weather import Weather
from wetsky.tasks.build import Outcome

_HEIGHT_M, _THICKNESS_M, _WIND_MPS = 1000.0, 500.0, 12.0
_WORKFLOW = f"""\
# Made by `wetsky demo`. Both seasons are synthetic.
products = "products"

[table]
heights_m = [500, 1000, 2000]
thickness_m = {_THICKNESS_M:g}

[seasons.sweep-demo]
instrument = "python-v"
files = "raw/sweep-demo/*.h5"
correction = "measured"
wind_mps = {_WIND_MPS:g}

[seasons.phase-demo]
instrument = "chajnantor-sti"
files = "raw/phase-demo/*.csv"
"""


def prepare(folder: Path) -> Path:
    """Make whatever is missing of the demo, and return its workflow file."""
    workflow = folder / "demo.toml"
    if not workflow.exists():
        if (folder / "products" / "manifest.json").exists():
            raise UsageError(f"{folder} holds another workflow's products; give the demo its own")
        write_whole(workflow, _WORKFLOW.encode())
    for name, simulate in (("sweep-demo", _simulate_sweeps), ("phase-demo", _simulate_phase)):
        if not (folder / "raw" / name).exists():
            # Made apart, so that an interrupted demo can simply be run again.
            apart = folder / "raw" / f".{name}.partial"
            shutil.rmtree(apart, ignore_errors=True)
            simulate(apart)
            apart.rename(folder / "raw" / name)
    return workflow


def _simulate_sweeps(folder: Path) -> None:
    write_sweep_season(
        folder,
        n_files=320,
        spacing_s=5400,
        weather=Weather(
            quiet_mk2_m53=1e-4, stormy_mk2_m53=2e-2, stormy_fraction=0.2, memory_hours=18
        ),
        layer=Layer(0.0, _HEIGHT_M, _THICKNESS_M, _WIND_MPS),
        telescope=Telescope(n_pointings=6, n_cycles=40),
        seed=1,
    )


def _simulate_phase(folder: Path) -> None:
    write_phase_season(
        folder,
        hours=10 * 24,
        weather=Weather(
            quiet_mk2_m53=2e-4, stormy_mk2_m53=4e-3, stormy_fraction=0.4, memory_hours=5
        ),
        monitor=Monitor(),
        thickness_m=_THICKNESS_M,
        wind_mps=_WIND_MPS,
        seed=2,
    )


def comparison(folder: Path, outcome: Outcome) -> str:
    """Recovered beside true."""
    rows: list[tuple[str, float, float]] = []
    for name, compare in (("sweep-demo", _sweep_rows), ("phase-demo", _phase_rows)):
        if name in outcome.summaries:
            truth = json.loads((folder / "raw" / name / TRUTH).read_bytes())
            rows += compare(truth, outcome.summaries[name], outcome.products / name)
    lines = [f"{'Synthetic data':<40}{'recovered':>11}{'true':>11}{'ratio':>8}"]
    for label, recovered, true in rows:
        shown = "".join(three_figures(value).rjust(11) for value in (recovered, true))
        lines.append(f"{label:<40}{shown}{recovered / true:>8.2f}")
    lines.append(
        "\nThe phase A is low because each segment's quadratic takes some sky with it, and the"
        "\npaper's method does not put that back."
    )
    return "\n".join(lines)


def _sweep_rows(truth: dict[str, Any], summary: dict[str, Any], products: Path) -> list[Any]:
    time_s, power_mk2, intensity = (
        np.array([file[key] for file in truth["files"]])
        for key in ("time_s", "power_mk2", "A_mk2_m53")
    )
    settings = summary["settings"]
    bins = bin_means(time_s.astype(int), power_mk2, power_mk2, round(settings["bin_hours"] * 3600))
    true_mk2 = [np.percentile(bins.mean, 25), *np.percentile(power_mk2, [50, 75])]
    rows = _quartile_rows("Sweep power (mK²)", summary["quartiles"]["corrected_mk2"], true_mk2)

    series = pd.read_csv(products / "series.csv")
    coefficient = sweep_coefficient(
        window_deg=settings["window_deg"],
        beam_deg=settings["beam_deg"],
        elevation_deg=truth["telescope"]["elevation_deg"],
        height_m=_HEIGHT_M,
        thickness_m=_THICKNESS_M,
    )
    mean_mk2 = summary["correction"] * series["power_mk2"].mean()
    rows.append(
        (
            "Sweep mean A (mK² m^-5/3)",
            mean_mk2 * coefficient / _HEIGHT_M ** (5 / 3),
            intensity.mean(),
        )
    )
    if heights := summary.get("heights", {}).get("height_m"):
        rows.append(("Sweep layer height, median (m)", heights[1], _HEIGHT_M))
    return rows


def _phase_rows(truth: dict[str, Any], summary: dict[str, Any], products: Path) -> list[Any]:
    found = summary["quartiles"]
    true = np.percentile(truth["A_mk2_m53"], QUARTILES)
    rows = _quartile_rows("Phase A (mK² m^-5/3)", found["A_mk2_m53"], true)
    if "wind_mps" in found:
        rows.append(("Phase wind aloft, median (m/s)", found["wind_mps"][1], _WIND_MPS))
    return rows


def _quartile_rows(label: str, recovered: list[float], true: Floats | list[Any]) -> list[Any]:
    return [(f"{label}, {q}%", *pair) for q, *pair in zip(QUARTILES, recovered, true, strict=True)]
