"""The steps of a radiometer season."""

from wetsky.kinds.base.protocol import SeasonInputs, SeasonSteps
from wetsky.kinds.radiometer.collect import CollectRadiometer
from wetsky.kinds.radiometer.figures import DrawRadiometer
from wetsky.kinds.radiometer.fit import FitRadiometer
from wetsky.kinds.radiometer.read import ReadOptions
from wetsky.kinds.radiometer.read_step import ReadRadiometer
from wetsky.kinds.radiometer.select_files import SelectFiles
from wetsky.kinds.radiometer.settings import RadiometerSeason


def plan_radiometer(inputs: SeasonInputs[RadiometerSeason]) -> SeasonSteps:
    name, season, options = inputs.name, inputs.settings, ReadOptions.of(inputs.settings)
    readings = {
        file: ReadRadiometer(raw, options, (raw.path.suffix, options.log.dated_name(raw.path)))
        for file, raw in inputs.files.items()
    }
    files = SelectFiles(name, readings, season.stated_synthetic, needs_utc=bool(season.soundings))
    series = CollectRadiometer(name, files, season, inputs.table.layers(season), inputs.soundings)
    figures = [
        DrawRadiometer(name, figure, series, season.frequency_ghz)
        for figure in ("series", "climate", "structure")
    ]
    return SeasonSteps(files, series, FitRadiometer(name, season, inputs.table, series), figures)
