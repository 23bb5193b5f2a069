"""The radiometer kind, as the registry sees it."""

from pathlib import Path
from typing import TYPE_CHECKING

from wetsky.kinds.base.protocol import Inspection, Kind, Match, SeasonInputs, SeasonSteps
from wetsky.kinds.radiometer.settings import RadiometerSeason

if TYPE_CHECKING:
    from wetsky.kinds.base.demo import DemoSeason


class RadiometerKind(Kind[RadiometerSeason]):
    settings = RadiometerSeason
    instruments = {"radiometer": {}}
    series_columns = (
        "A_mk2_m53",
        "error_mk2_m53",
        "alone_mk2_m53",
        "pwv_mm",
        "wind_mps",
        "elevation_deg",
        "n_channels",
        "duration_s",
    )
    files_may_grow = True
    stand_in_keys = {"site": {"altitude_m": 0, "pwv_mm": 10}, "beam_deg": 3.5, "wind_mps": 10.0}

    def match(self, path: Path) -> Match:
        from wetsky.kinds.radiometer.read.container import match

        return match(path)

    def is_companion(self, path: Path) -> bool:
        from wetsky.kinds.radiometer.read.rpg import other_rpg_file

        return bool(other_rpg_file(path))

    def inspect(self, path: Path, season: RadiometerSeason, *, alone: bool) -> Inspection:
        from wetsky.kinds.radiometer.steps import inspect

        return inspect(path, season, alone=alone)

    def plan(self, inputs: SeasonInputs[RadiometerSeason]) -> SeasonSteps:
        from wetsky.kinds.radiometer.steps import plan

        return plan(inputs)

    def demo(self) -> "DemoSeason":
        from wetsky.kinds.radiometer.simulate.season import DEMO

        return DEMO


KIND = RadiometerKind()
