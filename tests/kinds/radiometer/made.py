"""Simulated radiometer data, in memory and as files that are written apart from the product."""

import struct
from dataclasses import replace
from functools import cache

import netCDF4
import numpy as np

from wetsky.kinds.base.settings import TableSettings
from wetsky.kinds.radiometer.read.samples import Band, Samples
from wetsky.kinds.radiometer.simulate.receiver import HATPRO_GHZ, Radiometer
from wetsky.kinds.radiometer.simulate.season import Cloud, simulate_brightness_k
from wetsky.kinds.radiometer.steps import reduce_samples
from wetsky.simulate.field import FrozenLayer
from wetsky.workflow.file import parse_season

START_S = 1_680_739_200  # 2023-04-06
A = 2e-3
HATPRO = Radiometer(channels_ghz=HATPRO_GHZ, calibration_s=0)
THREE = replace(HATPRO, channels_ghz=(22.24, 23.84, 31.4), noise_k=0.02)
SIDEBANDS = ((182.11, 184.51), (179.11, 187.51), (175.51, 191.11))
ALMA = Radiometer(SIDEBANDS, beam_deg=1, noise_k=0.1, calibration_s=0, altitude_m=5000, pwv_mm=1)
SKY, CLOUD = FrozenLayer(), Cloud()


def keys_of(radiometer=THREE, **keys):
    site = {"altitude_m": radiometer.altitude_m, "pwv_mm": radiometer.pwv_mm}
    given = {"instrument": "radiometer", "site": site, "beam_deg": radiometer.beam_deg}
    return {k: v for k, v in (given | {"wind_mps": 10} | keys).items() if v is not None}


@cache
def _simulated(radiometer, hours, intensity, sky, cloud_hours, cloud, seed):
    time_s = np.arange(0, hours * 3600, radiometer.cadence_s)
    cloudy = (time_s >= 3600 * cloud_hours[0]) & (time_s < 3600 * cloud_hours[1])
    rng = np.random.default_rng(seed)
    values = simulate_brightness_k(
        np.full(len(time_s), intensity), cloudy, radiometer, [sky], rng, cloud
    )
    return Samples(
        tuple(Band(*[tuple(np.ravel(ghz).tolist())] * 2) for ghz in radiometer.channels_ghz),
        np.round((START_S + time_s) * 1e6).astype(np.int64),
        values.astype(np.float32),
        np.full(len(time_s), radiometer.elevation_deg, np.float32),
        np.full(len(time_s), radiometer.azimuth_deg, np.float32),
        np.zeros(len(time_s), np.uint8),
    ).rows(radiometer.is_observing(time_s))


def simulated(
    radiometer=THREE, hours=2, intensity=A, sky=SKY, cloud_hours=(0, 0), cloud=CLOUD, seed=0
):
    """A copy that a test may change."""
    samples = _simulated(radiometer, hours, intensity, sky, cloud_hours, cloud, seed)
    return samples.rows(np.arange(len(samples)))


def reduced(samples, radiometer=THREE, layer="assumed", **keys):
    """By default under the simulator's own layer, so that a fault stands out from the shape."""
    season = parse_season(keys_of(radiometer, **keys))
    table = TableSettings(heights_m=[1000.0], layer=layer)
    return reduce_samples(samples, season, table.layers(season))


def mean_a(collected):
    return collected.series.alone_mk2_m53.mean()


def warned(collected, words):
    return any(words in warning for warning in collected.warnings)


def brt_bytes(samples, *, code=666000, utc=1, flags=0, angles=None):
    ghz = [band.ghz[-1] for band in samples.bands]
    if angles is None:
        elevation, azimuth = samples.elevation_deg.astype(float), samples.azimuth_deg.astype(float)
        angles = np.round(elevation * 100) * 1e5 + np.round(azimuth * 100)
    record = struct.Struct(f"<iB{len(ghz)}f{'i' if code == 666000 else 'f'}")
    rows = zip(
        (samples.time_us // 10**6 - 978307200).tolist(),
        np.broadcast_to(flags, len(samples)).tolist(),
        *samples.values.T.tolist(),
        np.broadcast_to(angles, len(samples)).astype(int if code == 666000 else float).tolist(),
        strict=True,
    )
    head = struct.pack(f"<4i{3 * len(ghz)}f", code, len(samples), utc, len(ghz), *ghz * 3)
    return head + b"".join(record.pack(*row) for row in rows)


def write_level1(path, samples, *, kind="NETCDF4", time=None, ghz=None, **variables):
    """`time` is its type, units and values. Other variables replace the usual ones, None none."""
    dtype, units, values = time or ("f8", "seconds since 1970-01-01", samples.time_us / 1e6)
    variables = {"tb": samples.values, "ele": samples.elevation_deg} | variables
    with netCDF4.Dataset(path, "w", format=kind) as file:
        file.createDimension("time", None)
        file.createDimension("frequency", len(samples.bands))
        file.createVariable("time", dtype, ("time",)).units = units
        file["time"][:] = values
        file.createVariable("frequency", "f4", ("frequency",)).units = "GHz"
        file["frequency"][:] = ghz or [band.ghz[0] for band in samples.bands]
        for name, data in variables.items():
            if data is not None:
                by_channel = name.startswith("sideband")
                shape = ("frequency",) if by_channel else ("time", "frequency")[: np.ndim(data)]
                dtype = "i4" if "flag" in name else "f4"
                file.createVariable(name, dtype, shape, fill_value=-999)[:] = data
    return path


def text_bytes(samples, names, decimals=4):
    times = np.datetime_as_string(samples.time_us.astype("datetime64[us]"), "ms").tolist()
    row = "%s" + f",%.{decimals}f" * len(samples.bands)
    rows = (row % cells for cells in zip(times, *samples.values.T.tolist(), strict=True))
    return "\n".join([",".join(["time", *names]), *rows, ""]).encode()
