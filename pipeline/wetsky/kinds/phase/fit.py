"""Fit a phase season's turbulence strength."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wetsky.kinds.fitting import FitStep, choose_resampling
from wetsky.kinds.phase.description import describe
from wetsky.kinds.phase.reduce import Segments
from wetsky.kinds.phase.settings import PhaseSeason
from wetsky.kinds.phase.strength import MonitorModel, fit_monitor
from wetsky.report.records import Collected, Distribution, SeasonFit
from wetsky.report.summary import plain_quartiles
from wetsky.stats.quartiles import QUARTILES, Quartiles, quartiles
from wetsky.store.intermediates import Store

_STRUCTURE = ("exponent", "noise_um", "wind_mps")
_LEAST_MEASURED_SHARE = 0.15  # the few segments that give a value when most cannot are wrong
_SIZEABLE_NOISE = 0.3  # of the lower quartile's rms, which it then raises by a tenth in power


@dataclass(frozen=True, eq=False)
class FitPhase(FitStep[PhaseSeason, Segments]):
    def make(self, store: Store) -> SeasonFit:
        if self.collected is None:
            return self._fit_given_quartiles()
        return self._fit_series(self.collected.result(store))

    @property
    def model(self) -> MonitorModel:
        settings = self.settings
        return MonitorModel(
            settings.baseline_m,
            settings.baseline_azimuth_deg,
            settings.elevation_deg,
            settings.azimuth_deg,
            settings.conversion_um_per_mk,
            self.layers.outer_scale_m,
        )

    def _conversion(self) -> dict[str, Any]:
        source = "am" if self.settings.um_per_mk == "am" else "fixed"
        return {"um_per_mk": self.settings.conversion_um_per_mk, "source": source}

    def _fit_given_quartiles(self) -> SeasonFit:
        rms_um = Quartiles.given(self.settings.quartiles or [])
        return SeasonFit(
            paper=fit_monitor(rms_um, None, model=self.model, layers=self.layers),
            synthetic=self.settings.synthetic,
            summary={"conversion": self._conversion()},
            distributions=[Distribution("given", np.empty(0), QUARTILES)],
            description=describe(self.settings, None),
        )

    def _fit_series(self, collected: Collected[Segments]) -> SeasonFit:
        series = collected.series
        chosen = choose_resampling(series.time_us, series.rms_um, self.table)
        rms_um = quartiles(series.time_us, series.rms_um, chosen.resampling)
        n_measured = {name: int(np.isfinite(getattr(series, name)).sum()) for name in _STRUCTURE}
        structure = {
            name: found
            for name in _STRUCTURE
            if n_measured[name] >= _LEAST_MEASURED_SHARE * len(series.time_us)
            and (found := plain_quartiles(getattr(series, name)))
        }
        warnings = list(chosen.warnings)
        floor_um = structure.get("noise_um", [0, 0, 0])[1]
        if floor_um > _SIZEABLE_NOISE * rms_um.value[0]:
            warnings.append(
                f"the instrument's noise floor, {floor_um:.3g} µm, is not subtracted and is "
                "a sizeable part of the lower quartile"
            )
        return SeasonFit(
            paper=fit_monitor(rms_um, series.rms_um, model=self.model, layers=self.layers),
            synthetic=collected.synthetic,
            summary={
                "resampling": chosen.summary,
                "conversion": self._conversion(),
                "n_measured": n_measured,
            },
            distributions=[Distribution("segments", series.rms_um, QUARTILES)],
            description=describe(self.settings, collected),
            warnings=warnings,
            more_quartiles=structure,
        )
