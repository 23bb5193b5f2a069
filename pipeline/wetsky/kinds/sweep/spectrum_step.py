"""A sweep season's angular power spectrum."""

from dataclasses import dataclass

import numpy as np

from wetsky.kinds.sweep.data import SweepSetup
from wetsky.kinds.sweep.series import SweepSeries
from wetsky.kinds.sweep.spectrum import model_spectrum_mk2
from wetsky.kinds.sweep.spectrum_products import spectrum_csv, spectrum_figure
from wetsky.report.axes import as_products
from wetsky.report.records import Collected
from wetsky.report.style import house_style
from wetsky.stats.estimate import Layers
from wetsky.store.intermediates import Store
from wetsky.store.step import Products, Step


@dataclass(frozen=True, eq=False)
class DrawSpectrum(Step[Products]):
    title = "draw a season's spectrum"

    season: str
    collected: Step[Collected[SweepSeries]]
    setup: SweepSetup
    layers: Layers

    def make(self, store: Store) -> Products:
        collected, layers = self.collected.result(store), self.layers
        height_m, thickness_m = layers.middle_height_m, layers.thicknesses_m[0]
        model_mk2 = model_spectrum_mk2(
            collected.series.spectrum,
            self.setup.window_deg,
            beam_deg=self.setup.beam_deg,
            elevation_deg=float(np.median(collected.series.elevation_deg)),
            height_m=height_m,
            thickness_m=thickness_m,
            outer_scale_m=layers.outer_scale_m,
        )
        both = (collected.series.spectrum, model_mk2, self.setup.window_deg, collected.synthetic)
        title = f"{self.season}: mean, and a layer at {height_m:g} m, {thickness_m:g} m thick"
        with house_style():
            drawn = as_products(f"{self.season}/spectrum", spectrum_figure(title, *both))
        return {f"{self.season}/spectrum.csv": spectrum_csv(*both), **drawn}
