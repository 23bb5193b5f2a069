"""How long a season's weather lasts, and the blocks of time that its intervals resample."""

from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.clock import DAY_US, HOUR_US
from wetsky.stats.timeline import observed_time_us, timeline

MIN_BLOCKS_FOR_INTERVAL = 3
_DAYS_ALIKE = 0.25  # the share of variance that 3-hour weather puts between days
_MIN_BLOCKS = 6  # with fewer, Student's factor makes an interval uselessly wide
_MAX_BLOCKS = 24  # more would narrow it by under 6%, and miss slow weather that is hard to see
_MEMORIES_IN_BLOCK = 4  # neighbouring blocks then correlate by under a tenth
_RANKS = 64  # as good as exact ranks for a correlation, quicker, and the same for equal values
_DAYS_PER_LAG = 3  # lags of over a third of the season have too few pairs
_FORGOTTEN = 0.05  # a correlation that is lost in its own noise
_YEAR_DAYS = 365.25
_NEARLY_A_YEAR_DAYS = 300  # enough to tell the annual cycle from weather


@dataclass(frozen=True)
class Resampling:
    block_us: int
    confidence: float = 0.95
    seed: int = 0
    widening: float = 1.0  # for the weather that lasts from one block into the next


def weather_memory_us(time_us: Ints, values: Floats, weights: Floats | None = None) -> float:
    """The time for one independent sample of the slow weather.

    It is the integrated autocorrelation time of daily mean ranks. Among single samples, the daily
    cycle and the fast scatter would hide the slow weather, which is what sets an interval.
    """
    departures, observed, variance = _daily_departures(time_us, values, weights)
    products, pairs = (
        np.correlate(x, x, "full")[len(x) - 1 :] for x in (departures * observed, observed)
    )
    n_lags = len(observed) // _DAYS_PER_LAG
    if n_lags < 2 or products[0] == 0:
        return float(DAY_US)
    correlation = (products / pairs)[:n_lags] / (products[0] / pairs[0])
    lasting = correlation[: np.argmax(np.append(correlation, 0) <= _FORGOTTEN)]
    memory_us = float(DAY_US * (2 * lasting.sum() - 1))
    # Where days are alike and not significantly correlated, the memory is a part of a day.
    between_days = float(products[0] / pairs[0] / variance)
    is_fast = between_days < _DAYS_ALIKE and correlation[1] < 2 / np.sqrt(len(observed))
    return memory_us * between_days if is_fast else memory_us


def _daily_departures(
    time_us: Ints, values: Floats, weights: Floats | None
) -> tuple[Floats, Floats, float]:
    """For each day with data: its mean rank less the daily and annual cycles, and its weight.

    Last comes the variance of single ranks about the daily cycle.
    """
    time_us = timeline(time_us).time_us
    weights = np.ones(len(values)) if weights is None else np.asarray(weights, float)
    edges = np.sort(values)[np.arange(1, _RANKS) * len(values) // _RANKS]
    ranks = np.searchsorted(edges, values).astype(float)
    hour = time_us // HOUR_US % 24
    by_hour = np.bincount(hour, weights)
    ranks -= (np.bincount(hour, ranks * weights) / np.where(by_hour > 0, by_hour, 1))[hour]

    day = time_us // DAY_US - time_us.min() // DAY_US
    by_day = np.bincount(day, weights).astype(float)
    days = np.flatnonzero(by_day)
    departures = np.bincount(day, ranks * weights)[days] / by_day[days]
    if len(days) >= _NEARLY_A_YEAR_DAYS:
        angle = 2 * np.pi * days / _YEAR_DAYS
        cycle = np.c_[np.ones(len(days)), np.cos(angle), np.sin(angle)]
        departures -= cycle @ np.linalg.lstsq(cycle, departures)[0]
    return departures, by_day[days], float(np.average(ranks**2, weights=weights))


def automatic_resampling(
    span_us: int, memory_us: float, confidence: float = 0.95, seed: int = 0
) -> Resampling:
    """Equal blocks, several times the weather's memory as far as the observed span allows.

    Blocks of length L lose a share (M - 1/M) / 2L of the variance of weather with memory M, all
    in days. Twice that is restored, since a short season also understates M.
    """
    memory_us = max(memory_us, DAY_US)  # a block must average the daily cycle
    n_blocks = int(np.clip(span_us / (_MEMORIES_IN_BLOCK * memory_us), _MIN_BLOCKS, _MAX_BLOCKS))
    block_us = span_us // n_blocks + 1
    lost_share = (memory_us - DAY_US**2 / memory_us) / block_us
    return Resampling(block_us, confidence, seed, widening=float(np.sqrt(1 + lost_share)))


def block_numbers(time_us: Ints, block_us: int) -> Ints:
    """For each sample, which of the blocks that hold data it falls in."""
    return np.unique(observed_time_us(time_us) // block_us, return_inverse=True)[1]
