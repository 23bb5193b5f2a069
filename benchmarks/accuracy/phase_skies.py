"""Simulated phase seasons with a known truth, and what the pipeline's own code makes of them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wetsky.arrays import Floats
from wetsky.kinds.base.settings import TableSettings
from wetsky.kinds.phase.estimate.fit import fit_season
from wetsky.kinds.phase.estimate.series import PhaseSeries
from wetsky.kinds.phase.read.rows import PhaseRows
from wetsky.kinds.phase.settings import PhaseSeason
from wetsky.kinds.phase.simulate.monitor import Monitor, observed_phase_deg
from wetsky.kinds.phase.simulate.season import observe_days, spell_means
from wetsky.kinds.phase.steps import PATH
from wetsky.physics.layer import monitor_coefficient
from wetsky.report.records import Collected, SeasonFit
from wetsky.simulate.field import FrozenLayer
from wetsky.simulate.stare import staring_signal_mk
from wetsky.simulate.weather import SPELL_S, Weather, intensities_mk2_m53
from wetsky.stats.quartiles import QUARTILES

WEATHER = Weather(5e-4, 0, stormy_fraction=0, scatter=0.8, memory_hours=6, daily_swing=4)
STORMY = Weather(2e-4, 4e-3, memory_hours=3)
EVEN = Weather(5e-4, 0, stormy_fraction=0, scatter=0)


@dataclass(frozen=True)
class Log:
    time_s: Floats
    phase_deg: Floats
    true_mk2_m53: Floats  # A in each ten minutes
    monitor: Monitor
    thickness_m: float = 500.0


@dataclass(frozen=True)
class Outcome:
    fit: SeasonFit
    series: PhaseSeries
    cuts: dict[str, int]
    warnings: list[str]
    true_mk2_m53: Floats = field(repr=False)  # the quartiles

    @property
    def paper(self) -> Floats:
        """The quartiles of A over the true ones, like the next."""
        return self.fit.paper.quartiles["A_mk2_m53"].value / self.true_mk2_m53

    @property
    def debiased(self) -> Floats:
        assert self.fit.debiased
        return self.fit.debiased.quartiles["A_mk2_m53"].value / self.true_mk2_m53

    def warned(self, words: str) -> bool:
        return any(words in warning for warning in self.warnings)


def geometry_of(monitor: Monitor) -> dict[str, float]:
    names = "baseline_m", "baseline_azimuth_deg", "elevation_deg", "azimuth_deg"
    return {name: getattr(monitor, name) for name in names}


def simulate(
    *layers: FrozenLayer,
    days: float = 4,
    seed: int = 0,
    weather: Weather = WEATHER,
    noise_over_quartile: float | None = None,
    **monitor_keys: Any,
) -> Log:
    """As `wetsky simulate phase`. The noise may be given over the true lower quartile's rms."""
    rng = np.random.default_rng(seed)
    intensities = intensities_mk2_m53(np.arange(0, days * 86400.0, SPELL_S), weather, rng)
    true, thickness_m = spell_means(intensities), layers[0].thickness_m
    if noise_over_quartile:
        quiet = Monitor(**monitor_keys)
        coefficient = monitor_coefficient(**geometry_of(quiet), thickness_m=thickness_m)
        quartile_um = quiet.um_per_mk * np.sqrt(np.percentile(true, 25) / coefficient)
        monitor_keys["noise_um"] = noise_over_quartile * quartile_um
    monitor = Monitor(**monitor_keys)
    logs = observe_days(24 * days, intensities, monitor, layers, rng)
    time_s, phase_deg = map(np.concatenate, zip(*logs, strict=True))
    return Log(time_s, phase_deg, true, monitor, thickness_m)


def stepped(layer: FrozenLayer, *, days: float = 4, seed: int = 0, wind_swing: float = 1) -> Log:
    """A sky whose A leaps at each segment's edge, and whose wind rises and falls with the day.

    `wind_swing` is the fastest wind over the slowest. It peaks with the weather's daily cycle.
    """
    rng, monitor = np.random.default_rng(seed), Monitor()
    time_s = np.arange(days * 86400.0)
    true = intensities_mk2_m53(time_s[::SPELL_S], WEATHER, rng)
    true *= rng.lognormal(0, 0.5, len(true))
    pace = wind_swing ** (np.cos(2 * np.pi * (time_s / 3600 - 17) / 24) / 2)
    step_s = 0.5 * pace.min()
    carried = np.cumsum(pace) / step_s
    unit_mk = staring_signal_mk(int(carried[-1]) + 2, step_s, monitor.beams, [layer], rng)
    path_um = monitor.um_per_mk * np.interp(carried, np.arange(len(unit_mk)), unit_mk)
    path_um *= np.repeat(np.sqrt(true), SPELL_S)
    return Log(time_s, observed_phase_deg(path_um, time_s, monitor, rng), true, monitor)


def measure(log: Log, table: TableSettings | None = None, **keys: Any) -> Outcome:
    """Reduce and fit a log, as a run with these season keys would.

    Without a `table`, the run is told the log's own layer and conversion.
    """
    if table is None:
        table = TableSettings(thickness_m=[log.thickness_m], layer="assumed")
        keys = {"um_per_mk": log.monitor.um_per_mk} | keys
    season = PhaseSeason(
        instrument="phase-monitor",
        beacon_ghz=log.monitor.beacon_ghz,
        **geometry_of(log.monitor),
        **keys,
    )
    time_us = np.round(log.time_s * 1e6).astype(np.int64)
    rows = PhaseRows("phase_deg", time_us, log.phase_deg.round(3)[:, None])
    reduced = PATH.reduce_in_memory(rows, season.setup, season, table.layers(season))
    series = reduced.series
    collected = Collected(
        series, series.time_us, series.duration_us, 1, {}, reduced.cuts, [], synthetic=True
    )
    fit = fit_season(season, table, collected)
    true = np.percentile(log.true_mk2_m53, QUARTILES)
    return Outcome(fit, series, reduced.cuts, reduced.warnings + fit.warnings, true)
