"""Table 1 in its four forms, and all seasons on one figure."""

from dataclasses import dataclass

from wetsky.report import table1, table1_latex, table1_text
from wetsky.report.axes import as_products
from wetsky.report.distributions import sites_figure
from wetsky.report.records import SeasonResult
from wetsky.report.style import house_style
from wetsky.report.text import csv_bytes
from wetsky.store.intermediates import Store
from wetsky.store.step import Products, Step


@dataclass(frozen=True, eq=False)
class WriteTable(Step[Products]):
    title = "make Table 1"

    seasons: list[Step[SeasonResult]]

    def make(self, store: Store) -> Products:
        results = [season.result(store) for season in self.seasons]
        return {
            "table1.csv": csv_bytes(table1.columns(results)),
            "table1.ecsv": table1_text.as_ecsv(results),
            "table1.md": table1_text.as_markdown(results),
            "table1.tex": table1_latex.as_latex(results),
        }


@dataclass(frozen=True, eq=False)
class DrawSites(Step[Products]):
    title = "draw figures"

    seasons: list[Step[SeasonResult]]

    def make(self, store: Store) -> Products:
        with house_style():
            return as_products("sites", sites_figure([each.result(store) for each in self.seasons]))
