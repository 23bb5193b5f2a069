"""What a kind adds to `wetsky demo`: a synthetic season, and its true A."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wetsky.simulate.field import FrozenLayer
from wetsky.simulate.truth import Scenario
from wetsky.simulate.weather import Weather

HEIGHT_M, WIND_MPS = 1000.0, 12.0  # of every demo season's layer

# A high site that a monitor and a radiometer watch together. Its nights are calm and its afternoons
# rough, and its layer is not the assumed one. The wind is oblique to the monitor's baseline.
PLATEAU_SITE = {"altitude_m": 5050.0, "pwv_mm": 1.0}
PLATEAU_HOURS = 20 * 24
PLATEAU_SKY = Scenario(
    Weather(7e-5, 0, stormy_fraction=0, scatter=0.8, memory_hours=4, daily_swing=12),
    [FrozenLayer(300.0, WIND_MPS, 45.0, height_m=HEIGHT_M, outer_scale_m=800.0)],
    seed=2,
)
PLATEAU_KEYS = f"""\
site = {{ altitude_m = {PLATEAU_SITE["altitude_m"]:g}, pwv_mm = {PLATEAU_SITE["pwv_mm"]:g} }}
wind_mps = {WIND_MPS:g}
wind_azimuth_deg = {PLATEAU_SKY.layers[0].wind_azimuth_deg:g}
"""


@dataclass(frozen=True)
class DemoSeason:
    name: str
    keys_toml: str
    simulate: Callable[[Path], None]  # writes raw files and truth.json into a folder
    # A through the season, from truth.json and summary.json.
    true_mk2_m53: Callable[[dict[str, Any], dict[str, Any]], list[float]]
