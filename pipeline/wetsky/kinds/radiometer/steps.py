"""The steps of a radiometer season, and what `inspect` and `ingest` say of one file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from wetsky.kinds.base.daily import DailyPath, Joined, usable_series
from wetsky.kinds.base.figures import layer_figure
from wetsky.kinds.base.protocol import Inspection, SeasonInputs, SeasonSteps
from wetsky.kinds.radiometer.diagnostics.screening import screen_files, setup_of, usual_cadence_s
from wetsky.kinds.radiometer.estimate.fit import fit_season
from wetsky.kinds.radiometer.estimate.records import RadiometerSeries
from wetsky.kinds.radiometer.estimate.series import join_days
from wetsky.kinds.radiometer.read.file import RadiometerFile, ReadOptions, require_vapour
from wetsky.kinds.radiometer.read.samples import Samples
from wetsky.kinds.radiometer.reduce.day import reduce_day
from wetsky.kinds.radiometer.report.figures import FIGURES
from wetsky.kinds.radiometer.settings import RadiometerSeason
from wetsky.report.drawing import draw
from wetsky.soundings.profile import Sounding
from wetsky.stats.cadence import median_interval_us
from wetsky.stats.estimate import Layers
from wetsky.store.step import call

PATH = DailyPath(RadiometerFile, reduce_day, screen_files, join_days, days_in_batch=8)


def plan(inputs: SeasonInputs[RadiometerSeason]) -> SeasonSteps:
    name, season = inputs.name, inputs.settings
    files, series = PATH.plan(inputs, ReadOptions.of(season))
    fit = call("fit a season", name, fit_season, season, inputs.table, series)
    figures = [
        draw(f"{name}/{stem}", figure, name, series, season.frequency_ghz)
        for stem, figure in FIGURES.items()
    ]
    figures.append(draw(f"{name}/layer", layer_figure, name, series))
    return SeasonSteps(files, series, fit, figures)


def reduce_samples(
    samples: Samples, season: RadiometerSeason, layers: Layers, soundings: Sequence[Sounding] = ()
) -> Joined[RadiometerSeries]:
    """Of rows that came from no file. Raises `WetskyError` if no segment is usable."""
    require_vapour(samples.bands)
    setup = setup_of(season, samples.bands, median_interval_us(samples.time_us) / 1e6)
    joined = PATH.reduce_in_memory(samples, setup, season, layers, soundings)
    usable_series("of these samples", joined, {})
    return joined


def inspect(path: Path, season: RadiometerSeason, *, alone: bool) -> Inspection:
    """With `alone`, the cuts show the file's cloud, slews and filled gaps; else only its flags."""
    found = PATH.inspect(path, season, ReadOptions.of(season), alone=alone)
    bands = found.summary.bands
    facts: dict[str, Any] = {"quantity": "pwv_mm" if bands[0].is_water else "tb_k"}
    if not bands[0].is_water:
        facts["channels_ghz"] = [band.label for band in bands]
        facts["left_out_ghz"] = [band.label for band in bands if band.unfit_reason] or None
    if found.summary.elevations_deg:
        facts["elevation_deg"] = found.summary.elevations_deg
    if alone:
        facts |= {"cadence_s": usual_cadence_s([found.summary]), "segments_kept": found.n_segments}
    return found.inspection(facts, found.cuts if alone else found.summary.flagged)
