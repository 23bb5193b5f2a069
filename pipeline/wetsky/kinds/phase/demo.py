"""The phase season of `wetsky demo`."""

from pathlib import Path
from typing import Any

import numpy as np

from wetsky.kinds.demo import THICKNESS_M, WIND_MPS, DemoSeason, Row, quartile_rows
from wetsky.kinds.phase.simulate.monitor import Monitor
from wetsky.kinds.phase.simulate.season import write_phase_season
from wetsky.simulate.weather import Weather
from wetsky.stats.quartiles import QUARTILES

_KEYS = """\
instrument = "chajnantor-sti"
files = "raw/phase-demo/*.csv"
"""
_REMARK = (
    "The phase A is low because each segment's quadratic takes some sky with it, and the "
    "paper's method does not put that back."
)


def _simulate_phase(folder: Path) -> None:
    write_phase_season(
        folder,
        hours=10 * 24,
        weather=Weather(
            quiet_mk2_m53=2e-4, stormy_mk2_m53=4e-3, stormy_fraction=0.4, memory_hours=5
        ),
        monitor=Monitor(),
        thickness_m=THICKNESS_M,
        wind_mps=WIND_MPS,
        seed=2,
    )


def _phase_rows(truth: dict[str, Any], summary: dict[str, Any], products: Path) -> list[Row]:
    found = summary["quartiles"]
    true = np.percentile(truth["A_mk2_m53"], QUARTILES)
    rows = quartile_rows("Phase A (mK² m^-5/3)", found["A_mk2_m53"], [np.nan] * 3, true)
    if "wind_mps" in found:
        rows.append(Row("Phase wind aloft, median (m/s)", np.nan, found["wind_mps"][1], WIND_MPS))
    return rows


DEMO = DemoSeason("phase-demo", _KEYS, _simulate_phase, _phase_rows, _REMARK)
