"""Fit a sweep season's turbulence strength."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wetsky.errors import WetskyError
from wetsky.kinds.fitting import FitStep, choose_resampling
from wetsky.kinds.sweep.description import describe
from wetsky.kinds.sweep.heights.aloft import Aloft, heights_summary
from wetsky.kinds.sweep.series import SweepSeries
from wetsky.kinds.sweep.settings import SweepSeason
from wetsky.kinds.sweep.strength import SweepModel, fit_sweep_files, fit_sweep_quartiles
from wetsky.report.records import Collected, Distribution, SeasonFit
from wetsky.stats.quartiles import QUARTILES, Quartiles, bin_means
from wetsky.store.intermediates import Store
from wetsky.store.step import Step

_CORRECTIONS_APART = 0.25  # about as far as ordinary winds move the correction


@dataclass(frozen=True, eq=False)
class FitSweeps(FitStep[SweepSeason, SweepSeries]):
    aloft: Step[Aloft] | None

    def make(self, store: Store) -> SeasonFit:
        if self.collected is None:
            return self._fit_given_quartiles()
        aloft = self.aloft.result(store) if self.aloft else None
        return self._fit_files(self.collected.result(store), aloft)

    def model(self, correction: float) -> SweepModel:
        settings = self.settings
        return SweepModel(
            settings.window_deg, settings.beam_deg, correction, self.layers.outer_scale_m
        )

    def _fit_given_quartiles(self) -> SeasonFit:
        settings, correction = self.settings, float(self.settings.correction)
        summary = {
            "correction": correction,
            "measured_correction": None,
            "n_measured_correction": 0,
        }
        return SeasonFit(
            paper=fit_sweep_quartiles(
                Quartiles.given(settings.quartiles or []),
                settings.elevation_deg,
                model=self.model(correction),
                layers=self.layers,
            ),
            synthetic=settings.synthetic,
            summary=summary,
            distributions=[Distribution("given", np.empty(0), QUARTILES)],
            description=describe(settings, None, summary),
        )

    def _fit_files(self, collected: Collected[SweepSeries], aloft: Aloft | None) -> SeasonFit:
        settings, series = self.settings, collected.series
        correction, warnings = self._correction(series.measured_correction)
        model = self.model(correction)
        chosen = choose_resampling(series.time_us, series.power_mk2, self.table)
        warnings += chosen.warnings
        paper = fit_sweep_files(
            series.time_us,
            series.power_mk2,
            series.error_mk2,
            series.elevation_deg,
            bin_us=settings.bin_us,
            resampling=chosen.resampling,
            model=model,
            layers=self.layers,
        )
        if np.diff(paper.quartiles["power_mk2"].value[:2]) < 0:
            warnings.append(
                f"the 25% quartile, from {settings.bin_hours:g}-hour means, is above the "
                "median of the files; the season is short, or its weather changes within a bin"
            )
        summary: dict[str, Any] = {
            "resampling": chosen.summary,
            "correction": correction,
            "measured_correction": series.measured_correction,
            "n_measured_correction": series.n_dominated,
        }
        if aloft:
            summary["heights"] = heights_summary(aloft, model, self.layers.thicknesses_m[0])
        if aloft and aloft.weather:
            summary["weather"] = aloft.weather[1] | {"dropped": aloft.dropped}
            if not summary["weather"]["n_pairs"]:
                warnings.append("no sounding is within sounding_hours of any file")
        bins = bin_means(series.time_us, series.power_mk2, series.error_mk2, settings.bin_us)
        return SeasonFit(
            paper=paper,
            synthetic=collected.synthetic,
            summary=summary,
            distributions=[
                Distribution("files", series.power_mk2, QUARTILES[1:]),
                Distribution("bins", bins.mean, QUARTILES[:1]),
            ],
            description=describe(settings, collected, summary),
            warnings=warnings,
            rejected=aloft.rejected if aloft else {},
        )

    def _correction(self, measured: float | None) -> tuple[float, list[str]]:
        """The factor to use, and a warning if the files give a very different one."""
        chosen = self.settings.correction
        correction = measured if chosen == "measured" else chosen
        if correction is None:
            raise WetskyError(
                f'season {self.season}: correction = "measured", but the atmosphere dominates '
                "none of its files; give `correction` a number"
            )
        if measured and abs(correction / measured - 1) > _CORRECTIONS_APART:
            return correction, [
                f"the correction used is {correction:.2f}, but the files give {measured:.2f}; "
                'consider correction = "measured"'
            ]
        return correction, []
