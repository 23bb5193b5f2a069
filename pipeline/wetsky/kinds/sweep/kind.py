"""The sweep kind, as the registry sees it."""

from pathlib import Path
from typing import TYPE_CHECKING

from wetsky.kinds.base.protocol import Inspection, Kind, Match, SeasonInputs, SeasonSteps
from wetsky.kinds.sweep.settings import SweepSeason

if TYPE_CHECKING:
    from wetsky.kinds.base.demo import DemoSeason


class SweepKind(Kind[SweepSeason]):
    settings = SweepSeason
    instruments = {"python-v": {"site": "pole"}}
    series_columns = (
        "file",
        "power_mk2",
        "error_mk2",
        "elevation_deg",
        "mains_hz",
        "mains_rms_mk",
        "offset_rms_mk",
    )

    def match(self, path: Path) -> Match:
        from wetsky.formats.hdf5 import is_hdf5

        return (
            Match.LIKELY if path.suffix.lower() in (".h5", ".hdf5") or is_hdf5(path) else Match.NO
        )

    def inspect(self, path: Path, season: SweepSeason, *, alone: bool) -> Inspection:
        from wetsky.kinds.sweep.steps import inspect

        return inspect(path, season)

    def plan(self, inputs: SeasonInputs[SweepSeason]) -> SeasonSteps:
        from wetsky.kinds.sweep.steps import plan

        return plan(inputs)

    def demo(self) -> "DemoSeason":
        from wetsky.kinds.sweep.simulate.demo import DEMO

        return DEMO


KIND = SweepKind()
