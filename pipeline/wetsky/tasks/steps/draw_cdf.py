"""A season's cumulative distributions, as a table and a figure."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wetsky.reduction.statistics import QUARTILES, bin_means
from wetsky.reduction.sweep_season import SweepSeries
from wetsky.report.axes import as_products
from wetsky.report.distributions import Distribution, cdf_csv, cdf_figure
from wetsky.report.records import Collected, SeasonResult
from wetsky.report.series_figures import POWER_LABEL, RMS_LABEL
from wetsky.report.style import house_style
from wetsky.tasks.step import Products, Step
from wetsky.tasks.store import Store

_MEASURED = {"sweep": ("power_mk2", POWER_LABEL), "phase": ("rms_um", RMS_LABEL)}


@dataclass(frozen=True, eq=False)
class DrawCdf(Step[Products]):
    title = "draw a season's distribution"

    season: str
    fit: Step[SeasonResult]
    collected: Step[Collected[Any]] | None
    bin_us: int = 0

    def make(self, store: Store) -> Products:
        result = self.fit.result(store)
        quantity, label = _MEASURED[result.summary["kind"]]
        distributions = self._distributions(store)
        with house_style():
            figure = cdf_figure(result, quantity, label, distributions)
            drawn = as_products(f"{self.season}/cdf", figure)
        return {f"{self.season}/cdf.csv": cdf_csv(result, quantity, distributions), **drawn}

    def _distributions(self, store: Store) -> list[Distribution]:
        if self.collected is None:
            return [Distribution("given", np.empty(0), QUARTILES)]
        series = self.collected.result(store).series
        if not isinstance(series, SweepSeries):
            return [Distribution("segments", series.rms_um, QUARTILES)]
        bins = bin_means(series.time_us, series.power_mk2, series.error_mk2, self.bin_us)
        return [
            Distribution("files", series.power_mk2, QUARTILES[1:]),
            Distribution("bins", bins.mean, QUARTILES[:1]),
        ]
