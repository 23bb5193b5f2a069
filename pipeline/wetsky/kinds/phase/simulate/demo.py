"""The phase season of `wetsky demo`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wetsky.kinds.base.demo import LAYER, DemoSeason, Row, quartile_rows
from wetsky.kinds.phase.simulate.monitor import Monitor
from wetsky.kinds.phase.simulate.season import write_phase_season
from wetsky.simulate.weather import Weather

_WIND_AZIMUTH_DEG = 45  # midway between along the baseline and across it
_KEYS = f"""\
instrument = "chajnantor-sti"
files = "raw/phase-demo/*.csv"
wind_azimuth_deg = {_WIND_AZIMUTH_DEG} # without it, the wind's speed has a wider range
"""
_REMARK = (
    "The paper's phase A is low because each segment's quadratic takes the slow sky with it, "
    "the more so as this wind blows at 45° to the baseline. The debiased estimate puts that back."
)


def _simulate_phase(folder: Path) -> None:
    write_phase_season(
        folder,
        hours=20 * 24,
        # Calm nights and rough afternoons, with quartiles that spread as Chajnantor's do.
        weather=Weather(5e-4, 0, stormy_fraction=0, scatter=0.8, memory_hours=4, daily_swing=12),
        monitor=Monitor(cadence_s=3, glitches_per_hour=0.5),
        layers=[replace(LAYER, wind_azimuth_deg=_WIND_AZIMUTH_DEG)],
        seed=2,
    )


def _phase_rows(truth: dict[str, Any], summary: dict[str, Any], products: Path) -> list[Row]:
    found = summary["quartiles"]
    paper, debiased = (each["A_mk2_m53"] for each in (found, summary["debiased"]["quartiles"]))
    rows = quartile_rows("Phase A (mK² m^-5/3)", paper, debiased, truth["A_mk2_m53"])
    if winds := found.get("wind_mps"):
        rows.append(Row("Phase wind aloft, median (m/s)", np.nan, winds[1], LAYER.wind_mps))
    return rows


DEMO = DemoSeason("phase-demo", _KEYS, _simulate_phase, _phase_rows, _REMARK)
