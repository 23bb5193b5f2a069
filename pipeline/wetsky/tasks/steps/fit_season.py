"""Fit a season's turbulence strength, and write its summary."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.errors import WetskyError
from wetsky.formats.settings import AnySeason, PhaseSeason, SweepSeason, TableSettings
from wetsky.reduction import site_fit, statistics
from wetsky.reduction.clock import HOUR_US
from wetsky.reduction.phase import Segments
from wetsky.reduction.site_fit import Layers, SiteFit
from wetsky.reduction.statistics import Quartiles, Resampling
from wetsky.reduction.sweep_season import SweepSeries
from wetsky.report import summary
from wetsky.report.records import Aloft, Collected, SeasonResult
from wetsky.tasks.step import Step
from wetsky.tasks.store import Store

_CORRECTIONS_APART = 0.25
_LEAST_MEASURED_SHARE = 0.15
_FEW_INDEPENDENT = 15  # spells of weather


@dataclass(frozen=True, eq=False)
class FitSeason(Step[SeasonResult]):
    title = "fit a season"

    season: str
    settings: AnySeason
    table: TableSettings  # with its frequency settled
    to_table: float
    n_excluded: int
    collected: Step[Collected[Any]] | None  # None for a season given as quartiles
    aloft: Step[Aloft] | None

    def make(self, store: Store) -> SeasonResult:
        collected = self.collected.result(store) if self.collected else None
        return self.fit(collected, self.aloft.result(store) if self.aloft else None)

    @property
    def layers(self) -> Layers:
        outer_scale_m = self.settings.outer_scale_m or self.table.outer_scale_m
        return Layers(tuple(self.table.heights_m), tuple(self.table.thickness_m), outer_scale_m)

    def fit(self, collected: Collected[Any] | None, aloft: Aloft | None = None) -> SeasonResult:
        settings, table, layers = self.settings, self.table, self.layers
        said: dict[str, Any] = {
            "format_version": summary.FORMAT_VERSION,
            "season": self.season,
            "kind": settings.kind,
            "synthetic": settings.synthetic or bool(collected and collected.synthetic),
            **summary.intake(collected),
            "n_excluded": self.n_excluded,
            "warnings": list(collected.warnings) if collected else [],
        }
        if isinstance(settings, SweepSeason):
            fit = self._fit_sweeps(settings, collected, layers, said)
        else:
            fit = self._fit_phase(settings, collected, layers, said)
        if aloft and isinstance(fit.model, site_fit.SweepModel):
            summary.add_aloft(said, aloft, fit.model, layers.thicknesses_m[0])
        said["settings"] = settings.model_dump()
        said["table"] = table.model_dump()
        said["scaling_to_table"] = self.to_table
        assert table.frequency_ghz
        return SeasonResult(self.season, said, fit, layers, table.frequency_ghz, self.to_table)

    def _fit_sweeps(
        self,
        settings: SweepSeason,
        collected: Collected[SweepSeries] | None,
        layers: Layers,
        said: dict[str, Any],
    ) -> SiteFit:
        measured = collected.series.measured_correction if collected else None
        correction = measured if settings.correction == "measured" else settings.correction
        if correction is None:
            raise WetskyError(
                f'season {self.season}: correction = "measured", but the atmosphere dominates '
                "none of its files; give `correction` a number"
            )
        if measured and abs(correction / measured - 1) > _CORRECTIONS_APART:
            said["warnings"].append(
                f"the correction used is {correction:.2f}, but the files give {measured:.2f}; "
                'consider correction = "measured"'
            )
        model = site_fit.SweepModel(
            settings.window_deg, settings.beam_deg, correction, layers.outer_scale_m
        )
        if collected:
            series = collected.series
            fit = site_fit.fit_sweep_files(
                series.time_us,
                series.power_mk2,
                series.error_mk2,
                series.elevation_deg,
                bin_us=settings.bin_us,
                resampling=self._resampling(series.time_us, series.power_mk2, said),
                model=model,
                layers=layers,
            )
            if np.diff(fit.quartiles["power_mk2"].value[:2]) < 0:
                said["warnings"].append(
                    f"the 25% quartile, from {settings.bin_hours:g}-hour means, is above the "
                    "median of the files; the season is short, or its weather changes within a bin"
                )
        else:
            given = Quartiles.given(settings.quartiles or [])
            fit = site_fit.fit_sweep_quartiles(
                given, settings.elevation_deg, model=model, layers=layers
            )
        said |= summary.fitted(fit) | {
            "correction": correction,
            "measured_correction": measured,
            "n_measured_correction": collected.series.n_dominated if collected else 0,
        }
        return fit

    def _fit_phase(
        self,
        settings: PhaseSeason,
        collected: Collected[Segments] | None,
        layers: Layers,
        said: dict[str, Any],
    ) -> SiteFit:
        model = site_fit.MonitorModel(
            settings.baseline_m,
            settings.baseline_azimuth_deg,
            settings.elevation_deg,
            settings.azimuth_deg,
            settings.conversion_um_per_mk,
            layers.outer_scale_m,
        )
        if collected:
            samples_um = collected.series.rms_um
            resampling = self._resampling(collected.time_us, samples_um, said)
            rms_um = statistics.quartiles(collected.time_us, samples_um, resampling)
        else:
            samples_um, rms_um = None, Quartiles.given(settings.quartiles or [])
        fit = site_fit.fit_monitor(rms_um, samples_um, model=model, layers=layers)
        source = "am" if settings.um_per_mk == "am" else "fixed"
        said |= summary.fitted(fit) | {
            "conversion": {"um_per_mk": model.um_per_mk, "source": source}
        }
        if collected:
            _add_structure(collected.series, said)
        return fit

    def _resampling(self, time_us: Ints, values: Floats, said: dict[str, Any]) -> Resampling:
        memory_us = statistics.weather_memory_us(time_us, values)
        block_us = statistics.automatic_block_us(time_us, memory_us)
        if self.table.block_hours:
            block_us = max(1, round(self.table.block_hours * HOUR_US))
        n_blocks = int(statistics.block_numbers(time_us, block_us).max()) + 1
        said["resampling"] = {
            "confidence": self.table.confidence,
            "block_hours": block_us / HOUR_US,
            "n_blocks": n_blocks,
            "weather_memory_hours": memory_us / HOUR_US,
        }
        if n_blocks < statistics.MIN_BLOCKS_FOR_INTERVAL:
            said["warnings"].append("too short for confidence intervals")
        elif np.ptp(time_us) < max(_FEW_INDEPENDENT * memory_us, 6 * 24 * HOUR_US):
            said["warnings"].append(
                "spans few spells of weather, so its intervals are too narrow to describe the site"
            )
        return Resampling(block_us, self.table.confidence, self.table.seed)


def _add_structure(series: Segments, said: dict[str, Any]) -> None:
    said["n_measured"] = {}
    for name in ("exponent", "noise_um", "wind_mps"):
        values = getattr(series, name)
        said["n_measured"][name] = int(np.isfinite(values).sum())
        # The few segments that give a value when most cannot are the ones that err.
        enough = said["n_measured"][name] >= _LEAST_MEASURED_SHARE * len(values)
        if enough and (quartiles := summary.plain_quartiles(values)):
            said["quartiles"][name] = quartiles
    floor_um = said["quartiles"].get("noise_um", [0, 0, 0])[1]
    if floor_um > 0.3 * said["quartiles"]["rms_um"][0]:
        said["warnings"].append(
            f"the instrument's noise floor, {floor_um:.3g} µm, is not subtracted and is "
            "a sizeable part of the lower quartile"
        )
