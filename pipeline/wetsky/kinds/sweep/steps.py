"""The steps of a sweep season."""

from wetsky.kinds.base.protocol import SeasonInputs, SeasonSteps
from wetsky.kinds.sweep.estimate.fit import fit_quartiles, fit_season
from wetsky.kinds.sweep.estimate.series import collect_series, list_files
from wetsky.kinds.sweep.file_record import ReduceSweeps
from wetsky.kinds.sweep.heights.aloft import MeasureHeights
from wetsky.kinds.sweep.report import figures
from wetsky.kinds.sweep.report.heights import heights_products
from wetsky.kinds.sweep.settings import SweepSeason
from wetsky.report.drawing import draw
from wetsky.store.step import call


def plan(inputs: SeasonInputs[SweepSeason]) -> SeasonSteps:
    name, season, table = inputs.name, inputs.settings, inputs.table
    setup, layers = season.setup, table.layers(season)
    files = {file: ReduceSweeps(raw, setup) for file, raw in inputs.files.items()}
    intake = call("list a season's files", name, list_files, files, setup, season.synthetic)
    if not files:
        return SeasonSteps(intake, None, call("fit a season", name, fit_quartiles, season, table))

    series = call("collect a season's series", name, collect_series, name, intake)
    aloft = None
    if season.wind_mps or season.soundings:
        wind = season.wind_mps, season.sounding_hours, season.azimuth_offset_deg
        aloft = MeasureHeights(name, series, inputs.files, setup, inputs.soundings, *wind)
    fit = call("fit a season", name, fit_season, name, season, table, series, aloft)
    products = [
        draw(f"{name}/series", figures.power_against_time, name, series, season.bin_us),
        draw(f"{name}/climate", figures.power_climate, name, series),
        draw(f"{name}/diagnostics", figures.what_was_removed, name, series),
        call(
            "draw a season's spectrum", name, figures.spectrum_products, name, series, setup, layers
        ),
    ]
    if aloft:
        arguments = name, season, layers, fit, aloft
        products.append(call("write a season's heights", name, heights_products, *arguments))
    notices = []
    if "elevation_deg" in season.model_fields_set:
        notices.append("elevation_deg is not used, as each file holds its own")
    return SeasonSteps(intake, series, fit, products, notices)
