"""Fit a sweep season's turbulence strength, by the paper's recipe and debiased."""

from dataclasses import replace
from typing import Any

import numpy as np

from wetsky.errors import NoUsableDataError
from wetsky.kinds.base.fitting import choose_resampling
from wetsky.kinds.base.layer import layer_summary
from wetsky.kinds.base.settings import TableSettings
from wetsky.kinds.sweep.estimate import paper
from wetsky.kinds.sweep.estimate.debiased import debias, debiased_quartiles, steadied_errors
from wetsky.kinds.sweep.estimate.series import SweepSeries
from wetsky.kinds.sweep.heights.aloft import Aloft
from wetsky.kinds.sweep.report.description import describe
from wetsky.kinds.sweep.settings import SweepSeason
from wetsky.report.records import Collected, Distribution, SeasonFit
from wetsky.stats.quartiles import QUARTILES

_CORRECTIONS_APART = 0.25  # about as far as ordinary winds move the correction
_NO_CORRECTION = (
    "the correction cannot be measured, as the sky is nowhere well above the noise and the "
    "mirror's offset"
)


def fit_quartiles(season: SweepSeason, table: TableSettings) -> SeasonFit:
    """For a season that is given as quartiles."""
    correction = float(season.correction)
    summary = {"correction": correction, "measured_correction": None, "n_measured_correction": 0}
    return SeasonFit(
        paper=paper.from_quartiles(paper.SweepModel(season, table.layers(season), correction)),
        synthetic=season.synthetic,
        summary=summary | {"layer": layer_summary(table.layers(season).shapes[0])},
        distributions=[Distribution("given", np.empty(0), QUARTILES)],
        description=describe(season, None, summary, {}),
        debiased_reason="quartiles alone do not show how much sky the reduction removed; "
        "that is measured from sweep files",
    )


def fit_season(
    name: str,
    season: SweepSeason,
    table: TableSettings,
    collected: Collected[SweepSeries],
    aloft: Aloft | None = None,
) -> SeasonFit:
    series, measured = collected.series, collected.series.correction
    correction, warnings = _correction(name, season, measured.factor if measured else None)
    model = paper.SweepModel(season, table.layers(season), correction)
    time_us, power_mk2, weights_us = series.time_us, series.power_mk2, series.weight_us
    chosen = choose_resampling(time_us, power_mk2, table, weights_us)
    warnings += chosen.warnings
    files = paper.Powers(time_us, power_mk2, series.error_mk2, weights_us, chosen.resampling)
    steadied = replace(files, errors=steadied_errors(power_mk2, files.errors, series.n_cycles))
    noise_free = debiased_quartiles(steadied, season.bin_us)
    by_recipe = paper.from_files(files, noise_free, series.elevation_deg, model)
    if np.diff(by_recipe.quartiles["power_mk2"].value[:2]) < 0:
        warnings.append(
            f"the 25% quartile, from {season.bin_hours:g}-hour means, is above the "
            "median of the files; the season is short, or its weather changes within a bin"
        )
    summary: dict[str, Any] = {
        "resampling": chosen.summary,
        "correction": correction,
        "measured_correction": measured.factor if measured else None,
        "n_measured_correction": measured.n_files if measured else 0,
        "layer": layer_summary(model.layers.shapes[0]),
    }
    if aloft:
        summary |= aloft.summary(model)
        if aloft.weather and not summary["weather"]["n_pairs"]:
            warnings.append("no sounding is within sounding_hours of any file")
    bins = files.binned(season.bin_us)
    distributions = [
        Distribution("files", power_mk2, QUARTILES[1:], weights_us),
        Distribution("bins", bins.values, QUARTILES[:1], bins.weights_us),
    ]
    debiased, details = None, dict[str, Any]()
    if measured:
        debiased, details, cautions = debias(steadied, noise_free, series, model)
        warnings += cautions
        as_they_are = (noise_free.bin_us == 0) & ~noise_free.deconvolved
        read_off = tuple(np.compress(as_they_are, QUARTILES).tolist())
        distributions.append(Distribution("files", power_mk2, read_off, weights_us, debiased=True))
    return SeasonFit(
        paper=by_recipe,
        synthetic=collected.synthetic,
        summary=summary,
        distributions=distributions,
        description=describe(season, collected, summary, details),
        warnings=warnings,
        rejected=aloft.rejected if aloft else {},
        debiased=debiased,
        debiased_details=details,
        debiased_reason="" if measured else _NO_CORRECTION,
    )


def _correction(name: str, season: SweepSeason, measured: float | None) -> tuple[float, list[str]]:
    """The factor to use, and a warning if the files give a very different one."""
    correction = measured if season.correction == "measured" else season.correction
    if correction is None:
        cause = 'correction = "measured", but the atmosphere dominates none of its files'
        raise NoUsableDataError(name, [f"{cause}; give `correction` a number"])
    if measured and abs(correction / measured - 1) > _CORRECTIONS_APART:
        return correction, [
            f"the correction used is {correction:.2f}, but the files give {measured:.2f}; "
            'consider correction = "measured"'
        ]
    return correction, []
