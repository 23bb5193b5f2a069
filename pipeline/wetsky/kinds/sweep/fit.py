"""Fit a sweep season's turbulence strength."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wetsky.errors import WetskyError
from wetsky.kinds.base.fitting import FitStep, choose_resampling
from wetsky.kinds.sweep.debias import debias
from wetsky.kinds.sweep.description import describe
from wetsky.kinds.sweep.heights.aloft import Aloft, heights_summary
from wetsky.kinds.sweep.noise import Samples, debiased_quartiles, steadied_errors
from wetsky.kinds.sweep.series import SweepSeries
from wetsky.kinds.sweep.settings import SweepSeason
from wetsky.kinds.sweep.strength import SweepModel, fit_sweep_files, fit_sweep_quartiles
from wetsky.report.records import Collected, Distribution, SeasonFit
from wetsky.stats.quartiles import QUARTILES, Quartiles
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
        return self.fit_files(self.collected.result(store), aloft)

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
            debiased_reason="quartiles alone do not show how much sky the reduction removed; "
            "that is measured from sweep files",
        )

    def fit_files(self, collected: Collected[SweepSeries], aloft: Aloft | None) -> SeasonFit:
        """Both estimates, from a season's series."""
        settings, series = self.settings, collected.series
        measured = series.correction
        correction, warnings = self._correction(measured.factor if measured else None)
        model = self.model(correction)
        chosen = choose_resampling(series.time_us, series.power_mk2, self.table, series.weight_us)
        warnings += chosen.warnings
        files = Samples(series.time_us, series.power_mk2, series.error_mk2, series.weight_us)
        steadied = replace(
            files, errors=steadied_errors(files.values, files.errors, series.n_cycles)
        )
        noise_free = debiased_quartiles(steadied, settings.bin_us, chosen.resampling)
        paper = fit_sweep_files(
            files,
            noise_free,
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
            "measured_correction": measured.factor if measured else None,
            "n_measured_correction": measured.n_files if measured else 0,
        }
        if aloft:
            summary |= self._aloft_summary(aloft, model)
            if aloft.weather and not summary["weather"]["n_pairs"]:
                warnings.append("no sounding is within sounding_hours of any file")
        bins = files.binned(settings.bin_us)
        fit = SeasonFit(
            paper=paper,
            synthetic=collected.synthetic,
            summary=summary,
            distributions=[
                Distribution("files", files.values, QUARTILES[1:], files.weights_us),
                Distribution("bins", bins.values, QUARTILES[:1], bins.weights_us),
            ],
            description=describe(settings, collected, summary),
            warnings=warnings,
            rejected=aloft.rejected if aloft else {},
        )
        if not measured:
            return replace(
                fit,
                debiased_reason="the correction cannot be measured, as the sky is nowhere well "
                "above the noise and the mirror's offset",
            )
        debiased = debias(
            steadied,
            noise_free,
            series,
            measured,
            max_bin_us=settings.bin_us,
            resampling=chosen.resampling,
            model=model,
            layers=self.layers,
        )
        as_they_are = (noise_free.bin_us == 0) & ~noise_free.deconvolved
        read_off = tuple(np.compress(as_they_are, QUARTILES).tolist())
        distribution = Distribution(
            "files", files.values, read_off, files.weights_us, debiased=True
        )
        return replace(
            fit,
            debiased=debiased.estimate,
            debiased_details=debiased.details,
            distributions=[*fit.distributions, distribution],
            description=describe(settings, collected, summary, debiased.details),
            warnings=warnings + debiased.warnings,
        )

    def _aloft_summary(self, aloft: Aloft, model: SweepModel) -> dict[str, Any]:
        summary = {"heights": heights_summary(aloft, model, self.layers.thicknesses_m[0])}
        if aloft.weather:
            summary["weather"] = aloft.weather[1] | {"dropped": aloft.dropped}
        return summary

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
