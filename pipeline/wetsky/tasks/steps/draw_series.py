"""A season's series as a table and as figures."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from wetsky.reduction.clock import iso_times
from wetsky.reduction.sweep_season import SweepSeries
from wetsky.report import series_figures as figures
from wetsky.report.axes import as_products
from wetsky.report.records import Collected
from wetsky.report.style import house_style
from wetsky.report.text import csv_bytes
from wetsky.tasks.step import Products, Step
from wetsky.tasks.store import Store

_COLUMNS = {
    "sweep": (
        "file",
        "power_mk2",
        "error_mk2",
        "elevation_deg",
        "mains_hz",
        "mains_rms_mk",
        "offset_rms_mk",
    ),
    "phase": ("rms_um", "exponent", "wind_mps", "noise_um"),
}


@dataclass(frozen=True, eq=False)
class WriteSeries(Step[Products]):
    title = "write a season's series"

    season: str
    kind: str
    collected: Step[Collected[Any]] | None

    def make(self, store: Store) -> Products:
        table: dict[str, Any] = {name: [] for name in ("time", *_COLUMNS[self.kind], "synthetic")}
        if self.collected:
            collected = self.collected.result(store)
            table["time"] = iso_times(collected.time_us)
            table |= {name: getattr(collected.series, name) for name in _COLUMNS[self.kind]}
            table["synthetic"] = [collected.synthetic] * len(collected.time_us)
        return {f"{self.season}/series.csv": csv_bytes(table)}


@dataclass(frozen=True, eq=False)
class DrawSeries(Step[Products]):
    """One figure to a step, so that workers can share a season's drawing."""

    title = "draw a season's series"
    figures = ("series", "climate", "diagnostics")

    season: str
    figure: str
    collected: Step[Collected[Any]]
    bin_us: int = 0

    def make(self, store: Store) -> Products:
        name, collected = self.season, self.collected.result(store)
        series = collected.series
        drawings: dict[str, Callable[[], Figure | None]]
        if isinstance(series, SweepSeries):
            drawings = {
                "series": lambda: figures.power_against_time(name, collected, self.bin_us),
                "climate": lambda: figures.climate(
                    name, collected, series.power_mk2, figures.POWER_LABEL
                ),
                "diagnostics": lambda: figures.sweep_diagnostics(name, collected),
            }
        else:
            drawings = {
                "series": lambda: figures.rms_against_time(name, collected),
                "climate": lambda: figures.climate(
                    name, collected, series.rms_um, figures.RMS_LABEL
                ),
                "diagnostics": lambda: figures.structure_histograms(name, collected),
            }
        with house_style():
            figure = drawings[self.figure]()
            return as_products(f"{name}/{self.figure}", figure) if figure else {}
