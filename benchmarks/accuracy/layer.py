"""The debiased median of A and its range, on skies whose layer the fit is not told.

The seeds start at `FIRST_SEED`. Develop on others, so that these stay a fair test.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from benchmarks.accuracy.layer_skies import (
    RandomSky,
    monitor_log,
    radiometer_samples,
    random_layer,
    two_layers,
)
from benchmarks.accuracy.phase_skies import EVEN, WEATHER, measure
from benchmarks.accuracy.radiometer import HATPRO, LINE
from wetsky.kinds.base.settings import TableSettings
from wetsky.kinds.phase.simulate.monitor import Monitor
from wetsky.kinds.radiometer.estimate.fit import fit_season
from wetsky.kinds.radiometer.simulate.receiver import Radiometer
from wetsky.kinds.radiometer.simulate.season import season_keys
from wetsky.kinds.radiometer.steps import reduce_samples
from wetsky.physics.vapour import um_per_mk
from wetsky.report.records import Collected, SeasonFit
from wetsky.simulate.field import FrozenLayer
from wetsky.stats.quartiles import full_range
from wetsky.workflow.file import parse_season

FIRST_SEED, SEASONS = 1000, 40
_LENGTHS = ("thickness_m", "outer_scale_m")
MONITOR = Monitor(um_per_mk=um_per_mk("chajnantor", 40))
# The median A under the monitor, and under a radiometer on a dry summit or near sea level.
_MEDIAN_MK2_M53, _DRY_MK2_M53, _LOWLAND_MK2_M53 = 1e-4, 3e-5, 1e-3


@dataclass(frozen=True)
class Found:
    fit: SeasonFit
    true_mk2_m53: float  # the median
    warnings: list[str]
    sky: RandomSky

    @property
    def value(self) -> float:
        """The debiased median over the truth."""
        return self.fit.debiased.quartiles["A_mk2_m53"].value[1] / self.true_mk2_m53

    @property
    def holds(self) -> bool:
        """Whether the range holds the truth, even without the interval for the weather."""
        below, above = self.fit.debiased.layer_margins[0, 0]
        return -above <= np.log(self.value) <= below

    def bounds_hold(self, length: str) -> bool:
        """Whether the summary's bounds on a length hold the first layer's."""
        true_m, found = getattr(self.sky.layers[0], length), self.fit.summary["layer"][length]
        return (found["low"] or 0) <= (true_m or np.inf) <= (found["high"] or np.inf)

    @property
    def width(self) -> float:
        """The top of the median's whole range over its bottom."""
        found = self.fit.debiased
        ends = full_range(found.quartiles["A_mk2_m53"], found.layer_margins[0, 0], 0.95)
        return ends.high[1] / ends.low[1]


def by_monitor(sky: RandomSky, rng: np.random.Generator, **keys: object) -> Found:
    log = monitor_log(sky, MONITOR, _MEDIAN_MK2_M53, rng)
    outcome = measure(log, TableSettings(), site="chajnantor", **keys)
    return Found(outcome.fit, outcome.true_mk2_m53[1], outcome.warnings, sky)


def by_radiometer(
    sky: RandomSky, rng: np.random.Generator, radiometer: Radiometer = LINE, **keys: object
) -> Found:
    median = _DRY_MK2_M53 if radiometer.altitude_m > 3000 else _LOWLAND_MK2_M53
    samples, true = radiometer_samples(sky, radiometer, median, rng)
    season = parse_season(season_keys(radiometer, sky.layers[0], "brt") | keys)
    table = TableSettings(heights_m=[1000])
    joined = reduce_samples(samples, season, table.layers(season))
    series = joined.series
    collected = Collected(series, series.time_us, series.duration_us, 1, {}, {}, [], synthetic=True)
    fit = fit_season(season, table, collected)
    return Found(fit, float(np.median(true)), joined.warnings + fit.warnings, sky)


_Draw = Callable[[np.random.Generator], RandomSky]
_Keys = Callable[[RandomSky, np.random.Generator], dict[str, float]]


def _steady(rng: np.random.Generator, **fixed: float | None) -> RandomSky:
    return RandomSky((replace(random_layer(rng), **fixed),))


def _veering(rng: np.random.Generator) -> RandomSky:
    return RandomSky((random_layer(rng),), veering=True)


def _two(rng: np.random.Generator) -> RandomSky:
    return RandomSky(two_layers(rng))


def _speed(sky: RandomSky, rng: np.random.Generator) -> dict[str, float]:
    return {"wind_mps": sum(each.share * each.wind_mps for each in sky.layers)}


def _wind(sky: RandomSky, rng: np.random.Generator) -> dict[str, float]:
    return _speed(sky, rng) | {"wind_azimuth_deg": sky.layers[0].wind_azimuth_deg % 360}


def _roughly(sky: RandomSky, rng: np.random.Generator) -> dict[str, float]:
    return {
        "wind_mps": sky.layers[0].wind_mps * rng.uniform(0.8, 1.2),
        "wind_azimuth_deg": (sky.layers[0].wind_azimuth_deg + rng.uniform(-20, 20)) % 360,
    }


def _fifth_off(sky: RandomSky, rng: np.random.Generator) -> dict[str, float]:
    return _wind(sky, rng) | {"wind_mps": sky.layers[0].wind_mps * rng.choice([0.8, 1.2])}


def _none(sky: RandomSky, rng: np.random.Generator) -> dict[str, float]:
    return {}


_ACROSS = partial(_steady, wind_azimuth_deg=0.0)
_ASSUMED = partial(_steady, thickness_m=FrozenLayer.thickness_m, outer_scale_m=None)
_WIDE_BEAM = partial(by_radiometer, radiometer=HATPRO)
CASES: dict[str, tuple[Callable[..., Found], _Draw, _Keys]] = {
    "Monitor: steady wind, given": (by_monitor, _steady, _wind),
    "Monitor: given to within 20% and 20°": (by_monitor, _steady, _roughly),
    "Monitor: given 20% off": (by_monitor, _steady, _fifth_off),
    "Monitor: only its speed given": (by_monitor, _steady, _speed),
    "Monitor: veering wind, not given": (by_monitor, _veering, _none),
    "Monitor: steady wind, not given": (by_monitor, _steady, _none),
    "Monitor: the same, across the baseline": (by_monitor, _ACROSS, _none),
    "Monitor: the same, any way, in the assumed layer": (by_monitor, _ASSUMED, _none),
    "Monitor: two layers, mean wind given": (by_monitor, _two, _wind),
    "Monitor: two layers, wind not given": (by_monitor, _two, _none),
    "Radiometer, 1.3° beam: wind given": (by_radiometer, _steady, _wind),
    "Radiometer: the same, in the assumed layer": (by_radiometer, _ASSUMED, _wind),
    "Radiometer: wind given 20% off": (by_radiometer, _steady, _fifth_off),
    "Radiometer: two layers, mean wind given": (by_radiometer, _two, _wind),
    "Radiometer: layer at half the height": (by_radiometer, partial(_steady, height_m=500), _wind),
    "Radiometer: at twice the height": (by_radiometer, partial(_steady, height_m=2000), _wind),
    "Radiometer, 3.5° beam: wind given": (_WIDE_BEAM, _steady, _wind),
}


def season(case: str, seed: int) -> Found:
    """The weather is steady for an odd seed, and changeable for an even one."""
    observe, draw, given = CASES[case]
    rng = np.random.default_rng([list(CASES).index(case), seed])
    sky = replace(draw(rng), weather=EVEN if seed % 2 else WEATHER)
    return observe(sky, rng, **given(sky, rng))


def row(case: str, seasons: list[Found]) -> str:
    """The seasons' seeds count up from an even one."""
    values = np.array([each.value for each in seasons])
    widths = [each.width for each in seasons[1::2]]
    held = [np.mean([each.bounds_hold(length) for each in seasons]) for length in _LENGTHS]
    cells = [
        f"{np.median(abs(values - 1)):.0%}",
        f"{np.mean(abs(values - 1) <= 0.25):.0%}",
        f"{values.min():.2f} to {values.max():.2f}",
        f"{np.mean([each.holds for each in seasons]):.0%}",
        f"{np.median(widths):.1f} ({max(widths):.1f})",
        "{:.0%}, {:.0%}".format(*held) if len(seasons[0].sky.layers) == 1 else "",
    ]
    return f"| {case} | {' | '.join(cells)} |"


def main() -> None:
    print(f"{SEASONS} seasons of {RandomSky.days:g} days in each row.\n")
    heads = "Typical error | Within 25% | Over truth | Range holds | Its width (widest)"
    print(f"| Case | {heads} | Lengths held |\n|---|" + "--:|" * 6)
    for case in CASES:
        seasons = [season(case, FIRST_SEED + number) for number in range(SEASONS)]
        print(row(case, seasons), flush=True)
