"""Fit a phase season's turbulence strength, by the paper's recipe and debiased."""

from dataclasses import replace
from typing import Any

import numpy as np

from wetsky.kinds.base.fitting import choose_resampling
from wetsky.kinds.base.layer import layer_summary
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
    conversion, today = season.conversion(), season.conversion(debiased=True)
    model = MonitorModel(season.geometry, conversion["um_per_mk"], layers)
    debiased_model = replace(model, um_per_mk=today["um_per_mk"])
    loss, restored, layer = season.loss(layers), None, collected.series.layer if collected else None
    summary: dict[str, Any] = {
        "conversion": conversion,
        "layer": layer_summary(layers.shapes[0], layer),
    }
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
        warnings = chosen.warnings + _noise_warnings(rms_um, structure)
        counts = {name: _n_measured(series, name) for name in _MEASURED}
        summary = {"resampling": chosen.summary, **summary, "n_measured": counts}
        if "wind_mps" in structure:
            summary["wind_range_mps"] = [structure[f"wind_{end}_mps"][1] for end in ("low", "high")]
        if series.sky:
            restored = debiased.from_series(series, chosen.resampling, debiased_model, loss)
    if restored is None and season.wind_mps:
        restored = debiased.from_wind(
            rms_um, variances_um2, samples.weights, season.wind_mps, debiased_model, loss
        )
    fit = SeasonFit(
        paper=model.estimate([rms_um] * len(layers.shapes), variances_um2, samples.weights),
        synthetic=collected.synthetic if collected else season.synthetic,
        summary=summary,
        distributions=[samples],
        description=describe(season, collected, summary.get("wind_range_mps")),
        warnings=warnings,
        more_quartiles=structure,
    )
    if restored is None:
        return replace(fit, debiased_reason=debiased.reason_for_none(loss))
    return _with_debiased(fit, restored, season)


def _with_debiased(fit: SeasonFit, restored: debiased.Restored, season: PhaseSeason) -> SeasonFit:
    (paper,), variances_um2 = fit.distributions, restored.variances_um2
    rms_um = np.empty(0) if variances_um2 is None else np.sqrt(np.maximum(variances_um2, 0))
    conversion, warnings = season.conversion(debiased=True), fit.warnings + restored.warnings
    uses = ["the layer that the spectra show"] * (fit.summary["layer"]["source"] == "measured")
    if conversion != season.conversion():
        uses.append(f"today's {conversion['um_per_mk']:.3g} µm/mK")
        if season.site is None:
            warnings.append(
                "no site is given, so the debiased estimate assumes Chajnantor's "
                f"{conversion['um_per_mk']:.3g} µm/mK; a damp site has about half that, and four "
                "times the A, so set site or um_per_mk"
            )
    difference = restored.difference + f". It uses {' and '.join(uses)}" * bool(uses)
    return replace(
        fit,
        debiased=restored.estimate,
        debiased_details=restored.details | {"conversion": conversion},
        distributions=[paper, replace(paper, values=rms_um, debiased=True)],
        description=replace(fit.description, difference=difference),
        warnings=warnings,
    )


def _noise_warnings(rms_um: Quartiles, structure: dict[str, list[float]]) -> list[str]:
    floor_um = structure.get("noise_um", [0, 0, 0])[1]
    if floor_um <= _SIZEABLE_NOISE * rms_um.value[0]:
        return []
    return [
        f"the instrument's noise floor, {floor_um:.3g} µm, is a sizeable part of the "
        "lower quartile; only the debiased estimate subtracts it"
    ]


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
