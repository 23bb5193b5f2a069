"""A synthetic season of phase logs, written beside its truth, and the demo's season."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from wetsky.arrays import Bools, Floats
from wetsky.kinds.base.demo import (
    PLATEAU_HOURS,
    PLATEAU_KEYS,
    PLATEAU_SITE,
    PLATEAU_SKY,
    DemoSeason,
)
from wetsky.kinds.phase.simulate.monitor import Monitor, observed_phase_deg
from wetsky.physics.site import parse_site
from wetsky.physics.vapour import um_per_mk
from wetsky.simulate.field import FrozenLayer
from wetsky.simulate.stare import staring_signal_mk
from wetsky.simulate.truth import Scenario, text_log, write_days
from wetsky.simulate.weather import SPELL_S, intensities_mk2_m53

_DAY_S = 86_400
_BLEND_S = 3600  # each day's field fades into the next day's over this time
_JITTER_STEPS = 4  # points of the field to each sample, where samples come at ragged times


def write_phase_season(folder: Path, hours: float, monitor: Monitor, scenario: Scenario) -> None:
    """Write a log of wrapped phase for each day, and the truth."""
    rng = np.random.default_rng(scenario.seed)
    intensities = intensities_mk2_m53(np.arange(0.0, hours * 3600, SPELL_S), scenario.weather, rng)
    logs = observe_days(hours, intensities, monitor, scenario.layers, rng)
    write_days(folder, "phase-{}.csv", hours, (phase_log(*log) for log in logs))
    true = spell_means(intensities).tolist()
    scenario.write_truth(folder, monitor=asdict(monitor), spell_s=SPELL_S, A_mk2_m53=true)


def observe_days(
    hours: float,
    intensities_mk2_m53: Floats,
    monitor: Monitor,
    layers: Sequence[FrozenLayer],
    rng: np.random.Generator,
) -> Iterator[tuple[Floats, Floats]]:
    """Each day's times in seconds and its phase as logged, given A in the middle of each spell."""
    spell_middles_s = (np.arange(len(intensities_mk2_m53)) + 0.5) * SPELL_S
    steps = _JITTER_STEPS if monitor.jitter_s else 1
    step_s = monitor.cadence_s / steps
    n_blended = math.ceil(_BLEND_S / step_s)
    overhang_mk: Floats = np.empty(0)
    drift_um: Floats = np.zeros(1)
    for day in range(math.ceil(hours / 24)):
        first, stop = (
            math.ceil(min(edge, hours / 24) * _DAY_S / monitor.cadence_s) for edge in (day, day + 1)
        )
        n_samples = stop - first
        n_steps = n_samples * steps + n_blended
        field_mk = staring_signal_mk(n_steps, step_s, monitor.beams, layers, rng)
        fade = np.linspace(0, np.pi / 2, len(overhang_mk))
        field_mk[: len(fade)] = field_mk[: len(fade)] * np.sin(fade) + overhang_mk * np.cos(fade)
        overhang_mk = field_mk[-n_blended:]

        late_s = rng.uniform(0, monitor.jitter_s, n_samples)
        time_s: Floats = np.arange(first, stop) * monitor.cadence_s + late_s
        sky_mk = np.interp(time_s / step_s - first * steps, np.arange(len(field_mk)), field_mk)
        sky_mk *= np.interp(time_s, spell_middles_s, np.sqrt(intensities_mk2_m53))
        wander_um = rng.normal(0, monitor.drift_um * math.sqrt(monitor.cadence_s / 3600), n_samples)
        drift_um = drift_um[-1] + np.cumulative_sum(wander_um, include_initial=True)
        path_um = monitor.um_per_mk * sky_mk + drift_um[1:]
        logged = escapes_gaps(time_s, monitor, rng)
        yield time_s[logged], observed_phase_deg(path_um, time_s, monitor, rng)[logged]


def spell_means(intensities_mk2_m53: Floats) -> Floats:
    """Each spell's mean A, as √A runs in straight lines between the middles of the spells."""
    middle = np.sqrt(intensities_mk2_m53)
    edges = np.convolve(np.pad(middle, 1, "edge"), [0.5, 0.5], "valid")
    halves = [(middle**2 + middle * edge + edge**2) / 3 for edge in (edges[:-1], edges[1:])]
    return np.asarray(np.mean(halves, axis=0))


def escapes_gaps(time_s: Floats, monitor: Monitor, rng: np.random.Generator) -> Bools:
    """Which samples escape the dropouts and the outages."""
    logged = np.ones(len(time_s), bool)
    hours = len(time_s) * monitor.cadence_s / 3600
    gaps = (monitor.dropouts_per_hour, 20), (monitor.outages_per_day / 24, 900)
    for per_hour, longest_s in gaps:
        for start in rng.integers(max(len(time_s), 1), size=rng.poisson(per_hour * hours)):
            stop = np.searchsorted(time_s, time_s[start] + rng.uniform(1, longest_s))
            logged[start:stop] = False
    return logged


def phase_log(time_s: Floats, phase_deg: Floats) -> bytes:
    """A plain log, labelled synthetic. Times count from `START`."""
    return text_log(time_s, ["phase_deg"], "{:.3f}", [phase_deg])


_DEMO_KEYS = f"""\
instrument = "chajnantor-sti"
files = "raw/phase-demo/*.csv"
{PLATEAU_KEYS}"""


def _write_demo(folder: Path) -> None:
    factor = um_per_mk(parse_site(PLATEAU_SITE), 40)
    monitor = Monitor(um_per_mk=factor, cadence_s=3, glitches_per_hour=0.5)
    write_phase_season(folder, PLATEAU_HOURS, monitor, PLATEAU_SKY)


def _true_mk2_m53(truth: dict[str, Any], summary: dict[str, Any]) -> list[float]:
    # The demo of an earlier release made its logs at another factor than the site's.
    factor = um_per_mk(parse_site(summary["settings"]["site"]), 40)
    to_site = (truth["monitor"]["um_per_mk"] / factor) ** 2
    return [to_site * each for each in truth["A_mk2_m53"]]


DEMO = DemoSeason("phase-demo", _DEMO_KEYS, _write_demo, _true_mk2_m53)
