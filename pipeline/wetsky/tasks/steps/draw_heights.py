"""A sweep season's heights, and its power against the weather, as tables and figures."""

from dataclasses import dataclass
from functools import partial

from wetsky.reduction.clock import iso_times, mjd_to_us
from wetsky.reduction.hourly_heights import Hour
from wetsky.reduction.site_fit import SweepModel
from wetsky.report.axes import as_products
from wetsky.report.heights import heights_csv, heights_figure
from wetsky.report.records import Aloft, SeasonResult
from wetsky.report.style import house_style
from wetsky.report.text import csv_bytes
from wetsky.report.weather_figure import weather_figure
from wetsky.tasks.step import Products, Step
from wetsky.tasks.store import Store


@dataclass(frozen=True, eq=False)
class DrawHeights(Step[Products]):
    title = "write a season's heights"

    season: str
    fit: Step[SeasonResult]
    aloft: Step[Aloft]

    def make(self, store: Store) -> Products:
        name, result, aloft = self.season, self.fit.result(store), self.aloft.result(store)
        synthetic = result.synthetic
        assert isinstance(result.fit.model, SweepModel)
        strength = partial(
            Hour.strength_mk2_m, model=result.fit.model, thickness_m=result.layers.thicknesses_m[0]
        )
        made = {f"{name}/heights.csv": heights_csv(aloft.hours, strength, synthetic)}
        with house_style():
            if figure := heights_figure(name, aloft.hours, synthetic=synthetic):
                made |= as_products(f"{name}/heights", figure)
            if aloft.weather:
                columns = dict(vars(aloft.weather[0]))
                times = iso_times([mjd_to_us(mjd) for mjd in columns.pop("time_mjd")])
                labels = [synthetic] * len(times)
                made[f"{name}/weather.csv"] = csv_bytes(
                    {"time": times, **columns, "synthetic": labels}
                )
                if times:
                    figure = weather_figure(name, *aloft.weather, synthetic=synthetic)
                    made |= as_products(f"{name}/weather", figure)
        return made
