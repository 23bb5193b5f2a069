"""A phase season's estimates over the truth, on the simulator's three-dimensional field."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import count, product

import numpy as np

from benchmarks.accuracy.phase_skies import (
    EVEN,
    STORMY,
    Log,
    Outcome,
    geometry_of,
    measure,
    simulate,
    stepped,
)
from wetsky.kinds.base.settings import TableSettings
from wetsky.kinds.phase.estimate.fit import fit_season
from wetsky.kinds.phase.settings import PhaseSeason
from wetsky.simulate.field import FrozenLayer

DAYS = 8
WINDS_MPS = (3, 6, 12, 25)
AZIMUTHS_DEG = (90, 45, 0, 135)  # along the baseline, oblique, across it, and the other oblique
REPEATS = 3  # seeds for each condition

_seeds = count()


def _span(values: Iterable[float], digits: int = 2) -> str:
    """The median, and the least and the greatest."""
    found = np.ravel(list(values))
    if not len(found):
        return "none"
    low, middle, high = (f"{each:.{digits}f}" for each in np.percentile(found, [0, 50, 100]))
    return f"{middle} ({low} to {high})"


def _table(title: str, header: str, rows: Iterable[Iterable[object]]) -> None:
    print(f"## {title}\n\n| {header} |\n|" + "---|" * (header.count("|") + 1))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def _estimates(outcomes: list[Outcome]) -> list[str]:
    """The cells for both estimates, the upper limits among their quartiles, and drift warnings."""
    limited = np.array([each.fit.debiased.upper_limit for each in outcomes if each.fit.debiased])
    debiased = np.array([each.debiased for each in outcomes])
    limits = f"{limited.sum()}, all over {debiased[limited].min():.2f}" if limited.any() else ""
    n_warned = sum(each.warned("instrument drift") for each in outcomes)
    warned = f"{n_warned} of {len(outcomes)}" if n_warned else ""
    return [_span(each.paper for each in outcomes), _span(debiased[~limited]), limits, warned]


def _structure(outcomes: list[Outcome], name: str, over: float = 1) -> list[float]:
    found = (each.fit.more_quartiles.get(name) for each in outcomes)
    return [quartiles[1] / over for quartiles in found if quartiles]


def _from_rms_values(log: Log, outcome: Outcome, layer: FrozenLayer) -> np.ndarray:
    """The debiased quartiles and the tops of their intervals, over the truth."""
    season = PhaseSeason(
        instrument="phase-monitor",
        quartiles=outcome.fit.paper.quartiles["rms_um"].value.tolist(),
        um_per_mk=log.monitor.um_per_mk,
        wind_mps=layer.wind_mps,
        wind_azimuth_deg=layer.wind_azimuth_deg,
        **geometry_of(log.monitor),
    )
    found = fit_season(season, TableSettings(), None).debiased.quartiles["A_mk2_m53"]
    return np.array([found.value, found.high]) / outcome.true_mk2_m53


def _winds() -> None:
    strengths, winds, losses = [], [], []
    for baseline_m, wind_mps in product((300.0, 100.0), WINDS_MPS):
        free, told, restored = [], [], []
        for azimuth_deg in AZIMUTHS_DEG:
            layer = FrozenLayer(500, wind_mps, azimuth_deg)
            log = simulate(layer, days=DAYS, seed=next(_seeds), baseline_m=baseline_m)
            free.append(measure(log))
            told.append(measure(log, wind_azimuth_deg=float(azimuth_deg)))
            restored.append(_from_rms_values(log, free[-1], layer))
        case = [f"{baseline_m:g}", wind_mps]
        paper, debiased, _, warned = _estimates(free)
        strengths.append([*case, paper, debiased, warned])
        losses.append([*case, *map(_span, np.swapaxes(restored, 0, 1))])
        ranges = [each.fit.summary.get("wind_range_mps") for each in free + told]
        held = sum(low <= wind_mps <= high for low, high in filter(None, ranges))
        speeds = (_span(_structure(each, "wind_mps", wind_mps)) for each in (free, told))
        exponents = _span(_structure(free, "exponent"))
        winds.append([*case, *speeds, f"{held} of {sum(map(bool, ranges))}", exponents])
    case = "Baseline (m) | Wind (m/s)"
    _table("Quartiles of A over true", f"{case} | Paper | Debiased | Drift warnings", strengths)
    _table(
        "The same from rms values, given the true wind",
        f"{case} | Debiased | Top of its interval",
        losses,
    )
    _table(
        "Wind over true, and the exponent (truly 0.83)",
        f"{case} | Speed | With its direction | Ranges that hold it | Exponent",
        winds,
    )


def _one_segment_an_hour(log: Log) -> Log:
    kept = log.time_s % 3600 < 600
    return replace(log, time_s=log.time_s[kept], phase_deg=log.phase_deg[kept])


def _with_steps(log: Log, size_deg: float, seed: int) -> Log:
    """A lasting step up or down at random times, two an hour."""
    rng = np.random.default_rng(seed)
    struck = rng.random(len(log.time_s)) < log.monitor.cadence_s / 1800
    offset_deg = np.cumsum(struck * rng.choice([-size_deg, size_deg], len(struck)))
    return replace(log, phase_deg=(log.phase_deg + offset_deg) % 360)


def _conditions() -> None:
    def sky(*layers: FrozenLayer, **keys: object) -> Callable[[int], Log]:
        keys = {"days": DAYS} | keys
        return lambda seed: simulate(*(layers or [usual]), seed=seed, **keys)

    usual, light = FrozenLayer(500, 10, 45), FrozenLayer(500, 6, 45)
    conditions = {
        "Two layers, at 4 and 20 m/s": sky(
            FrozenLayer(500, 4, 0, 0.6), FrozenLayer(500, 20, 90, 0.4)
        ),
        "A layer 2000 m thick, at 6 m/s": sky(FrozenLayer(2000, 6, 45)),
        "A layer 10 m thick, at 25 m/s, on 100 m": sky(FrozenLayer(10, 25, 45), baseline_m=100.0),
        "A leaps between segments; wind 5 to 20 m/s daily": lambda seed: stepped(
            usual, seed=seed, wind_swing=4
        ),
        "A never changes, at 6 m/s": sky(light, weather=EVEN),
        "Storms of 20 times the A come and go": sky(weather=STORMY),
        "The same, with noise at twice the lower quartile's rms": sky(
            weather=STORMY, noise_over_quartile=2
        ),
        "Noise at the lower quartile's rms": sky(noise_over_quartile=1),
        "Noise at twice that": sky(noise_over_quartile=2),
        "The same, at 6 m/s": sky(light, noise_over_quartile=2),
        "The same, and A never changes": sky(noise_over_quartile=2, weather=EVEN),
        "Noise at four times that": sky(noise_over_quartile=4),
        "Two 3° glitches an hour": sky(glitches_per_hour=2),
        "Sixty an hour": sky(glitches_per_hour=60),
        "A fifth of the segments lost to gaps": sky(outages_per_day=30, dropouts_per_hour=20),
        "One segment an hour": lambda seed: _one_segment_an_hour(sky(days=2 * DAYS)(seed)),
        "Samples up to 0.9 s late": sky(jitter_s=0.9),
        "Satellite motion of 5 m a day": sky(satellite_mm=5000),
        "A sample every 10 s": sky(cadence_s=10),
        "The same, with noise at the lower quartile's rms": sky(
            cadence_s=10, noise_over_quartile=1
        ),
        "A sample every 30 s": sky(cadence_s=30),
        "A season of one day": sky(days=1),
        "Drift of 100 µm in an hour": sky(drift_um=100),
        "Drift of 200 µm": sky(drift_um=200),
        "Drift of 400 µm": sky(drift_um=400),
        "Two lasting 3° steps an hour": lambda seed: _with_steps(sky()(seed), 3, seed),
        "The same, of 10°": lambda seed: _with_steps(sky()(seed), 10, seed),
    }
    _table(
        "Other conditions",
        "Condition | Paper | Debiased | Upper limits | Drift warnings",
        (
            [name, *_estimates([measure(make(next(_seeds))) for _ in range(REPEATS)])]
            for name, make in conditions.items()
        ),
    )


def main() -> None:
    print("Each cell is the median (least to greatest) over quartiles, directions and seeds.\n")
    _winds()
    _conditions()
