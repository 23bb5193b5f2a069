"""A synthetic season of radiometer files, written beside its truth."""

import math
import struct
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wetsky.arrays import Floats
from wetsky.errors import UsageError
from wetsky.formats.atomic import write_whole
from wetsky.kinds.radiometer.simulate.receiver import Radiometer, observed_k
from wetsky.kinds.radiometer.simulate.sky import staring_signal
from wetsky.physics import vapour
from wetsky.simulate.truth import START, claim_folder, write_truth
from wetsky.simulate.weather import Weather, intensities_mk2_m53

SPELL_S = 600  # the truth is given for spells this long
_TRUTH_GHZ = 40.0
_CLOUD_SPELLS = 3  # a cloud comes, and stays, for this many
_CLOUD_EDDY_S = 60.0
# A BRT file has no room for a label, so this stands where a real one has each channel's minimum.
SYNTHETIC_MARK = b"SYNT"


@dataclass(frozen=True)
class Sky:
    height_m: float = 1000.0
    thickness_m: float = 500.0
    outer_scale_m: float | None = None
    wind_mps: float = 10.0
    wind_azimuth_deg: float = 270.0
    cloudy_fraction: float = 0.0
    cloud_mm: float = 0.03  # the rms of the liquid while there is cloud


def write_radiometer_season(
    folder: Path,
    *,
    hours: float,
    weather: Weather,
    radiometer: Radiometer,
    sky: Sky,
    seed: int,
    file_format: str = "brt",
) -> dict[str, Any]:
    """Write a file for each day, as "brt" or "csv", and return the truth."""
    if file_format == "brt" and (radiometer.cadence_s % 1 or _has_sidebands(radiometer)):
        raise UsageError("a BRT file has whole seconds and single frequencies; use --format csv")
    days = range(math.ceil(hours / 24))
    first_day = START.astype("datetime64[D]")
    paths = [folder / f"synthetic-{first_day + day}.{file_format}" for day in days]
    claim_folder(folder, paths)
    rng = np.random.default_rng(seed)
    spells_s = np.arange(0.0, hours * 3600, SPELL_S)
    intensities = intensities_mk2_m53(spells_s, weather, rng)
    draws = rng.permutation(math.ceil(len(spells_s) / _CLOUD_SPELLS))
    cloudy = np.repeat(draws < sky.cloudy_fraction * len(draws) - 0.5, _CLOUD_SPELLS)[
        : len(spells_s)
    ]
    for day, path in zip(days, paths, strict=True):
        time_s = np.arange(day * 86400, min(day + 1, hours / 24) * 86400, radiometer.cadence_s)
        spell = (time_s // SPELL_S).astype(int)
        brightness_k = simulate_brightness_k(
            intensities[spell], cloudy[spell], radiometer, sky, rng
        )
        seen = radiometer.is_observing(time_s)
        write = brt_bytes if file_format == "brt" else csv_bytes
        write_whole(path, write(time_s[seen], brightness_k[seen], radiometer))
    return write_truth(
        folder,
        seed,
        weather,
        layer=asdict(sky),
        radiometer=asdict(radiometer),
        season=season_keys(radiometer, sky, file_format),
        frequency_ghz=_TRUTH_GHZ,
        spell_s=SPELL_S,
        A_mk2_m53=intensities.tolist(),
        cloudy=cloudy.tolist(),
    )


def season_keys(radiometer: Radiometer, sky: Sky, file_format: str) -> dict[str, Any]:
    """The keys that a workflow needs for these files."""
    keys: dict[str, Any] = {
        "instrument": "radiometer",
        "site": {"altitude_m": radiometer.altitude_m, "pwv_mm": radiometer.pwv_mm},
        "beam_deg": radiometer.beam_deg,
        "wind_mps": sky.wind_mps,
        "wind_azimuth_deg": sky.wind_azimuth_deg,
    }
    if file_format == "csv":
        keys["channels_ghz"] = [np.asarray(ghz).tolist() for ghz in radiometer.channels_ghz]
        keys["columns"] = {"tb_k": _column_names(radiometer)}
    return keys


def simulate_brightness_k(
    intensity_mk2_m53: Floats,
    cloudy: Any,
    radiometer: Radiometer,
    sky: Sky,
    rng: np.random.Generator,
) -> Floats:
    """Evenly spaced samples, with no gaps. A, at 40 GHz, and the cloud are given for each."""
    n_samples = len(intensity_mk2_m53)
    # The field repeats itself, so a short run is cut from a longer one.
    n_made = max(n_samples, math.ceil(7200 / radiometer.cadence_s))
    signal_mk = staring_signal(
        n_made,
        rng,
        cadence_s=radiometer.cadence_s,
        integration_s=radiometer.cadence_s,
        beam_deg=radiometer.beam_deg,
        elevation_deg=radiometer.elevation_deg,
        wind_mps=sky.wind_mps,
        wind_angle_deg=sky.wind_azimuth_deg - radiometer.azimuth_deg,
        height_m=sky.height_m,
        thickness_m=sky.thickness_m,
        outer_scale_m=sky.outer_scale_m,
    )[:n_samples]
    # Scaling the changes, and not the values, leaves no step where the weather changes.
    signal_mk = np.cumsum(np.diff(signal_mk, prepend=0) * np.sqrt(intensity_mk2_m53))
    signal_mk -= np.linspace(signal_mk[0], signal_mk[-1], n_samples)
    water_mm = (signal_mk - signal_mk.mean()) / 1000 / vapour.k_per_mm(radiometer.site, _TRUTH_GHZ)
    liquid_mm = np.zeros(n_samples)
    if cloudy.any():
        cycles = np.fft.rfftfreq(n_made, radiometer.cadence_s) * _CLOUD_EDDY_S
        eddies = np.fft.irfft(
            np.fft.rfft(rng.normal(size=n_made)) / (1 + (6 * cycles) ** 2), n_made
        )
        liquid_mm = cloudy * sky.cloud_mm * np.maximum(eddies[:n_samples] / eddies.std() + 1.5, 0)
    return observed_k(water_mm, liquid_mm, radiometer, rng)


def brt_bytes(time_s: Floats, brightness_k: Floats, radiometer: Radiometer) -> bytes:
    """An RPG file with integer angles, labelled synthetic. Times count from `START`."""
    n_channels = brightness_k.shape[1]
    layout = [("time", "<i4"), ("rain", "u1"), ("tb", "<f4", (n_channels,)), ("angle", "<i4")]
    records = np.zeros(len(time_s), layout)
    records["time"] = time_s + (START - np.datetime64("2001-01-01")).astype(int)
    records["tb"] = brightness_k
    records["angle"] = round(100 * radiometer.elevation_deg) * 10**5 + round(
        100 * radiometer.azimuth_deg
    )
    head = struct.pack(
        f"<4i{n_channels}f", 666000, len(time_s), 1, n_channels, *radiometer.channels_ghz
    )
    highest = brightness_k.max(axis=0, initial=0).astype("<f4")
    return b"".join([head, SYNTHETIC_MARK * n_channels, highest.tobytes(), records.tobytes()])


def csv_bytes(time_s: Floats, brightness_k: Floats, radiometer: Radiometer) -> bytes:
    """A plain log, labelled synthetic."""
    names = ["time", "elevation_deg", "azimuth_deg", *_column_names(radiometer)]
    times = np.datetime_as_string(START + np.round(time_s * 1000).astype("timedelta64[ms]"))
    row = f"%s,{radiometer.elevation_deg:g},{radiometer.azimuth_deg:g}" + ",%.4f" * len(names[3:])
    rows = (row % cells for cells in zip(times.tolist(), *brightness_k.T.tolist(), strict=True))
    return "\n".join(["# Synthetic data from wetsky simulate", ",".join(names), *rows, ""]).encode()


def _column_names(radiometer: Radiometer) -> list[str]:
    return [f"tb{number + 1}_k" for number in range(len(radiometer.channels_ghz))]


def _has_sidebands(radiometer: Radiometer) -> bool:
    return any(isinstance(ghz, tuple) for ghz in radiometer.channels_ghz)
