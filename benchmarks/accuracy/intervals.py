"""How often the quartiles' 95% intervals hold the truth, in synthetic weather."""

from dataclasses import dataclass

import numpy as np
from scipy import signal, special

from wetsky.arrays import Floats, Ints
from wetsky.clock import HOUR_US
from wetsky.kinds.base.fitting import choose_resampling
from wetsky.kinds.base.settings import TableSettings
from wetsky.stats.quartiles import FRACTIONS, quartiles

_STEP_HOURS = 0.5


@dataclass(frozen=True)
class Weather:
    """The logarithm of the measurement: Gaussian components and a daily cycle."""

    components: dict[float, float]  # rms, by the hours in which its correlation falls by e
    daily_amplitude: float = 0.7
    outages: bool = True  # one in ten days, of 60 hours on average
    days: int = 60
    smooth: bool = False  # Gaussian autocorrelation in place of exponential
    mood_step: float = 0.0  # between calm and stormy spells, which last four days on average

    def season(self, rng: np.random.Generator) -> tuple[Ints, Floats]:
        hours = np.arange(0, 24 * self.days, _STEP_HOURS)
        level = self.daily_amplitude * np.sin(2 * np.pi * (hours / 24 + rng.random()))
        for lasting_hours, rms in self.components.items():
            level += rms * self._component(rng, len(hours), lasting_hours / _STEP_HOURS)
        if self.mood_step:
            changes = np.cumsum(rng.random(len(hours)) < _STEP_HOURS / 96) + rng.integers(2)
            level += self.mood_step * (changes % 2)
        kept = np.ones(len(hours), bool)
        for start in rng.uniform(0, hours[-1], self.days // 10 if self.outages else 0):
            kept &= (hours < start) | (hours > start + rng.exponential(60))
        return (hours[kept] * HOUR_US).astype(np.int64), np.exp(level[kept])

    def _component(self, rng: np.random.Generator, count: int, lasting: float) -> Floats:
        if self.smooth:
            kernel = np.exp(-2 * (np.arange(-3 * lasting, 3 * lasting) / lasting) ** 2)
            kicks = rng.standard_normal(count + len(kernel) - 1) / np.linalg.norm(kernel)
            return np.asarray(signal.fftconvolve(kicks, kernel, "valid"))
        kept = np.exp(-1 / lasting)
        kicks = rng.standard_normal(count)
        kicks[1:] *= np.sqrt(1 - kept**2)
        return np.asarray(signal.lfilter([1], [1, -kept], kicks))

    def true_quartiles(self) -> Floats:
        levels = np.linspace(-5, 5, 2001)
        cycle = self.daily_amplitude * np.sin(2 * np.pi * np.arange(48) / 48)
        cycle = np.r_[cycle, cycle + self.mood_step]
        rms = np.linalg.norm(list(self.components.values()))
        below = special.ndtr((levels[:, None] - cycle) / rms).mean(axis=1)
        return np.asarray(np.exp(np.interp(FRACTIONS, below, levels)))


@dataclass(frozen=True)
class Score:
    coverage: Floats  # of each quartile
    width: float  # the median width, over that of the central 95% of the estimates themselves
    warned: float  # the share of seasons
    missed_unwarned: float  # the share of seasons, at the worst quartile


def score(weather: Weather, n_seasons: int, seed: int = 0) -> Score:
    rng, truth = np.random.default_rng(seed), weather.true_quartiles()
    found, warned = [], np.zeros(n_seasons, bool)
    for index in range(n_seasons):
        time_us, values = weather.season(rng)
        chosen = choose_resampling(time_us, values, TableSettings())
        each = quartiles(time_us, values, chosen.resampling)
        found.append([each.value, each.low, each.high])
        warned[index] = bool(chosen.warnings)
    value, low, high = np.log(found).transpose(1, 0, 2)
    held = (low <= np.log(truth)) & (np.log(truth) <= high)
    ideal_width = 2 * special.ndtri(0.975) * value.std(axis=0)
    return Score(
        coverage=held.mean(axis=0),
        width=float(np.mean(np.median(high - low, axis=0) / ideal_width)),
        warned=float(warned.mean()),
        missed_unwarned=float((~held & ~warned[:, None]).mean(axis=0).max()),
    )


CASES = {
    "6 h, no daily cycle or outages": Weather({6: 1}, daily_amplitude=0, outages=False),
    "12 h": Weather({12: 1, 0.1: 0.3}),
    "24 h": Weather({24: 1, 0.1: 0.3}),
    "48 h": Weather({48: 1, 0.1: 0.3}),
    "48 h, smooth": Weather({48: 1, 1: 0.3}, smooth=True),
    "48 h under stronger 3 h": Weather({48: 0.5, 3: 0.8}, daily_amplitude=1),
    "48 h, jumping between two moods": Weather({0.1: 0.3}, daily_amplitude=0.5, mood_step=2),
    "48 h, in a year": Weather({48: 1, 0.1: 0.3}, days=365),
    "48 h, in 20 days": Weather({48: 1, 0.1: 0.3}, days=20),
    "7 days and 12 h, equal": Weather({168: 0.7, 12: 0.7}),
    "7 days under stronger 6 h": Weather({168: 0.4, 6: 0.9}),
    "7 days": Weather({168: 1, 0.1: 0.3}),
}


def main() -> None:
    n_seasons = 1000
    print(f"Coverage of 95% intervals in {n_seasons:,} seasons each. Unless stated, a season has")
    print("60 days, a daily cycle and outages. Width is over the ideal for known weather.\n")
    print("| Weather lasts | 25% | 50% | 75% | Width | Warned | Missed with no warning |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, weather in CASES.items():
        found = score(weather, n_seasons)
        cells = [*found.coverage, found.width, found.warned, found.missed_unwarned]
        print(f"| {name} | {' | '.join(f'{cell:.2f}' for cell in cells)} |")


if __name__ == "__main__":
    main()
