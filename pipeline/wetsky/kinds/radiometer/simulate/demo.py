"""The radiometer season of `wetsky demo`."""

from pathlib import Path
from typing import Any

import numpy as np

from wetsky.kinds.base.demo import LAYER, DemoSeason, Row, quartile_rows
from wetsky.kinds.radiometer.simulate.receiver import HATPRO_GHZ, Radiometer
from wetsky.kinds.radiometer.simulate.season import write_radiometer_season
from wetsky.simulate.weather import Weather

_RADIOMETER = Radiometer(channels_ghz=HATPRO_GHZ, cadence_s=2.0, noise_k=0.035)
_KEYS = f"""\
instrument = "radiometer"
files = "raw/radiometer-demo/*.brt"
site = {{ altitude_m = {_RADIOMETER.altitude_m:g}, pwv_mm = {_RADIOMETER.pwv_mm:g} }}
beam_deg = {_RADIOMETER.beam_deg:g}
wind_mps = {LAYER.wind_mps:g}
"""
_REMARK = (
    "The paper has no recipe for a radiometer, so its one estimate stands in both columns. Its "
    "truth is that of the clear hours, as cloud is cut."
)


def _simulate(folder: Path) -> None:
    write_radiometer_season(
        folder,
        hours=7 * 24,
        weather=Weather(8e-4, 4e-3, stormy_fraction=0.4, memory_hours=2),
        radiometer=_RADIOMETER,
        layers=[LAYER],
        cloudy_fraction=0.03,
        seed=3,
    )


def _rows(truth: dict[str, Any], summary: dict[str, Any], products: Path) -> list[Row]:
    found = summary["quartiles"]["A_mk2_m53"]
    clear = np.array(truth["A_mk2_m53"])[~np.array(truth["cloudy"])]
    return quartile_rows("Radiometer A (mK² m^-5/3)", found, found, clear.tolist())


DEMO = DemoSeason("radiometer-demo", _KEYS, _simulate, _rows, _REMARK)
