"""A season's cumulative distributions, as a table and a figure."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from wetsky.report.cdf_table import cdf_csv
from wetsky.report.distributions import cdf_figure
from wetsky.report.records import SeasonResult
from wetsky.report.steps.figure import DrawFigure
from wetsky.report.strength_samples import strengths_csv
from wetsky.store.intermediates import Store
from wetsky.store.step import Products, Step

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class WriteCdf(Step[Products]):
    title = "write a season's distribution"

    season: str
    summarised: Step[SeasonResult]

    def make(self, store: Store) -> Products:
        result = self.summarised.result(store)
        return {
            f"{self.season}/cdf.csv": cdf_csv(result),
            f"{self.season}/strengths.csv": strengths_csv(result),
        }


@dataclass(frozen=True, eq=False)
class DrawCdf(DrawFigure):
    summarised: Step[SeasonResult]

    def draw(self, store: Store) -> "Figure":
        return cdf_figure(self.summarised.result(store))
