"""Both estimates of a sweep season over the truth: by wind and instrument, and by weather."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from wetsky.arrays import Floats
from wetsky.clock import HOUR_US
from wetsky.kinds.base.settings import TableSettings
from wetsky.kinds.sweep.diagnostics.warnings import health_warnings
from wetsky.kinds.sweep.estimate.angular_spectrum import mean_spectrum
from wetsky.kinds.sweep.estimate.correction import Correction
from wetsky.kinds.sweep.estimate.fit import fit_season
from wetsky.kinds.sweep.estimate.series import SweepSeries, sweep_series
from wetsky.kinds.sweep.file_record import FileRecord, reduce_sweeps
from wetsky.kinds.sweep.settings import SweepSeason
from wetsky.kinds.sweep.simulate.telescope import Telescope, simulate_sweeps
from wetsky.report.records import Collected, SeasonFit
from wetsky.simulate.field import FrozenLayer
from wetsky.simulate.weather import Weather, intensities_mk2_m53
from wetsky.stats.quartiles import QUARTILES

SETTINGS = SweepSeason(
    instrument="python-v", files=["*.h5"], lowpass_hz=30, highpass_hz=0.25, mains_hz=0
)
WEATHER = Weather(5e-4, 1e-2, stormy_fraction=0.1, scatter=1.0, memory_hours=12)
SPACING_S = 7200.0
FAULTS = {
    "glitches_per_minute": 6,
    "drift_mk_per_root_s": 20,
    "offset_wander": 0.1,
    "slew_scatter_s": 2,
}


@dataclass(frozen=True)
class Case:
    """A season of files. Unless `telescope` says otherwise, each is as long as Python V's."""

    wind_mps: float
    angle_deg: float
    height_m: float = 1000.0
    telescope: dict[str, Any] = field(default_factory=dict)
    three_d: bool = True
    n_files: int = 300


# Python V's 10 pointings of 32 s, with an eighth of its samples so that it is quick to simulate.
TELESCOPE = Telescope(
    n_cycles=41, n_samples=64, sample_rate_hz=81.6, lowpass_hz=30, highpass_hz=0.25, mains_mk=0
)
SHORT = {"n_pointings": 6, "n_cycles": 12}
ORDINARY = {
    "10 m/s along the sweep, 500 m up": Case(10, 0, 500),
    "10 m/s at 45°": Case(10, 45),
    "10 m/s across": Case(10, 90),
    "6 m/s at 30°": Case(6, 30),
    "25 m/s at 30°, 2,000 m up": Case(25, 30, 2000),
    "10 m/s at 45°, a flat layer": Case(10, 45, three_d=False),
    "10 m/s at 45°, glitches, drift and an unsteady offset": Case(10, 45, telescope=FAULTS),
}
HARD = {
    "Files of one minute": Case(10, 45, telescope=SHORT),
    "1 m/s": Case(1, 45),
    "3 pointings": Case(10, 45, telescope={"n_pointings": 3}),
    "Pointings that follow the wind": Case(
        10, 0, telescope={"pointing_step_deg": 14.8}, three_d=False
    ),
}


def fit_series(series: SweepSeries) -> SeasonFit:
    durations_us = np.ones_like(series.time_us)
    collected = Collected(series, series.time_us, durations_us, len(series.file), {}, {}, [], True)
    return fit_season("s", SETTINGS, TableSettings(), collected)


def _reduced(
    case: Case, intensities: Floats, rng: np.random.Generator
) -> tuple[dict[str, FileRecord], list[float]]:
    """A file for each intensity, and its true power."""
    telescope = replace(TELESCOPE, **case.telescope)
    azimuth_deg = telescope.wind_azimuth_deg(case.angle_deg)
    layer = FrozenLayer(case.height_m, case.wind_mps, azimuth_deg, height_m=case.height_m)
    records, true_mk2 = {}, []
    for index, intensity in enumerate(intensities):
        layers = [replace(layer, share=intensity)]
        start_mjd = 50420 + index * SPACING_S / 86400
        sweeps, power_mk2 = simulate_sweeps(
            layers, telescope, start_mjd=start_mjd, rng=rng, three_d=case.three_d
        )
        records[str(index)] = reduce_sweeps(sweeps, SETTINGS.setup)
        true_mk2.append(power_mk2)
    return records, true_mk2


def simulated_season(case: Case, seed: int = 0) -> tuple[SeasonFit, Floats, Floats]:
    """The fit, and the true quartiles of the files' power and of the weather's A h^5/3."""
    rng = np.random.default_rng(seed)
    time_s = SPACING_S * np.arange(case.n_files)
    intensities = intensities_mk2_m53(time_s, WEATHER, rng) * (1000 / case.height_m) ** (5 / 3)
    records, true_mk2 = _reduced(case, intensities, rng)
    fit = fit_series(sweep_series(list(records), list(records.values())))
    fit.warnings.extend(health_warnings(records, SETTINGS.setup))
    true_weather = np.percentile(intensities, QUARTILES) * case.height_m ** (5 / 3)
    return fit, np.percentile(true_mk2, QUARTILES), true_weather


def series_of(time_us: Any, power_mk2: Floats, error_mk2: Floats) -> SweepSeries:
    """Evenly spaced full-size files that lost no sky."""
    ones = np.ones(len(time_us))
    return SweepSeries(
        time_us=time_us,
        file=[""] * len(ones),
        power_mk2=power_mk2,
        error_mk2=error_mk2,
        elevation_deg=49 * ones,
        mains_hz=60 * ones,
        mains_rms_mk=ones,
        offset_rms_mk=ones,
        spectrum=mean_spectrum(np.eye(4)[None]),
        weight_us=float(time_us[1] - time_us[0]) * ones,
        n_cycles=np.full(len(ones), 1640),
        correction=Correction(1.0, 0.0, len(ones), ones),
        sky_scatter=0.0,
    )


def noisy_season(
    n_files: int, memory_hours: float, noise: float, seed: int
) -> tuple[SeasonFit, Floats]:
    """Sixty days of powers, with noise at this many times the lower quartile; and the truth."""
    rng = np.random.default_rng(seed)
    time_us = np.arange(n_files) * (60 * 24 * HOUR_US // n_files)
    weather = replace(WEATHER, memory_hours=memory_hours)
    # A file's power scatters about the weather's by a quarter.
    true_mk2 = intensities_mk2_m53(time_us / 1e6, weather, rng) * rng.gamma(16, 1 / 16, n_files)
    truth = np.percentile(true_mk2, QUARTILES)
    error_mk2 = np.full(n_files, max(noise, 1e-3) * truth[0])
    return fit_series(series_of(time_us, rng.normal(true_mk2, error_mk2), error_mk2)), truth


def _three(ratios: Floats) -> str:
    return ", ".join(f"{ratio:.2f}" for ratio in ratios)


def _wind_rows() -> Iterator[list[str]]:
    for seed, (name, case) in enumerate((ORDINARY | HARD).items()):
        fit, true_mk2, true_weather = simulated_season(case, seed)
        assert fit.debiased
        yield [
            name,
            f"{fit.summary['measured_correction']:.2f}",
            f"{fit.debiased_details['sky_scatter']:.2f}",
            _three(fit.paper.quartiles["corrected_mk2"].value / true_mk2),
            _three(fit.debiased.quartiles["corrected_mk2"].value / true_mk2),
            _three(fit.debiased.quartiles["Ah53_mk2"].value / true_weather),
            "yes"
            if any(re.search("to restore|cannot restore", each) for each in fit.warnings)
            else "no",
        ]


def _noise_rows() -> Iterator[list[str]]:
    for n_files, noise, n_seeds in [
        (1440, 0, 10),
        (1440, 0.5, 10),
        (1440, 1, 10),
        (1440, 2, 10),
        (20_000, 2, 2),
        (20_000, 4, 2),
    ]:
        paper, debiased, covered, limits = [], [], [], 0
        for seed, memory_hours in enumerate((3, 12, 48) * n_seeds):
            fit, truth = noisy_season(n_files, memory_hours, noise, seed)
            assert fit.debiased
            found, lost = fit.debiased.quartiles["power_mk2"], fit.debiased.upper_limit
            paper.append(fit.paper.quartiles["power_mk2"].value / truth)
            debiased.append(np.where(lost, np.nan, found.value / truth))
            covered.append(((found.low <= truth) & (truth <= found.high))[~lost])
            limits += int(lost.sum())
        yield [
            f"{n_files:,}",
            f"{noise:g}",
            *(_spread(np.array(each)[:, index]) for index in (0, 1) for each in (paper, debiased)),
            f"{np.concatenate(covered).mean():.0%}",
            f"{limits} of {9 * n_seeds}",
        ]


def _weather_rows() -> Iterator[list[str]]:
    """Many seasons from one set of skies, as a file's power is in proportion to the weather."""
    case, loud, rng = Case(10, 45), 0.1, np.random.default_rng(0)
    records, _ = _reduced(case, np.full(400, loud), rng)
    skies = sweep_series(list(records), list(records.values()))
    assert skies.correction
    time_s = SPACING_S * np.arange(case.n_files)
    for width, memory_hours in product((0.5, 1.0), (3, 12, 48)):
        weather, ratios = replace(WEATHER, scatter=width, memory_hours=memory_hours), []
        for _ in range(50):
            intensities = intensities_mk2_m53(time_s, weather, rng)
            power_mk2 = rng.choice(skies.power_mk2, len(time_s)) * intensities / loud
            series = series_of((1e6 * time_s).astype(int), power_mk2, 1e-3 * power_mk2)
            by_file = np.full(len(time_s), skies.correction.factor)
            correction = replace(skies.correction, by_file=by_file)
            fit = fit_series(replace(series, correction=correction, sky_scatter=skies.sky_scatter))
            assert fit.debiased
            truth = np.percentile(intensities, QUARTILES) * case.height_m ** (5 / 3)
            ratios.append(fit.debiased.quartiles["Ah53_mk2"].value / truth)
        yield [
            f"{width:g}",
            f"{memory_hours}",
            _three(np.mean(ratios, axis=0)),
            _three(np.std(ratios, axis=0)),
            f"{np.min(ratios):.2f} to {np.max(ratios):.2f}",
        ]


def _spread(ratios: Floats) -> str:
    return f"{np.nanmedian(ratios):.2f} ({np.nanmin(ratios):.2f} to {np.nanmax(ratios):.2f})"


def _print_table(header: str, rows: Iterator[list[str]]) -> None:
    print(f"| {header} |\n|{'---|' * (header.count('|') + 1)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
    print()


def main() -> None:
    print("Simulated files. The 25%, 50% and 75% quartiles over the truth.\n")
    _print_table(
        "Sky | Correction | Scatter | Paper's power | Debiased power | Debiased A h^5/3 | Warned",
        _wind_rows(),
    )
    print("Debiased A h^5/3 over the weather's, in 50 seasons of 300 files for each row.\n")
    _print_table("Width of ln A | Hours | Mean | Scatter | Least to greatest", _weather_rows())
    print("Weather that lasts 3, 12 and 48 hours. Over the truth: median (least to greatest).\n")
    _print_table(
        "Files | Noise over 25% | Paper 25% | Debiased 25% | Paper 50% | Debiased 50% | "
        "Interval holds the truth | Upper limits",
        _noise_rows(),
    )
