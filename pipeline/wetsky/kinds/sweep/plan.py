"""The steps of a sweep season."""

from wetsky.kinds.base.protocol import SeasonInputs, SeasonSteps
from wetsky.kinds.sweep.collect import CollectSweeps
from wetsky.kinds.sweep.figures import DrawSweeps
from wetsky.kinds.sweep.fit import FitSweeps
from wetsky.kinds.sweep.heights.draw_step import DrawHeights
from wetsky.kinds.sweep.heights.measure_step import MeasureHeights
from wetsky.kinds.sweep.reduce_step import ReduceSweeps
from wetsky.kinds.sweep.settings import SweepSeason
from wetsky.kinds.sweep.spectrum_step import DrawSpectrum
from wetsky.store.step import Products, Step, call, list_files


def plan_sweeps(inputs: SeasonInputs[SweepSeason]) -> SeasonSteps:
    name, season, setup = inputs.name, inputs.settings, inputs.settings.setup
    files = {file: ReduceSweeps(raw, setup) for file, raw in inputs.files.items()}
    intake = call("list a season's files", name, list_files, files)
    if not files:
        return SeasonSteps(intake, None, FitSweeps(name, season, inputs.table, None, None))

    series = CollectSweeps(name, files, setup, season.synthetic)
    aloft = None
    if season.wind_mps or season.soundings:
        aloft = MeasureHeights(name, series, inputs.files, setup, season.wind, inputs.soundings)
    fit = FitSweeps(name, season, inputs.table, series, aloft)
    products: list[Step[Products]] = [
        DrawSweeps(name, figure, series, season.bin_us)
        for figure in ("series", "climate", "diagnostics")
    ]
    products.append(DrawSpectrum(name, series, setup, fit.layers))
    if aloft:
        products.append(DrawHeights(name, fit, aloft))
    notices = []
    if "elevation_deg" in season.model_fields_set:
        notices.append("elevation_deg is not used, as each file holds its own")
    return SeasonSteps(intake, series, fit, products, notices)
