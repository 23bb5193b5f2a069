"""Skies drawn at random from a family of layers, as a monitor and as a radiometer log them."""

from dataclasses import dataclass, replace

import numpy as np

from benchmarks.accuracy.phase_skies import EVEN, Log
from wetsky.arrays import Floats
from wetsky.kinds.phase.simulate.monitor import Monitor, observed_phase_deg
from wetsky.kinds.phase.simulate.season import escapes_gaps, spell_means
from wetsky.kinds.radiometer.read.samples import Band, Samples
from wetsky.kinds.radiometer.simulate.receiver import Radiometer, observed_k
from wetsky.physics import vapour
from wetsky.simulate.field import FrozenLayer
from wetsky.simulate.stare import FixedBeams, staring_signal_mk
from wetsky.simulate.weather import SPELL_S, Weather, intensities_mk2_m53

_WIND_SPELL_S, _FADE_S = 3 * 3600, 1200  # a wind that changes holds this long, and fades so


@dataclass(frozen=True)
class RandomSky:
    """Each layer's wind is its usual one. `veering` turns them all by about 40° in three hours,
    and changes their speed by about 20%."""

    layers: tuple[FrozenLayer, ...]
    veering: bool = False
    weather: Weather = EVEN
    days: float = 3

    def signal_mk(
        self, n_samples: int, step_s: float, beams: FixedBeams, rng: np.random.Generator
    ) -> Floats:
        """For A = 1."""
        if not self.veering:
            return staring_signal_mk(n_samples, step_s, beams, self.layers, rng)
        n_spell, n_fade = round(_WIND_SPELL_S / step_s), round(_FADE_S / step_s)
        fade = np.sin(np.linspace(0, np.pi / 2, n_fade))
        window = np.concatenate([fade, np.ones(n_spell - n_fade), fade[::-1]])
        signal_mk, turn_deg = np.zeros(n_samples + 2 * len(window)), 0.0
        for start in range(0, n_samples + n_fade, n_spell):
            turn_deg, pace = turn_deg + rng.normal(0, 40), rng.lognormal(0, 0.2)
            layers = [
                replace(
                    each,
                    wind_mps=pace * each.wind_mps,
                    wind_azimuth_deg=each.wind_azimuth_deg + turn_deg,
                )
                for each in self.layers
            ]
            spell_mk = staring_signal_mk(len(window), step_s, beams, layers, rng)
            signal_mk[start : start + len(window)] += window * spell_mk
        return signal_mk[n_fade : n_fade + n_samples]


def _log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_layer(rng: np.random.Generator) -> FrozenLayer:
    """Each length and speed is log-uniform, and one time in four there is no outer scale."""
    return FrozenLayer(
        thickness_m=_log_uniform(100, 2000, rng),
        outer_scale_m=_log_uniform(300, 5000, rng) if rng.random() < 0.75 else None,
        wind_mps=_log_uniform(4, 20, rng),
        wind_azimuth_deg=rng.uniform(0, 360),
    )


def two_layers(rng: np.random.Generator) -> tuple[FrozenLayer, ...]:
    """They share A, at 0.6 and 1.5 times the first one's drawn wind, and up to 60° apart."""
    one, other, share = random_layer(rng), random_layer(rng), rng.uniform(0.3, 0.7)
    turned_deg = one.wind_azimuth_deg + rng.uniform(-60, 60)
    return (
        replace(one, wind_mps=0.6 * one.wind_mps, share=share),
        replace(other, wind_mps=1.5 * one.wind_mps, wind_azimuth_deg=turned_deg, share=1 - share),
    )


def _weather(
    sky: RandomSky, median: float, step_s: float, rng: np.random.Generator
) -> tuple[Floats, ...]:
    """The samples' times, √A at each, and the mean A in each ten minutes."""
    spells_s, time_s = (np.arange(0, sky.days * 86400.0, each) for each in (SPELL_S, step_s))
    intensities = intensities_mk2_m53(spells_s, replace(sky.weather, quiet_mk2_m53=median), rng)
    amplitude = np.interp(time_s, spells_s + SPELL_S / 2, np.sqrt(intensities))
    return time_s, amplitude, spell_means(intensities)


def monitor_log(
    sky: RandomSky, monitor: Monitor, median_mk2_m53: float, rng: np.random.Generator
) -> Log:
    """Wrapped phase, with noise, gaps and the satellite."""
    time_s, amplitude, true = _weather(sky, median_mk2_m53, monitor.cadence_s, rng)
    sky_mk = amplitude * sky.signal_mk(len(time_s), monitor.cadence_s, monitor.beams, rng)
    phase_deg = observed_phase_deg(monitor.um_per_mk * sky_mk, time_s, monitor, rng)
    logged = escapes_gaps(time_s, monitor, rng)
    return Log(time_s[logged], phase_deg[logged], true, monitor)


def radiometer_samples(
    sky: RandomSky, radiometer: Radiometer, median_mk2_m53: float, rng: np.random.Generator
) -> tuple[Samples, Floats]:
    """Brightness with noise and gaps for calibration, and the true A in each ten minutes."""
    time_s, amplitude, true = _weather(sky, median_mk2_m53, radiometer.cadence_s, rng)
    sky_mk = amplitude * sky.signal_mk(len(time_s), radiometer.cadence_s, radiometer.beams, rng)
    water_mm = sky_mk / 1000 / vapour.k_per_mm(radiometer.site, 40.0)
    brightness_k = observed_k(water_mm, np.zeros(len(time_s)), radiometer, rng)
    return logged(time_s, brightness_k, radiometer), true


def logged(time_s: Floats, brightness_k: Floats, radiometer: Radiometer) -> Samples:
    return Samples(
        tuple(Band(*[tuple(np.ravel(ghz).tolist())] * 2) for ghz in radiometer.channels_ghz),
        np.round(time_s * 1e6).astype(np.int64),
        brightness_k.astype(np.float32),
        np.full(len(time_s), radiometer.elevation_deg, np.float32),
        np.full(len(time_s), radiometer.azimuth_deg, np.float32),
        np.zeros(len(time_s), np.uint8),
    ).rows(radiometer.is_observing(time_s))
