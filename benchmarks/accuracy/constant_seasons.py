"""Small seasons, clean and faulty, on which the tuned constants can act, and what they publish."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks.accuracy import intervals, phase_skies, sweep
from benchmarks.accuracy.layer import MONITOR
from benchmarks.accuracy.layer_skies import RandomSky, logged, monitor_log
from benchmarks.accuracy.radiometer import FLICKERING, HATPRO, LINE, ONE, TWO, log_normal
from tests import skies, sondes
from wetsky.clock import HOUR_US
from wetsky.errors import DataError
from wetsky.kinds.base.fitting import choose_resampling
from wetsky.kinds.base.settings import TableSettings
from wetsky.kinds.phase import steps as phase_steps
from wetsky.kinds.phase.estimate import fit as phase_fit
from wetsky.kinds.phase.read.rows import PhaseRows
from wetsky.kinds.phase.settings import PhaseSeason
from wetsky.kinds.radiometer import steps as radiometer_steps
from wetsky.kinds.radiometer.estimate import fit as radiometer_fit
from wetsky.kinds.radiometer.read.samples import Samples
from wetsky.kinds.radiometer.settings import RadiometerSeason
from wetsky.kinds.radiometer.simulate.receiver import Radiometer
from wetsky.kinds.radiometer.simulate.season import Cloud, season_keys, simulate_brightness_k
from wetsky.kinds.sweep.estimate.series import sweep_series
from wetsky.kinds.sweep.file_record import reduce_sweeps
from wetsky.kinds.sweep.heights.altitude import altitude
from wetsky.kinds.sweep.heights.motion import file_motion
from wetsky.kinds.sweep.reduce.power import clean_file
from wetsky.report.records import Collected, SeasonFit
from wetsky.simulate.field import FrozenLayer
from wetsky.simulate.weather import SPELL_S, intensities_mk2_m53
from wetsky.stats.quartiles import full_range, quartiles

Numbers = dict[str, Any]  # by what they are; NaN for one that is not given
BENT = FrozenLayer(300, 10, 45, outer_scale_m=1500)
FITTED = TableSettings(heights_m=[1000])
# Under the true layer, a fault stands out from the fit of the shape.
KNOWN = TableSettings(heights_m=[1000], thickness_m=[300], outer_scale_m=1500, layer="assumed")
SLOW, FAST = FrozenLayer(500, 6, 30, 0.5), FrozenLayer(300, 15, 70, 0.5)


@dataclass(frozen=True)
class Season:
    simulate: Callable[[np.random.Generator], Any]
    publish: Callable[[Any], Numbers]


def _of_fit(fit: SeasonFit) -> Numbers:
    numbers: Numbers = {}
    for name, estimate in {"paper's ": fit.paper, "": fit.debiased}.items():
        if estimate and not (name and estimate is fit.debiased):
            found, lost = estimate.strengths_mk2_m[0][0], estimate.upper_limit
            numbers[f"{name}quartile"] = np.where(lost, np.nan, found.value)
            numbers[f"{name}limit"] = np.where(lost, found.value, np.nan)
            numbers[f"{name}interval"] = np.where(lost, np.nan, [found.low, found.high])
            if estimate.layer_margins is not None:
                ends = full_range(found, estimate.layer_margins[0, 0], 0.95)
                numbers["range"] = np.where(lost, np.nan, [ends.low, ends.high])
    layer = fit.summary["layer"]
    numbers["layer"] = [layer[name]["value"] or np.nan for name in ("thickness_m", "outer_scale_m")]
    return numbers | {
        name.split("_")[0]: found
        for name, found in fit.more_quartiles.items()
        if name not in ("wind_low_mps", "wind_high_mps")
    }


def _collected(series: Any) -> Collected[Any]:
    return Collected(series, series.time_us, series.duration_us, 1, {}, {}, [], synthetic=True)


def _monitor(
    *layers: FrozenLayer,
    table: TableSettings = KNOWN,
    days: float = 3,
    weather: Any = phase_skies.WEATHER,
    fault: Callable[..., phase_skies.Log] | None = None,
    given: dict[str, float] | None = None,
    **monitor: float,
) -> Season:
    def simulate(rng: np.random.Generator) -> phase_skies.Log:
        sky = RandomSky(layers, weather=weather, days=days)
        log = monitor_log(sky, replace(MONITOR, **{"cadence_s": 2} | monitor), 1e-4, rng)
        return fault(log, rng) if fault else log

    def publish(log: phase_skies.Log) -> Numbers:
        return _of_fit(phase_skies.measure(log, table, site="chajnantor", **given or {}).fit)

    return Season(simulate, publish)


def _phase_faults(log: phase_skies.Log, rng: np.random.Generator) -> phase_skies.Log:
    """Steps, excursions, stuck spells and lost hours, in a log that is rounded to 0.1°."""
    count, phase_deg = len(log.time_s), log.phase_deg.copy()
    for length in (3, 20, count):
        for start in rng.integers(count, size=60):
            phase_deg[start : start + length] += rng.normal(0, 6)
    for start in rng.integers(count, size=20):
        phase_deg[start : start + rng.integers(10, 100)] = phase_deg[start]
    kept = log.time_s % 86400 > 3 * 3600
    return replace(log, time_s=log.time_s[kept], phase_deg=phase_deg[kept].round(1) % 360)


def _new_cadence(log: phase_skies.Log, rng: np.random.Generator) -> phase_skies.Log:
    kept = (log.time_s < 86400) | (np.arange(len(log.time_s)) % 2 == 0)
    return replace(log, time_s=log.time_s[kept].round(), phase_deg=log.phase_deg[kept])


def _across_months(log: phase_skies.Log, rng: np.random.Generator) -> phase_skies.Log:
    return replace(log, time_s=log.time_s + 23 * 86400)


def _rms_log(rng: np.random.Generator) -> PhaseRows:
    """Its cadence changes, rows are missed, and its stamps are rounded to the minute."""
    time_s = np.cumsum(np.repeat([564, 90, 900], [1500, 4000, 1000])).astype(float)
    time_s = time_s[rng.random(len(time_s)) > 0.1]
    rms_um = 1e4 * np.sqrt(intensities_mk2_m53(time_s, phase_skies.WEATHER, rng))
    return PhaseRows("rms_um", (time_s // 60 * 60e6).astype(np.int64), rms_um[:, None])


def _of_rms_log(rows: PhaseRows) -> Numbers:
    season = PhaseSeason(
        instrument="phase-monitor",
        wind_mps=8,
        site="chajnantor",
        **phase_skies.geometry_of(MONITOR),
    )
    joined = phase_steps.PATH.reduce_in_memory(rows, season.setup, season, KNOWN.layers(season))
    return _of_fit(phase_fit.fit_season(season, KNOWN, _collected(joined.series)))


def _radiometer(
    radiometer: Radiometer,
    median_mk2_m53: float,
    *,
    table: TableSettings = KNOWN,
    hours: int = 24,
    cloud: Cloud | None = None,
    fault: Callable[[Samples, np.random.Generator], None] | None = None,
) -> Season:
    def simulate(rng: np.random.Generator) -> Samples:
        time_s = np.arange(0, hours * 3600, radiometer.cadence_s)
        spells_s, spell = np.arange(0.0, hours * 3600, SPELL_S), (time_s // SPELL_S).astype(int)
        true = intensities_mk2_m53(spells_s, log_normal(median_mk2_m53), rng)
        cloudy = np.repeat(rng.random(2 * hours) < (cloud.fraction if cloud else 0), 3)
        brightness_k = simulate_brightness_k(
            true[spell], cloudy[spell], radiometer, [BENT], rng, cloud or Cloud()
        )
        samples = logged(time_s, brightness_k, radiometer)
        if fault:
            fault(samples, rng)
        return samples

    def publish(samples: Samples) -> Numbers:
        season = RadiometerSeason(**season_keys(radiometer, BENT, "brt"))
        series = radiometer_steps.reduce_samples(samples, season, table.layers(season)).series
        return _of_fit(radiometer_fit.fit_season(season, table, _collected(series)))

    return Season(simulate, publish)


def _radiometer_faults(samples: Samples, rng: np.random.Generator) -> None:
    """Spikes, steps, filled gaps and scans, in brightness that is rounded to 1 mK."""
    values, count = samples.values, len(samples)
    values[rng.integers(count, size=200)] += rng.normal(0, 1.5, (200, 1))
    for start in rng.integers(count - 100, size=20):
        values[start:] += rng.normal(0, 0.1)
    for start in rng.integers(count - 100, size=40):
        stop = start + rng.integers(5, 100)
        values[start:stop] = np.linspace(values[start], values[stop], stop - start)
    for start in rng.integers(count - 100, size=20):
        elevation_deg = np.repeat(rng.uniform(60, 90, 3), 15)
        samples.elevation_deg[start : start + 45] = elevation_deg
        values[start - 2 : start + 43] /= np.sin(np.radians(elevation_deg))[:, None]
    values[:] = values.round(3)


def _wrong_gains(samples: Samples, rng: np.random.Generator) -> None:
    """The channels' water then differs threefold."""
    samples.values[:] *= [0.7, 1, 1.4]


def _wandering_offset(samples: Samples, rng: np.random.Generator) -> None:
    samples.values[:, -1] += 3 + 3 * np.sin(np.linspace(0, 2 * np.pi, len(samples)))


def _sweep_files(count: int, spoil: Callable[..., None] | None = None, **telescope: Any) -> Season:
    def simulate(rng: np.random.Generator) -> list[Any]:
        files, time_s = [], 7200.0 * np.arange(count)
        for start_s, share in zip(
            time_s, intensities_mk2_m53(time_s, sweep.WEATHER, rng), strict=True
        ):
            layers, start_mjd = [replace(skies.LOUD, share=share)], 50420 + start_s / 86400
            sweeps, setup, _ = skies.observed(rng.integers(2**32), layers, start_mjd, **telescope)
            if spoil:
                spoil(sweeps.signal_mk, rng)
            files.append((sweeps, setup))
        return files

    def publish(files: list[Any]) -> Numbers:
        records = []
        for sweeps, setup in files:
            with suppress(DataError):
                records.append(reduce_sweeps(sweeps, setup))
        return _of_fit(sweep.fit_series(sweep_series([""] * len(records), records)))

    return Season(simulate, publish)


def _sweep_faults(signal_mk: Any, rng: np.random.Generator) -> None:
    """One file in five has each of a dead feed, a clipped feed and a fill value."""
    fault = rng.integers(5)
    if fault == 0:
        signal_mk[2, 1] = rng.normal(0, 10, signal_mk[2, 1].shape)
    elif fault == 1:
        signal_mk[2, 0] = np.minimum(signal_mk[2, 0], np.quantile(signal_mk[2, 0], 0.9))
    elif fault == 2:
        signal_mk[1, :, :, 3:5, 20:60] = -9999


def _powers(count: int, noise: float, memory_hours: float = 12) -> Season:
    def publish(seed: int) -> Numbers:
        return _of_fit(sweep.noisy_season(count, memory_hours, noise, seed)[0])

    return Season(lambda rng: rng.integers(2**32), publish)


def _two_modes(rng: np.random.Generator) -> Any:
    """Narrow modes of weather, in files so short that each measures its noise poorly."""
    true_mk2 = np.where(np.arange(2000) % 100 < 60, 1, 8) * rng.lognormal(0, 0.2, 2000)
    errors_mk2 = np.sqrt(rng.chisquare(30, 2000) / 30)
    series = sweep.series_of(HOUR_US * np.arange(2000), rng.normal(true_mk2), errors_mk2)
    return replace(series, n_cycles=np.full(2000, 60), sky_scatter=0.4)


def _heights(*layers: FrozenLayer, wind: Any = 16.0) -> Season:
    def simulate(rng: np.random.Generator) -> list[Any]:
        seeds = rng.integers(2**32, size=3)
        made = (skies.observed(seed, layers, n_cycles=100, pointing_step_deg=0.0) for seed in seeds)
        return [clean_file(sweeps, setup) for sweeps, setup, _ in made]

    def publish(files: list[Any]) -> Numbers:
        found = altitude([file_motion(views) for views in files], wind).layers
        return {
            "height": [layer.height_m for layer in found],
            "height's error": [layer.error_m for layer in found],
        }

    return Season(simulate, publish)


def _of_weather(season: Any) -> Numbers:
    found = quartiles(*season, choose_resampling(*season, FITTED).resampling)
    return {"interval": [found.low, found.high]}


WIND = {"wind_mps": 12.0, "wind_azimuth_deg": 60.0}  # a little off
_AT = skies.layer_at
SEASONS: dict[str, dict[str, Season]] = {
    "phase": {
        "clean": _monitor(BENT),
        "noise": _monitor(BENT, weather=phase_skies.STORMY, noise_um=500, given=WIND),
        "faults": _monitor(BENT, glitches_per_hour=30, outages_per_day=15, fault=_phase_faults),
        "ragged clock": _monitor(BENT, cadence_s=2.3, jitter_s=1, fault=_new_cadence),
        "slow and noisy": _monitor(BENT, cadence_s=10, noise_um=150),
        "noise like sky": _monitor(BENT, weather=phase_skies.EVEN, cadence_s=20, noise_um=400),
        "rms log": Season(_rms_log, _of_rms_log),
    },
    "phase layer": {
        "no wind given": _monitor(BENT, table=FITTED, days=2),
        "two layers": _monitor(SLOW, FAST, table=FITTED, days=2, given=WIND),
        "two months": _monitor(BENT, table=FITTED, days=16, cadence_s=10, fault=_across_months),
        "too slow to fit": _monitor(BENT, table=FITTED, cadence_s=40),
    },
    "radiometer": {
        "183 GHz": _radiometer(replace(LINE, stagger_s=3, elevation_deg=60), 3e-5),
        "drift": _radiometer(FLICKERING, 2e-3, cloud=Cloud(0.3, 0.01)),
        "faults": _radiometer(TWO, 2e-3, fault=_radiometer_faults),
        "slow and faint": _radiometer(replace(ONE, cadence_s=5, calibration_s=0), 4e-4, hours=48),
    },
    "cloud": {
        "thin cloud": _radiometer(replace(HATPRO, drift_k=0.01), 1e-3, cloud=Cloud(0.6, 0.004)),
        "steady cloud": _radiometer(TWO, 1e-3, cloud=Cloud(0.7, 0, 0.5)),
        "little contrast": _radiometer(
            replace(TWO, channels_ghz=(23.84, 26.24)), 2e-3, cloud=Cloud(0.3)
        ),
        "wrong gains": _radiometer(LINE, 3e-5, cloud=Cloud(0.3, 0.01), fault=_wrong_gains),
        "wandering offset": _radiometer(TWO, 1e-3, fault=_wandering_offset),
    },
    "radiometer layer": {
        "narrow beam": _radiometer(LINE, 3e-5, table=FITTED),
        "wide beam": _radiometer(TWO, 1e-3, table=FITTED),
    },
    "sweep files": {
        "clean": _sweep_files(40, mains_mk=100.0, mains_drift_hz_per_s=0.004),
        "faults": _sweep_files(30, _sweep_faults, glitches_per_minute=6, offset_wander=0.3),
    },
    "sweep powers": {
        "faint noise": _powers(1440, 0.3),
        "noise": _powers(1440, 2),
        "loud noise": _powers(3000, 5, memory_hours=3),
        "few files": _powers(30, 1),
        "two modes": Season(_two_modes, lambda series: _of_fit(sweep.fit_series(series))),
    },
    "heights": {
        "faint": _heights(_AT(1000, intensity_mk2=30)),
        "oblique": _heights(_AT(1000, 25)),
        "two layers": _heights(_AT(500), _AT(2000, intensity_mk2=500)),
        "close layers": _heights(_AT(900), _AT(1800, intensity_mk2=150)),
        "sounding": _heights(_AT(1500), wind=sondes.sounding(10 + sondes.HEIGHTS_M / 200, 295.0)),
    },
    "weather": {
        name: Season(partial(intervals.Weather.season, intervals.CASES[name]), _of_weather)
        for name in ("12 h", "48 h", "48 h, in a year", "48 h, in 20 days", "7 days")
    },
}
