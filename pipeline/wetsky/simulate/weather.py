"""Weather with two modes, quiet and stormy, with a memory and a daily cycle."""

from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Floats

SPELL_S = 600  # a daily season's truth gives A for each spell of this length
_WORST_HOUR = 17  # UTC: early afternoon in Chile


@dataclass(frozen=True)
class Weather:
    """With no storms, ln A is a Gaussian about its daily cycle, much as at a real site."""

    quiet_mk2_m53: float  # the median A of each mode
    stormy_mk2_m53: float
    stormy_fraction: float = 0.3
    scatter: float = 0.5  # of ln A within a mode
    memory_hours: float = 12.0
    daily_swing: float = 1.0  # A at the worst hour of the day, over A at the best


def intensities_mk2_m53(time_s: Floats, weather: Weather, rng: np.random.Generator) -> Floats:
    """A at each of the rising times. Storms are the highest part of one wandering variable."""
    memory = np.exp(-np.diff(time_s, prepend=-np.inf) / (3600 * weather.memory_hours))
    wander = rng.standard_normal((len(time_s), 2)) * np.sqrt(1 - memory**2)[:, None]
    for index in range(1, len(time_s)):
        wander[index] += memory[index] * wander[index - 1]
    rank = np.argsort(np.argsort(-wander[:, 0]))
    stormy = rank < round(weather.stormy_fraction * len(time_s))
    median = np.where(stormy, weather.stormy_mk2_m53, weather.quiet_mk2_m53)
    daily = weather.daily_swing ** (np.cos(2 * np.pi * (time_s / 3600 - _WORST_HOUR) / 24) / 2)
    return np.asarray(median * daily * np.exp(weather.scatter * wander[:, 1]))
