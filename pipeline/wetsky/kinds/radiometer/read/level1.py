"""Level-1 netCDF files of E-PROFILE and ACTRIS, in netCDF-4 or the classic format."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.errors import DataError
from wetsky.formats.netcdf import Variable, read_netcdf, time_unit_and_epoch_s
from wetsky.kinds.radiometer.read.rpg import rpg_band
from wetsky.kinds.radiometer.read.samples import Band, Flag, Samples
from wetsky.kinds.radiometer.settings import QUALITY_BITS

_CLEAR, _CLOUD_PRESENT = 0, 1  # of `liquid_cloud_flag`, where 2 is undefined
_WITH_LIDAR = 1  # of its status; files whose comment on that names no lidar never used one
_SCANNING = 1  # of `pointing_flag`
_NO_TIME_US = 0  # stands for a missing time, and is dropped as implausible
_GHZ_PER_UNIT = {"ghz": 1.0, "mhz": 1e-3, "hz": 1e-9, "s-1": 1e-9}
_NAMES_SHOWN = 12
_NAMES = (
    *("time", "frequency", "tb", "ele", "elevation_angle", "azi", "azimuth_angle"),
    *("quality_flag", "liquid_cloud_flag", "liquid_cloud_flag_status", "pointing_flag"),
    "sideband_IF_separation",
)


@dataclass(frozen=True)
class Level1:
    samples: Samples
    quality: Ints  # row, band: the bits of `quality_flag` that count
    has_cloud_flag: bool  # for most of its rows
    time_units: str
    flags_found: list[str]
    unused: list[str]  # its other variables
    synthetic: bool


def read_level1(path: Path, ignored: Collection[str], *, classic: bool) -> Level1:
    """`ignored` names flags that cut nothing: "cloud", "scan", and any of `QUALITY_BITS`."""
    dtypes = {name: float if name == "time" else np.float32 for name in _NAMES}
    file = read_netcdf(path, dtypes, classic=classic)
    variables, names = file.variables, file.names
    if missing := [name for name in ("time", "frequency", "tb") if name not in variables]:
        held = ", ".join(sorted(names)[:_NAMES_SHOWN]) + ", ..." * (len(names) > _NAMES_SHOWN)
        raise DataError(
            f"this netCDF file has no variable `{'` or `'.join(missing)}`, so it is not a "
            "radiometer's level-1 file in the layout of E-PROFILE and ACTRIS; it holds "
            + (held or "nothing")
        )
    time_us, bands = _times_us(variables["time"]), _bands(variables)
    if variables["tb"].units.lower() not in ("", "k", "kelvin", "degk"):
        raise DataError(f"`tb` is in {variables['tb'].units!r}, not in K")

    def table(*names: str, default: float) -> Floats:
        """(time, frequency), or with one column for what does not vary with frequency."""
        name = next((name for name in names if name in variables), None)
        values = variables[name].values if name else np.array([default], np.float32)
        if values.shape == (len(bands), len(time_us)) and len(bands) != len(time_us):
            values = values.T
        if values.shape not in ((), (1,), (len(time_us),), (len(time_us), len(bands))):
            raise DataError(
                f"`{name}` has the shape {values.shape}, but there are {len(time_us)} times and "
                f"{len(bands)} frequencies"
            )
        values = values if values.ndim == 2 else values.reshape(-1, 1)
        return np.broadcast_to(values, (len(time_us), values.shape[1]))

    def angle_deg(*names: str) -> Floats:
        radians = any(variables[n].units.startswith("rad") for n in names if n in variables)
        values = table(*names, default=np.nan)[:, 0]
        return np.degrees(values) if radians else values

    if (brightness_k := table("tb", default=np.nan)).shape[1] != len(bands):
        raise DataError("`tb` needs the dimensions time and frequency")
    # A flag that is itself missing says nothing; the first of its bits is for a missing `tb`.
    quality = np.nan_to_num(table("quality_flag", default=0)).clip(-(2**30), 2**30).astype(np.int32)
    other = 1 << QUALITY_BITS.index("other")
    quality = np.where(quality < 0, other, quality % other + other * (quality >= other))
    quality &= sum(1 << bit for bit, name in enumerate(QUALITY_BITS) if name not in ignored)
    cloud = table("" if "cloud" in ignored else "liquid_cloud_flag", default=np.nan)
    cloudy = (cloud == _CLOUD_PRESENT).any(axis=1)
    # With no status nothing is known against the flag, and it is believed.
    basis = table("liquid_cloud_flag_status", default=np.nan)[:, 0]
    status = variables.get("liquid_cloud_flag_status")
    knows_lidar = "lidar" in ((status and status.attributes.get("comment")) or "lidar").lower()
    is_independent = np.isnan(basis) | ((basis == _WITH_LIDAR) & knows_lidar)
    scanning = table("" if "scan" in ignored else "pointing_flag", default=0)[:, 0] == _SCANNING
    flags = np.zeros(len(time_us), np.uint8)
    flags[cloudy] = Flag.UNSTEADY
    flags[scanning] = Flag.SCAN
    flags[cloudy & is_independent] = Flag.CLOUD
    flags[(quality >> QUALITY_BITS.index("rain") & 1).any(axis=1)] = Flag.RAIN
    pointing = angle_deg("elevation_angle", "ele"), angle_deg("azimuth_angle", "azi")
    return Level1(
        samples=Samples(bands, time_us, brightness_k, *pointing, flags),
        quality=np.broadcast_to(quality, brightness_k.shape),
        has_cloud_flag=2 * int(np.isin(cloud, (_CLEAR, _CLOUD_PRESENT)).sum()) > cloud.size,
        time_units=variables["time"].units,
        flags_found=[name for name in variables if name.endswith("_flag")],
        unused=[name for name in names if name not in variables],
        synthetic=file.attributes.get("synthetic", "").lower() in ("1", "true", "yes")
        or any(re.match(r"(?i)synthetic\b", label) for label in file.attributes.values()),
    )


def _bands(variables: dict[str, Variable]) -> tuple[Band, ...]:
    """A channel with an IF separation has a sideband that far on each side of its frequency."""
    frequency = variables["frequency"]
    if (scale := _GHZ_PER_UNIT.get(frequency.units.lower() or "ghz")) is None:
        raise DataError(f"`frequency` is in {frequency.units!r}, not in GHz")
    centres_ghz = np.atleast_1d(frequency.values).astype(float) * scale
    if centres_ghz.ndim > 1 or not (centres_ghz > 0).all():
        raise DataError("`frequency` must have one positive value for each channel")
    offsets_ghz = np.zeros(len(centres_ghz))
    if (
        given := variables.get("sideband_IF_separation")
    ) and given.values.shape == offsets_ghz.shape:
        offsets_ghz = np.nan_to_num(given.values).astype(float)
    bands = []
    for centre, offset in zip(centres_ghz.tolist(), offsets_ghz.tolist(), strict=True):
        band, pair = rpg_band(centre), (round(centre - offset, 3), round(centre + offset, 3))
        bands.append(Band(pair, pair) if offset > 0 and len(band.sidebands_ghz) == 1 else band)
    return tuple(bands)


def _times_us(time: Variable) -> Ints:
    if time.values.ndim != 1:
        raise DataError("`time` must have one dimension")
    unit_s, epoch_s = time_unit_and_epoch_s(time)
    seconds = time.values * unit_s
    known = np.abs(seconds) < 1e12
    if time.is_single and known.sum() > 1:
        # Hours of the day in single precision, as Cloudnet writes them, are good to 7 ms.
        precision_s = float(np.spacing(np.float32(np.abs(time.values[known]).max()))) * unit_s
        if precision_s > np.abs(np.median(np.diff(seconds[known]))) / 2:
            raise DataError(
                f"`time` is in single precision, which is good to only {precision_s:g} s"
            )
        if (np.abs(seconds - np.round(seconds))[known] <= precision_s).all():
            seconds = np.round(seconds)
    milliseconds = np.round(np.where(known, seconds + epoch_s, _NO_TIME_US) * 1000)
    return milliseconds.astype(np.int64) * 1000
