"""How well a staring radiometer's quartiles come back, on a simulated 3-D sky.

python -m benchmarks.accuracy.radiometer
"""

from dataclasses import dataclass, field, replace

import numpy as np

from benchmarks.accuracy.layer_skies import logged
from wetsky.kinds.radiometer.read.samples import Samples
from wetsky.kinds.radiometer.simulate.receiver import HATPRO_GHZ, Radiometer
from wetsky.kinds.radiometer.simulate.season import Cloud, season_keys, simulate_brightness_k
from wetsky.kinds.radiometer.steps import reduce_samples
from wetsky.physics.site import conditions
from wetsky.simulate.field import FrozenLayer
from wetsky.simulate.weather import SPELL_S, Weather, intensities_mk2_m53
from wetsky.stats.estimate import Layers
from wetsky.stats.quartiles import FRACTIONS
from wetsky.stats.weighted import quantiles
from wetsky.workflow.file import parse_season

HATPRO = Radiometer(HATPRO_GHZ)
TWO = replace(HATPRO, channels_ghz=(23.84, 31.4))
FLICKERING = replace(TWO, flicker_k=0.04)
ONE = replace(HATPRO, channels_ghz=(23.84,))
LINE = Radiometer(
    ((182.11, 184.51), (179.11, 187.51), (175.51, 191.11)),
    beam_deg=1.3,
    noise_k=0.15,
    altitude_m=5000,
    pwv_mm=1.2,
)
DAYS, SEEDS, HOURS = 8, 4, 30
LAYERS = Layers(heights_m=(1000.0,), thicknesses_m=(500.0,), measured=False)


def log_normal(median_mk2_m53: float, scatter: float = 0.8, memory_hours: float = 4) -> Weather:
    return Weather(median_mk2_m53, 0, 0, scatter, memory_hours)


@dataclass(frozen=True)
class Case:
    radiometer: Radiometer = HATPRO
    weather: Weather = field(default_factory=lambda: log_normal(1e-3))
    sky: FrozenLayer = field(default_factory=FrozenLayer)
    is_usual: bool = True  # or else it is there to show where the method gives way
    assumed: FrozenLayer | None = None  # if not the true sky
    cloud: Cloud = field(default_factory=Cloud)


CASES = {
    "HATPRO": Case(),
    "HATPRO, quiet and stormy weather": Case(weather=Weather(2e-4, 4e-3, 0.4, memory_hours=4)),
    "HATPRO, steady weather": Case(weather=log_normal(1e-3, scatter=0)),
    "HATPRO, drift of 30 mK in a minute": Case(replace(HATPRO, drift_k=0.03)),
    "HATPRO, cloud 30% of the time": Case(cloud=Cloud(0.3)),
    "HATPRO at 30°, wind along the beam": Case(replace(HATPRO, elevation_deg=30, azimuth_deg=90)),
    "HATPRO, wind of 3 m/s": Case(sky=FrozenLayer(wind_mps=3)),
    "HATPRO, wind of 25 m/s": Case(sky=FrozenLayer(wind_mps=25)),
    "HATPRO, thick steady cloud 30% of the time": Case(cloud=Cloud(0.3, 0.001, 0.3)),
    "23.84 and 31.4 GHz": Case(TWO),
    "23.84 GHz alone": Case(ONE),
    "183 GHz": Case(LINE, log_normal(3e-5)),
    "183 GHz at 45°": Case(replace(LINE, elevation_deg=45), log_normal(3e-5)),
    "183 GHz, every 10 s": Case(replace(LINE, cadence_s=10), log_normal(3e-5)),
    "183 GHz, channels 3 s apart": Case(replace(LINE, stagger_s=3), log_normal(3e-5)),
    "HATPRO, a tenth of the sky": Case(weather=log_normal(1e-4), is_usual=False),
    "Two channels, a fifth of the sky, new weather every 10 minutes": Case(
        TWO, log_normal(2e-4, memory_hours=0.01), is_usual=False
    ),
    "HATPRO, cloud of 3 g/m² rms all the time": Case(cloud=Cloud(1, 0.003), is_usual=False),
    "Two channels with flicker of 40 mK, cloud 30% of the time": Case(
        FLICKERING, cloud=Cloud(0.3), is_usual=False
    ),
    "The same, cloud 95% of the time": Case(FLICKERING, cloud=Cloud(0.95), is_usual=False),
}
OTHER_SKIES = {
    "Wind 20% faster": FrozenLayer(wind_mps=12),
    "Thickness 250 m": FrozenLayer(thickness_m=250),
    "Thickness 2000 m": FrozenLayer(thickness_m=2000),
    "Height 500 m": FrozenLayer(height_m=500),
    "Height 2000 m": FrozenLayer(height_m=2000),
    "Outer scale 3000 m": FrozenLayer(outer_scale_m=3000),
    "Outer scale 500 m": FrozenLayer(outer_scale_m=500),
}
HOUR_FAULTS = {
    "All known": (0.0, 0.0),
    "Each channel's calibration up to 3% off": (0.03, 0.0),
    "temperature_k 15 K too low": (0.0, 15.0),
}


@dataclass(frozen=True)
class Recovered:
    quartiles: np.ndarray  # over the truth of the segments that were kept
    cloud_cut: float  # the share of cloudy segments that were cut
    clear_cut: float


def recovered(case: Case, days: int, seed: int) -> Recovered:
    rng, radiometer = np.random.default_rng(seed), case.radiometer
    n_spells = days * 86400 // SPELL_S
    truth = intensities_mk2_m53(np.arange(n_spells) * float(SPELL_S), case.weather, rng)
    cloudy = np.repeat(rng.random(n_spells // 3) < case.cloud.fraction, 3)
    parts = []
    for day in range(days):
        time_s = np.arange(day * 86400, (day + 1) * 86400, radiometer.cadence_s)
        spell = (time_s // SPELL_S).astype(int)
        values = simulate_brightness_k(
            truth[spell], cloudy[spell], radiometer, [case.sky], rng, case.cloud
        )
        parts.append(logged(time_s, values, radiometer))
    season = parse_season(season_keys(radiometer, case.assumed or case.sky, "brt"))
    series = reduce_samples(Samples.joined(parts), season, LAYERS).series
    spells_each = round(series.segment_s / SPELL_S)
    numbers = series.time_us // round(series.segment_s * 1e6)
    kept = np.isin(np.arange(n_spells) // spells_each, numbers)
    found = quantiles(series.A_mk2_m53, FRACTIONS, series.duration_s)
    return Recovered(
        found / np.quantile(truth[kept], FRACTIONS),
        1 - kept[cloudy].mean() if cloudy.any() else np.nan,
        1 - kept[~cloudy].mean() if not cloudy.all() else np.nan,
    )


def one_hour(gain_error: float, colder_k: float, seed: int) -> tuple[float, float]:
    """The median over truth, and the highest channel's A over the lowest's."""
    rng, time_s, truth = np.random.default_rng(seed), np.arange(3600.0), 3e-5
    values = simulate_brightness_k(
        np.full(3600, truth), np.zeros(3600, bool), LINE, [FrozenLayer()], rng
    )
    values *= 1 + gain_error * rng.uniform(-1, 1, values.shape[1])
    keys = season_keys(LINE, FrozenLayer(), "brt")
    keys["site"]["temperature_k"] = conditions(LINE.site).temperature_k - colder_k
    series = reduce_samples(logged(time_s, values, LINE), parse_season(keys), LAYERS).series
    own = [channel.quartiles_mk2_m53[1] for channel in series.channels if not channel.reason]
    return float(np.median(series.A_mk2_m53)) / truth, max(own) / min(own)


def main() -> None:
    print(f"Estimate over truth: mean of {SEEDS} seasons of {DAYS} days, and the worst of all.\n")
    print("| Case | 25% | 50% | 75% | Worst | Cloud cut | Clear sky cut |\n|---|" + "--:|" * 6)
    for name, case in CASES.items():
        seasons = [recovered(case, DAYS, seed) for seed in range(SEEDS)]
        ratios = np.array([season.quartiles for season in seasons])
        cells = [*ratios.mean(axis=0), ratios.flat[np.abs(ratios - 1).argmax()]]
        shares = np.mean([(season.cloud_cut, season.clear_cut) for season in seasons], axis=0)
        words = [f"{cell:.2f}" for cell in cells] + [
            "" if np.isnan(s) else f"{s:.1%}" for s in shares
        ]
        print(f"| {name} | {' | '.join(words)} |", flush=True)
    print("\nMedian over truth, assuming 10 m/s, 500 m of thickness, 1000 m and no outer scale.\n")
    print("| The true sky | HATPRO | 183 GHz |\n|---|--:|--:|")
    for name, sky in OTHER_SKIES.items():
        cases = Case(weather=log_normal(1e-3, 0)), Case(LINE, log_normal(3e-5, 0))
        medians = [
            recovered(replace(c, sky=sky, assumed=FrozenLayer()), 2, 0).quartiles[1] for c in cases
        ]
        print(f"| {name} | {medians[0]:.2f} | {medians[1]:.2f} |", flush=True)
    print(f"\nOne steady hour at 183 GHz: the median over truth, in {HOURS} such hours.\n")
    print("| Case | Mean | Scatter | Worst | Most unlike channels |\n|---|" + "--:|" * 4)
    for name, fault in HOUR_FAULTS.items():
        medians, unlike = np.transpose([one_hour(*fault, seed) for seed in range(HOURS)])
        worst = medians[np.abs(medians - 1).argmax()]
        cells = medians.mean(), medians.std(), worst, unlike.max()
        print(f"| {name} | {' | '.join(f'{cell:.2f}' for cell in cells)} |", flush=True)


if __name__ == "__main__":
    main()
