"""The steps of a phase season."""

from wetsky.kinds.base.protocol import SeasonInputs, SeasonSteps
from wetsky.kinds.phase.collect import CollectPhase
from wetsky.kinds.phase.figures import DrawPhase
from wetsky.kinds.phase.fit import FitPhase
from wetsky.kinds.phase.select_logs import select_logs
from wetsky.kinds.phase.settings import PhaseSeason


def plan_phase(inputs: SeasonInputs[PhaseSeason]) -> SeasonSteps:
    name, season = inputs.name, inputs.settings
    logs = select_logs(name, inputs.files, season)
    if not inputs.files:
        return SeasonSteps(logs, None, FitPhase(name, season, inputs.table, None))
    series = CollectPhase(
        name, logs, season.setup, season.assumed_wind(inputs.table.layers(season))
    )
    figures = [DrawPhase(name, figure, series) for figure in ("series", "climate", "diagnostics")]
    return SeasonSteps(logs, series, FitPhase(name, season, inputs.table, series), figures)
