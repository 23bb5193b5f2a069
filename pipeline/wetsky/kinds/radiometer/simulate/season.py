"""A synthetic season of radiometer files, written beside its truth, and the demo's season."""

import json
import math
import struct
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wetsky.arrays import Bools, Floats
from wetsky.errors import UsageError
from wetsky.kinds.base.demo import (
    PLATEAU_HOURS,
    PLATEAU_KEYS,
    PLATEAU_SITE,
    PLATEAU_SKY,
    DemoSeason,
)
from wetsky.kinds.radiometer.simulate.receiver import Radiometer, observed_k
from wetsky.physics import vapour
from wetsky.simulate.field import FrozenLayer
from wetsky.simulate.stare import staring_signal_mk
from wetsky.simulate.truth import START, Scenario, text_log, write_days
from wetsky.simulate.weather import SPELL_S, intensities_mk2_m53

_TRUTH_GHZ = 40.0
_CLOUD_SPELLS = 3  # a cloud comes, and stays, for this many
_CLOUD_EDDY_S = 60.0
# A BRT file has no room for a label, so this stands where a real one has each channel's minimum.
SYNTHETIC_MARK = b"SYNT"


@dataclass(frozen=True)
class Cloud:
    fraction: float = 0.0  # of the time
    rms_mm: float = 0.03  # of the liquid in its eddies, whose mean is 1.5 times as much
    steady_mm: float = 0.0  # of liquid beneath them, as in thick stratus


def write_radiometer_season(
    folder: Path,
    hours: float,
    radiometer: Radiometer,
    scenario: Scenario,
    cloud: Cloud,
    file_format: str = "brt",
) -> None:
    """Write a file for each day, as "brt" or "csv", and the truth."""
    has_sidebands = any(isinstance(ghz, tuple) for ghz in radiometer.channels_ghz)
    if file_format == "brt" and (radiometer.cadence_s % 1 or has_sidebands):
        raise UsageError("a BRT file has whole seconds and single frequencies; use --format csv")
    rng, layers = np.random.default_rng(scenario.seed), scenario.layers
    intensities = intensities_mk2_m53(np.arange(0.0, hours * 3600, SPELL_S), scenario.weather, rng)
    draws = rng.permutation(math.ceil(len(intensities) / _CLOUD_SPELLS))
    cloudy = np.repeat(draws < cloud.fraction * len(draws) - 0.5, _CLOUD_SPELLS)
    cloudy = cloudy[: len(intensities)]

    def day_bytes(day: int) -> bytes:
        time_s = np.arange(day * 86400, min(day + 1, hours / 24) * 86400, radiometer.cadence_s)
        spell = (time_s // SPELL_S).astype(int)
        sky_k = simulate_brightness_k(
            intensities[spell], cloudy[spell], radiometer, layers, rng, cloud
        )
        seen = radiometer.is_observing(time_s)
        write = brt_bytes if file_format == "brt" else _channels_log
        return write(time_s[seen], sky_k[seen], radiometer)

    days = map(day_bytes, range(math.ceil(hours / 24)))
    write_days(folder, "synthetic-{}." + file_format, hours, days)
    scenario.write_truth(
        folder,
        layer={
            "cloudy_fraction": cloud.fraction,
            "cloud_mm": cloud.rms_mm,
            "steady_cloud_mm": cloud.steady_mm,
        },
        radiometer=asdict(radiometer),
        season=season_keys(radiometer, layers[0], file_format),
        frequency_ghz=_TRUTH_GHZ,
        spell_s=SPELL_S,
        A_mk2_m53=intensities.tolist(),
        cloudy=cloudy.tolist(),
    )


def season_keys(radiometer: Radiometer, layer: FrozenLayer, file_format: str) -> dict[str, Any]:
    """The keys that a workflow needs for these files."""
    keys: dict[str, Any] = {
        "instrument": "radiometer",
        "site": {"altitude_m": radiometer.altitude_m, "pwv_mm": radiometer.pwv_mm},
        "beam_deg": radiometer.beam_deg,
        "wind_mps": layer.wind_mps,
        "wind_azimuth_deg": layer.wind_azimuth_deg,
    }
    if file_format == "csv":
        keys["channels_ghz"] = [np.asarray(ghz).tolist() for ghz in radiometer.channels_ghz]
        keys["columns"] = {"tb_k": _column_names(radiometer)}
    return keys


def simulate_brightness_k(
    intensity_mk2_m53: Floats,
    cloudy: Bools,
    radiometer: Radiometer,
    layers: Sequence[FrozenLayer],
    rng: np.random.Generator,
    cloud: Cloud = Cloud(),
) -> Floats:
    """One stretch (sample, channel) with no gaps. A, at 40 GHz, and cloud are given by sample."""
    n_samples = len(intensity_mk2_m53)
    signal_mk = staring_signal_mk(n_samples, radiometer.cadence_s, radiometer.beams, layers, rng)
    # Scaling the changes, and not the values, leaves no step where the weather changes.
    signal_mk = np.cumsum(np.diff(signal_mk, prepend=0) * np.sqrt(intensity_mk2_m53))
    signal_mk -= np.linspace(signal_mk[0], signal_mk[-1], n_samples)
    water_mm = (signal_mk - signal_mk.mean()) / 1000 / vapour.k_per_mm(radiometer.site, _TRUTH_GHZ)
    liquid_mm = np.zeros(n_samples)
    if cloudy.any():
        # The eddies repeat themselves, so a short run is cut from a longer one.
        n_made = max(n_samples, math.ceil(7200 / radiometer.cadence_s))
        cycles = np.fft.rfftfreq(n_made, radiometer.cadence_s) * _CLOUD_EDDY_S
        spectrum = np.fft.rfft(rng.normal(size=n_made)) / (1 + (6 * cycles) ** 2)
        eddies = np.fft.irfft(spectrum, n_made)
        eddies_mm = cloud.rms_mm * np.maximum(eddies[:n_samples] / eddies.std() + 1.5, 0)
        liquid_mm = cloudy * (cloud.steady_mm + eddies_mm)
    return observed_k(water_mm, liquid_mm, radiometer, rng)


def brt_bytes(time_s: Floats, brightness_k: Floats, radiometer: Radiometer) -> bytes:
    """An RPG file with integer angles, labelled synthetic. Times count from `START`."""
    n_channels = brightness_k.shape[1]
    layout = [("time", "<i4"), ("rain", "u1"), ("tb", "<f4", (n_channels,)), ("angle", "<i4")]
    records = np.zeros(len(time_s), layout)
    records["time"] = time_s + (START - np.datetime64("2001-01-01")).astype(int)
    records["tb"] = brightness_k
    elevation, azimuth = round(100 * radiometer.elevation_deg), round(100 * radiometer.azimuth_deg)
    records["angle"] = elevation * 10**5 + azimuth
    head = struct.pack("<4i", 666000, len(time_s), 1, n_channels)
    head += np.array(radiometer.channels_ghz, "<f4").tobytes()
    highest = brightness_k.max(axis=0, initial=0).astype("<f4")
    return b"".join([head, SYNTHETIC_MARK * n_channels, highest.tobytes(), records.tobytes()])


def _channels_log(time_s: Floats, brightness_k: Floats, radiometer: Radiometer) -> bytes:
    """A plain log, labelled synthetic."""
    names = _column_names(radiometer)
    cells = f"{radiometer.elevation_deg:g},{radiometer.azimuth_deg:g}" + ",{:.4f}" * len(names)
    return text_log(time_s, ["elevation_deg", "azimuth_deg", *names], cells, brightness_k.T)


def _column_names(radiometer: Radiometer) -> list[str]:
    return [f"tb{number + 1}_k" for number in range(len(radiometer.channels_ghz))]


_DEMO_RADIOMETER = Radiometer(
    channels_ghz=((182.11, 184.51), (179.11, 187.51), (175.51, 191.11)),
    beam_deg=1.3,
    cadence_s=3.0,
    noise_k=0.1,
    altitude_m=PLATEAU_SITE["altitude_m"],
    pwv_mm=PLATEAU_SITE["pwv_mm"],
)
_DEMO_KEYS = f"""\
instrument = "radiometer"
files = "raw/radiometer-demo/*.csv"
{PLATEAU_KEYS}beam_deg = {_DEMO_RADIOMETER.beam_deg:g}
channels_ghz = {json.dumps(_DEMO_RADIOMETER.channels_ghz)}
columns.tb_k = {json.dumps(_column_names(_DEMO_RADIOMETER))}
"""


def _write_demo(folder: Path) -> None:
    write_radiometer_season(folder, PLATEAU_HOURS, _DEMO_RADIOMETER, PLATEAU_SKY, Cloud(), "csv")


def _true_mk2_m53(truth: dict[str, Any], summary: dict[str, Any]) -> list[float]:
    """Of the clear sky."""
    return list(np.array(truth["A_mk2_m53"])[~np.array(truth["cloudy"])])


DEMO = DemoSeason("radiometer-demo", _DEMO_KEYS, _write_demo, _true_mk2_m53)
