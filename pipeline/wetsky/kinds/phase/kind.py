"""The phase kind, as the registry sees it."""

from pathlib import Path
from typing import TYPE_CHECKING

from wetsky.kinds.base.protocol import Inspection, Kind, Match, SeasonInputs, SeasonSteps
from wetsky.kinds.phase.settings import PhaseSeason

if TYPE_CHECKING:
    from wetsky.kinds.base.demo import DemoSeason

_CHAJNANTOR_GEOMETRY = {
    "baseline_m": 300.0,
    "baseline_azimuth_deg": 90.0,
    "elevation_deg": 36.0,
    "azimuth_deg": 65.0,
}


class PhaseKind(Kind[PhaseSeason]):
    settings = PhaseSeason
    instruments = {
        "chajnantor-sti": {"beacon_ghz": 11.198, "site": "chajnantor", **_CHAJNANTOR_GEOMETRY},
        "phase-monitor": {},
    }
    series_columns = ("rms_um", "exponent", "wind_mps", "noise_um", "synthetic", "debiased_rms_um")
    files_may_grow = True
    # A log's geometry cannot be guessed, and a wrong one would give a wrong A in silence.
    instrument_advice = (
        "a new season of logs needs chajnantor-sti, or phase-monitor with "
        "--set baseline_m, baseline_azimuth_deg, elevation_deg and azimuth_deg"
    )
    stand_in_keys = _CHAJNANTOR_GEOMETRY

    def match(self, path: Path) -> Match:
        return Match.POSSIBLE

    def inspect(self, path: Path, season: PhaseSeason, *, alone: bool) -> Inspection:
        from wetsky.kinds.phase.steps import inspect

        return inspect(path, season, alone=alone)

    def plan(self, inputs: SeasonInputs[PhaseSeason]) -> SeasonSteps:
        from wetsky.kinds.phase.steps import plan

        return plan(inputs)

    def demo(self) -> "DemoSeason":
        from wetsky.kinds.phase.simulate.season import DEMO

        return DEMO


KIND = PhaseKind()
