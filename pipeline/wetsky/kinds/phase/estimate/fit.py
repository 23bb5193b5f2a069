"""Fit a phase season's turbulence strength, by the paper's recipe and debiased."""

from dataclasses import replace
from typing import Any

import numpy as np

from wetsky.kinds.base.fitting import choose_resampling
from wetsky.kinds.base.settings import TableSettings
from wetsky.kinds.phase.estimate import debiased
from wetsky.kinds.phase.estimate.paper import MonitorModel
from wetsky.kinds.phase.estimate.series import PhaseSeries
from wetsky.kinds.phase.report.description import describe
from wetsky.kinds.phase.settings import PhaseSeason
from wetsky.report.records import Collected, Distribution, SeasonFit
from wetsky.stats.quartiles import QUARTILES, Quartiles, plain_quartiles, quartiles
from wetsky.stats.weighted import unequal

_MEASURED = ("exponent", "noise_um", "wind_mps")
_LEAST_MEASURED_SHARE = 0.15  # the few segments that give a value when most cannot are wrong
_SIZEABLE_NOISE = 0.3  # of the lower quartile's rms, which it then raises by a tenth in power


def fit_season(
    season: PhaseSeason, table: TableSettings, collected: Collected[PhaseSeries] | None
) -> SeasonFit:
    """Without a series, the season's given quartiles are fitted."""
    layers = table.layers(season)
    model = MonitorModel(season.geometry, season.conversion_um_per_mk, layers)
    losses, restored = season.losses(layers), None
    source = "am" if season.um_per_mk == "am" else "fixed"
    summary: dict[str, Any] = {"conversion": {"um_per_mk": model.um_per_mk, "source": source}}
    if collected is None:
        rms_um, variances_um2 = Quartiles.given(season.quartiles or []), None
        samples, structure, warnings = Distribution("given", np.empty(0), QUARTILES), {}, []
    else:
        series = collected.series
        weights, variances_um2 = unequal(series.duration_us), series.rms_um**2
        chosen = choose_resampling(series.time_us, series.rms_um, table, weights)
        rms_um = quartiles(series.time_us, series.rms_um, chosen.resampling, weights)
        samples = Distribution("segments", series.rms_um, QUARTILES, weights)
        structure = _structure_quartiles(series)
        warnings = chosen.warnings + _series_warnings(season, series, rms_um, structure)
        counts = {name: _n_measured(series, name) for name in _MEASURED}
        summary = {"resampling": chosen.summary, **summary, "n_measured": counts}
        if "wind_mps" in structure:
            summary["wind_range_mps"] = [structure[f"wind_{end}_mps"][1] for end in ("low", "high")]
        if series.sky:
            restored = debiased.from_series(series.time_us, series.sky, chosen.resampling, losses)
    if restored is None and season.wind_mps:
        restored = debiased.from_wind(rms_um, variances_um2, season.wind_mps, losses)
    fit = SeasonFit(
        paper=model.estimate([rms_um] * len(losses), variances_um2, samples.weights),
        synthetic=collected.synthetic if collected else season.synthetic,
        summary=summary,
        distributions=[samples],
        description=describe(season, collected, summary.get("wind_range_mps")),
        warnings=warnings,
        more_quartiles=structure,
    )
    if restored is None:
        return replace(fit, debiased_reason=debiased.reason_for_none(losses[0]))
    return _with_debiased(fit, restored, model)


def _with_debiased(fit: SeasonFit, restored: debiased.Restored, model: MonitorModel) -> SeasonFit:
    (paper,), variances_um2 = fit.distributions, restored.variances_um2
    rms_um = np.empty(0) if variances_um2 is None else np.sqrt(np.maximum(variances_um2, 0))
    return replace(
        fit,
        debiased=model.estimate(
            restored.rms_um, variances_um2, paper.weights, restored.upper_limit
        ),
        debiased_details=restored.details,
        distributions=[paper, replace(paper, values=rms_um, debiased=True)],
        description=replace(fit.description, difference=restored.difference),
        warnings=fit.warnings + restored.warnings,
    )


def _series_warnings(
    season: PhaseSeason, series: PhaseSeries, rms_um: Quartiles, structure: dict[str, list[float]]
) -> list[str]:
    warnings = []
    floor_um = structure.get("noise_um", [0, 0, 0])[1]
    if floor_um > _SIZEABLE_NOISE * rms_um.value[0]:
        warnings.append(
            f"the instrument's noise floor, {floor_um:.3g} µm, is a sizeable part of the "
            "lower quartile; only the debiased estimate subtracts it"
        )
    if series.sky and season.wind_mps:
        warnings.append("wind_mps is not used: a time series shows its own detrending loss")
    return warnings


def _n_measured(series: PhaseSeries, name: str) -> int:
    return int(np.isfinite(getattr(series, name)).sum())


def _structure_quartiles(series: PhaseSeries) -> dict[str, list[float]]:
    """Of those of the exponent, the noise and the wind that enough segments gave."""
    return {
        name: found
        for name in (*_MEASURED, "wind_low_mps", "wind_high_mps")
        if _n_measured(series, name) >= _LEAST_MEASURED_SHARE * len(series.time_us)
        and (found := plain_quartiles(getattr(series, name).astype(float)))
    }
