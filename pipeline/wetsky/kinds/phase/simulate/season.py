"""A synthetic season of phase logs, written beside its truth."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

import numpy as np

from wetsky.arrays import Floats
from wetsky.formats.atomic import write_whole
from wetsky.kinds.phase.simulate.monitor import Monitor, observed_phase_deg, simulate_path_um
from wetsky.simulate.truth import START, claim_folder, write_truth
from wetsky.simulate.weather import Weather, intensities_mk2_m53

_SPELL_S = 600  # the weather holds for this long


def write_phase_season(
    folder: Path,
    *,
    hours: float,
    weather: Weather,
    monitor: Monitor,
    thickness_m: float,
    wind_mps: float,
    seed: int,
) -> dict[str, Any]:
    """Write a log of wrapped phase for each day, with gaps, and return the truth."""
    days = range(math.ceil(hours / 24))
    paths = [folder / f"phase-{START.astype('datetime64[D]') + day}.csv" for day in days]
    claim_folder(folder, paths)
    rng = np.random.default_rng(seed)
    intensities = intensities_mk2_m53(np.arange(0.0, hours * 3600, _SPELL_S), weather, rng)
    for day, path in zip(days, paths, strict=True):
        time_s = np.arange(day * 86400, min(day + 1, hours / 24) * 86400, monitor.cadence_s)
        path_um = simulate_path_um(
            len(time_s),
            monitor,
            intensity_mk2_m53=1.0,
            thickness_m=thickness_m,
            wind_mps=wind_mps,
            rng=rng,
        )
        path_um *= np.sqrt(intensities[(time_s // _SPELL_S).astype(int)])
        phase_deg = observed_phase_deg(path_um, time_s, monitor, rng)
        logged = np.ones(len(time_s), bool)
        # A dropout of some seconds about twice an hour, and an outage about twice a day.
        for every_s, longest_s in ((1800, 20), (43200, 900)):
            for start_s in rng.choice(time_s, rng.poisson(np.ptp(time_s) / every_s)):
                logged &= (time_s < start_s) | (time_s >= start_s + rng.uniform(1, longest_s))
        write_whole(path, phase_log(time_s[logged], phase_deg[logged]))
    return write_truth(
        folder,
        seed,
        weather,
        layer={"thickness_m": thickness_m, "wind_mps": wind_mps},
        monitor=asdict(monitor),
        spell_s=_SPELL_S,
        A_mk2_m53=intensities.tolist(),
    )


def phase_log(time_s: Floats, phase_deg: Floats) -> bytes:
    """A plain log, labelled synthetic. Times count from `START`."""
    unit: Literal["ms", "s"] = "ms" if (time_s % 1).any() else "s"
    times = np.datetime_as_string(START + np.round(time_s * 1000).astype("timedelta64[ms]"), unit)
    rows = map("{},{:.3f}\n".format, times.tolist(), phase_deg.tolist())
    return ("# Synthetic data from wetsky simulate\ntime,phase_deg\n" + "".join(rows)).encode()
