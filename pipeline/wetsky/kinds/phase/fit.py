"""Fit a phase season's turbulence strength, by the paper's recipe and debiased."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wetsky.arrays import Floats
from wetsky.kinds.base.fitting import FitStep, choose_resampling
from wetsky.kinds.phase import restore
from wetsky.kinds.phase.description import describe
from wetsky.kinds.phase.loss import DetrendingLoss
from wetsky.kinds.phase.series import PhaseSeries
from wetsky.kinds.phase.settings import PhaseSeason
from wetsky.kinds.phase.strength import MonitorModel
from wetsky.report.records import Collected, Distribution, SeasonFit
from wetsky.stats.quartiles import QUARTILES, Quartiles, plain_quartiles, quartiles
from wetsky.stats.weighted import unequal
from wetsky.store.intermediates import Store

_MEASURED = ("exponent", "noise_um", "wind_mps")
_LEAST_MEASURED_SHARE = 0.15  # the few segments that give a value when most cannot are wrong
_SIZEABLE_NOISE = 0.3  # of the lower quartile's rms, which it then raises by a tenth in power


@dataclass(frozen=True, eq=False)
class FitPhase(FitStep[PhaseSeason, PhaseSeries]):
    def make(self, store: Store) -> SeasonFit:
        if self.collected:
            return self.fit_series(self.collected.result(store))
        rms_um = Quartiles.given(self.settings.quartiles or [])
        paper = self._paper_fit(rms_um, Distribution("given", np.empty(0), QUARTILES), None)
        return self._with_debiased(paper, self._from_wind(rms_um, None))

    def fit_series(self, collected: Collected[PhaseSeries]) -> SeasonFit:
        series = collected.series
        weights = unequal(series.duration_us)
        chosen = choose_resampling(series.time_us, series.rms_um, self.table, weights)
        rms_um = quartiles(series.time_us, series.rms_um, chosen.resampling, weights)
        structure = _structure_quartiles(series)
        samples = Distribution("segments", series.rms_um, QUARTILES, weights)
        paper = self._paper_fit(rms_um, samples, collected)
        summary = {
            "resampling": chosen.summary,
            **paper.summary,
            "n_measured": {name: _n_measured(series, name) for name in _MEASURED},
        }
        if "wind_mps" in structure:
            summary["wind_range_mps"] = [structure[f"wind_{end}_mps"][1] for end in ("low", "high")]
        paper = replace(
            paper,
            summary=summary,
            description=describe(self.settings, collected, summary.get("wind_range_mps")),
            warnings=chosen.warnings + self._series_warnings(series, rms_um, structure),
            more_quartiles=structure,
        )
        if series.debiased is None:
            return self._with_debiased(paper, self._from_wind(rms_um, series.rms_um**2))
        return self._with_debiased(
            paper,
            restore.from_series(series.time_us, series.debiased, chosen.resampling, self._losses),
        )

    @cached_property
    def _model(self) -> MonitorModel:
        return MonitorModel(self.settings.geometry, self.settings.conversion_um_per_mk, self.layers)

    @cached_property
    def _losses(self) -> list[DetrendingLoss]:
        return self.settings.losses(self.layers)

    def _paper_fit(
        self, rms_um: Quartiles, samples: Distribution, collected: Collected[PhaseSeries] | None
    ) -> SeasonFit:
        source = "am" if self.settings.um_per_mk == "am" else "fixed"
        return SeasonFit(
            paper=self._model.estimate(
                [rms_um] * len(self.layers.thicknesses_m),
                samples.values**2 if collected else None,
                samples.weights,
            ),
            synthetic=collected.synthetic if collected else self.settings.synthetic,
            summary={"conversion": {"um_per_mk": self._model.um_per_mk, "source": source}},
            distributions=[samples],
            description=describe(self.settings, collected),
        )

    def _from_wind(
        self, rms_um: Quartiles, variances_um2: Floats | None
    ) -> restore.Restored | None:
        if self.settings.wind_mps is None:
            return None
        return restore.from_wind(rms_um, variances_um2, self.settings.wind_mps, self._losses)

    def _with_debiased(self, fit: SeasonFit, restored: restore.Restored | None) -> SeasonFit:
        if restored is None:
            return replace(fit, debiased_reason=restore.reason_for_none(self._losses[0]))
        (paper,), variances_um2 = fit.distributions, restored.variances_um2
        rms_um = np.empty(0) if variances_um2 is None else np.sqrt(np.maximum(variances_um2, 0))
        return replace(
            fit,
            debiased=self._model.estimate(
                restored.rms_um, variances_um2, paper.weights, restored.upper_limit
            ),
            debiased_details=restored.details,
            distributions=[paper, replace(paper, values=rms_um, debiased=True)],
            description=replace(fit.description, difference=restored.difference),
            warnings=fit.warnings + restored.warnings,
        )

    def _series_warnings(
        self, series: PhaseSeries, rms_um: Quartiles, structure: dict[str, list[float]]
    ) -> list[str]:
        warnings = []
        floor_um = structure.get("noise_um", [0, 0, 0])[1]
        if floor_um > _SIZEABLE_NOISE * rms_um.value[0]:
            warnings.append(
                f"the instrument's noise floor, {floor_um:.3g} µm, is a sizeable part of the "
                "lower quartile; only the debiased estimate subtracts it"
            )
        if series.debiased and self.settings.wind_mps:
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
