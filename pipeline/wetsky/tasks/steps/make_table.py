"""Table 1 in its four forms, and all seasons on one figure."""

from dataclasses import dataclass

from wetsky.report import table1
from wetsky.report.axes import as_products
from wetsky.report.distributions import sites_figure
from wetsky.report.records import SeasonResult
from wetsky.report.style import house_style
from wetsky.report.text import csv_bytes
from wetsky.tasks.step import Products, Step
from wetsky.tasks.store import Store


@dataclass(frozen=True, eq=False)
class MakeTable(Step[Products]):
    title = "make Table 1"

    fits: list[Step[SeasonResult]]

    def make(self, store: Store) -> Products:
        results = [fit.result(store) for fit in self.fits]
        with house_style():
            sites = as_products("sites", sites_figure(results))
        return {
            "table1.csv": csv_bytes(table1.columns(results)),
            "table1.ecsv": table1.as_ecsv(results),
            "table1.md": table1.as_markdown(results),
            "table1.tex": table1.as_latex(results),
            **sites,
        }
