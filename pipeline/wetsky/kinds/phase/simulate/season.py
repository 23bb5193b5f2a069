"""A synthetic season of phase logs, written beside its truth."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

import numpy as np

from wetsky.arrays import Bools, Floats
from wetsky.formats.atomic import write_whole
from wetsky.kinds.phase.simulate.field import Layer, brightness_difference_mk
from wetsky.kinds.phase.simulate.monitor import Monitor, observed_phase_deg
from wetsky.simulate.truth import START, claim_folder, write_truth
from wetsky.simulate.weather import Weather, intensities_mk2_m53

SPELL_S = 600  # the truth gives the mean A of each spell of this length
_DAY_S = 86_400
_BLEND_S = 3600  # each day's field fades into the next day's over this time
_JITTER_STEPS = 4  # points of the field to each sample, where samples come at ragged times


def write_phase_season(
    folder: Path,
    *,
    hours: float,
    weather: Weather,
    monitor: Monitor,
    layers: Sequence[Layer],
    seed: int,
) -> dict[str, Any]:
    """Write a log of wrapped phase for each day, and return the truth."""
    days = range(math.ceil(hours / 24))
    paths = [folder / f"phase-{START.astype('datetime64[D]') + day}.csv" for day in days]
    claim_folder(folder, paths)
    rng = np.random.default_rng(seed)
    intensities = intensities_mk2_m53(np.arange(0.0, hours * 3600, SPELL_S), weather, rng)
    logs = observe_days(hours, intensities, monitor, layers, rng)
    for path, (time_s, phase_deg) in zip(paths, logs, strict=True):
        write_whole(path, phase_log(time_s, phase_deg))
    return write_truth(
        folder,
        seed,
        weather,
        layer=asdict(layers[0]),
        more_layers=[asdict(layer) for layer in layers[1:]],
        monitor=asdict(monitor),
        spell_s=SPELL_S,
        A_mk2_m53=spell_means(intensities).tolist(),
    )


def observe_days(
    hours: float,
    intensities_mk2_m53: Floats,
    monitor: Monitor,
    layers: Sequence[Layer],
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
        field_mk = _layers_mk(n_samples * steps + n_blended, step_s, monitor, layers, rng)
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
        logged = _logged(time_s, monitor, rng)
        yield time_s[logged], observed_phase_deg(path_um, time_s, monitor, rng)[logged]


def spell_means(intensities_mk2_m53: Floats) -> Floats:
    """Each spell's mean A, as √A runs in straight lines between the middles of the spells."""
    middle = np.sqrt(intensities_mk2_m53)
    edges = np.convolve(np.pad(middle, 1, "edge"), [0.5, 0.5], "valid")
    halves = [(middle**2 + middle * edge + edge**2) / 3 for edge in (edges[:-1], edges[1:])]
    return np.asarray(np.mean(halves, axis=0))


def _layers_mk(
    n_steps: int, step_s: float, monitor: Monitor, layers: Sequence[Layer], rng: np.random.Generator
) -> Floats:
    total_mk = np.zeros(n_steps)
    for layer in layers:
        unit_mk = brightness_difference_mk(n_steps, step_s, monitor.sight_lines, layer, rng)
        total_mk += math.sqrt(layer.share) * unit_mk
    return total_mk


def _logged(time_s: Floats, monitor: Monitor, rng: np.random.Generator) -> Bools:
    """Which samples escape the dropouts and the outages."""
    logged = np.ones(len(time_s), bool)
    hours = len(time_s) * monitor.cadence_s / 3600
    for per_hour, longest_s in (
        (monitor.dropouts_per_hour, 20),
        (monitor.outages_per_day / 24, 900),
    ):
        for start in rng.integers(max(len(time_s), 1), size=rng.poisson(per_hour * hours)):
            logged[start : np.searchsorted(time_s, time_s[start] + rng.uniform(1, longest_s))] = (
                False
            )
    return logged


def phase_log(time_s: Floats, phase_deg: Floats) -> bytes:
    """A plain log, labelled synthetic. Times count from `START`."""
    unit: Literal["ms", "s"] = "ms" if (time_s % 1).any() else "s"
    times = np.datetime_as_string(START + np.round(time_s * 1000).astype("timedelta64[ms]"), unit)
    rows = map("{},{:.3f}\n".format, times.tolist(), phase_deg.tolist())
    return ("# Synthetic data from wetsky simulate\ntime,phase_deg\n" + "".join(rows)).encode()
