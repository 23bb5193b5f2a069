"""A sweep season's heights, and its power against the weather, as tables and figures."""

from dataclasses import dataclass
from functools import partial

from wetsky.clock import iso_times, mjd_to_us
from wetsky.kinds.sweep.fit import FitSweeps
from wetsky.kinds.sweep.heights.aloft import Aloft
from wetsky.kinds.sweep.heights.hourly import Hour
from wetsky.kinds.sweep.heights.hourly_products import heights_csv, heights_figure
from wetsky.kinds.sweep.heights.weather_figure import weather_figure
from wetsky.report.axes import as_products
from wetsky.report.style import house_style
from wetsky.report.text import csv_bytes
from wetsky.store.intermediates import Store
from wetsky.store.step import Products, Step


@dataclass(frozen=True, eq=False)
class DrawHeights(Step[Products]):
    title = "write a season's heights"

    season: str
    fit: FitSweeps
    aloft: Step[Aloft]

    def make(self, store: Store) -> Products:
        name, fitted, aloft = self.season, self.fit.result(store), self.aloft.result(store)
        synthetic = fitted.synthetic
        model = self.fit.model(fitted.summary["correction"])
        strength = partial(
            Hour.strength_mk2_m, model=model, thickness_m=self.fit.layers.thicknesses_m[0]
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
