"""Level-1 netCDF files of E-PROFILE and ACTRIS, in netCDF-4 or the classic format."""

import io
import re
import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.errors import DataError
from wetsky.formats import hdf5
from wetsky.formats.text.time_formats import SECONDS_PER_UNIT
from wetsky.kinds.radiometer.read.rpg import rpg_band
from wetsky.kinds.radiometer.read.samples import Band, Flag, Samples
from wetsky.kinds.radiometer.settings import QUALITY_BITS

_MAX_VALUES = 2**24  # about two weeks of a HATPRO; more would take over 500 MB to read
_CLEAR, _CLOUD_PRESENT = 0, 1  # of `liquid_cloud_flag`, where 2 is undefined
_WITH_LIDAR = 1  # of its status; files whose comment on that names no lidar never used one
_SCANNING = 1  # of `pointing_flag`
_NETCDF_FILL = 9e36  # netCDF's own, for values never written, is just above this
_NO_TIME_US = 0  # stands for a missing time, and is dropped as implausible
_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_GHZ_PER_UNIT = {"ghz": 1.0, "mhz": 1e-3, "hz": 1e-9, "s-1": 1e-9}
_TIME_UNITS = re.compile(
    r"(?i)(\w+) +since +(\d{1,4})-(\d\d?)-(\d\d?)(?:[ T]+(\d\d?):(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?"
    r" *(?:Z|UTC|GMT)? *(?:([-+ ]?)(\d\d?)(?::?(\d\d))?)?"
)
_NAMES_SHOWN = 12
_LABELS = ("synthetic", "title", "source", "comment", "history")
_NAMES = (
    *("time", "frequency", "tb", "ele", "elevation_angle", "azi", "azimuth_angle"),
    *("quality_flag", "liquid_cloud_flag", "liquid_cloud_flag_status", "pointing_flag"),
    "sideband_IF_separation",
)


@dataclass(frozen=True)
class _Variable:
    values: Floats  # NaN for fill values
    units: str
    calendar: str
    comment: str
    single: bool  # stored in single precision


_Contents = tuple[dict[str, _Variable], dict[str, Any], list[str]]  # also labels, and all names


@dataclass(frozen=True)
class Level1:
    samples: Samples
    quality: Ints  # row, band: the bits of `quality_flag` that count
    has_cloud_flag: bool  # for most of its rows
    time_units: str
    flags_found: list[str]
    synthetic: bool


def read_level1(path: Path, ignored: Collection[str], *, classic: bool) -> Level1:
    """`ignored` names flags that cut nothing: "cloud", "scan", and any of `QUALITY_BITS`."""
    variables, labels, names = (
        _read_classic(path) if classic else hdf5.read_hdf5(path, _read_netcdf4)
    )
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
    cloudy, status = (
        (cloud == _CLOUD_PRESENT).any(axis=1),
        variables.get("liquid_cloud_flag_status"),
    )
    # With no status nothing is known against the flag, and it is believed.
    basis = table("liquid_cloud_flag_status", default=np.nan)[:, 0]
    knows_lidar = not (status and status.comment) or "lidar" in status.comment.lower()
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
        synthetic=str(labels["synthetic"]).lower() in ("1", "true", "yes")
        or any(re.match(r"(?i)synthetic\b", str(label)) for label in labels.values()),
    )


def _variable(name: str, values: Floats, stored: Any, attribute: Callable[[str], Any]) -> _Variable:
    with np.errstate(invalid="ignore", over="ignore"):
        values = np.array(values, float if name == "time" else np.float32, copy=None)
        values[~(np.abs(values) < _NETCDF_FILL)] = np.nan
    units, calendar, comment = (
        str(attribute(k) or "").strip() for k in ("units", "calendar", "comment")
    )
    return _Variable(values, units, calendar, comment, stored.kind == "f" and stored.itemsize == 4)


def _read_netcdf4(file: Any) -> _Contents:
    def read(name: str) -> _Variable:
        data = hdf5.dataset(file, name, _MAX_VALUES)
        values = hdf5.unpacked(data, np.float64 if name == "time" else np.float32)
        return _variable(name, values, data.dtype, lambda key: hdf5.attribute(data.attrs, key))

    labels = {name: hdf5.attribute(file.attrs, name) for name in _LABELS}
    return {name: read(name) for name in _NAMES if name in file}, labels, list(file)


def _read_classic(path: Path) -> _Contents:
    from scipy.io import netcdf_file  # slow to load, and few runs need it

    def text(owner: object, key: str) -> Any:
        value = getattr(owner, key, None)
        return value.decode(errors="replace") if isinstance(value, bytes) else value

    def read(name: str, found: Any) -> _Variable:
        values: Floats = np.ma.filled(np.ma.asarray(found[...], float), np.nan)
        return _variable(name, values, found.data.dtype, lambda key: text(found, key))

    # From a real file, a damaged header could make the reader ask for any amount of memory.
    with io.BytesIO(path.read_bytes()) as stream, warnings.catch_warnings(action="ignore"):
        if stream.read(4) not in (b"CDF\x01", b"CDF\x02"):
            raise DataError("a netCDF file of the CDF-5 kind; convert it with `nccopy -k nc4`")
        stream.seek(0)
        try:
            file = netcdf_file(stream, mmap=False, maskandscale=True)
            found = {
                name: read(name, file.variables[name]) for name in _NAMES if name in file.variables
            }
        except (IndexError, KeyError, OverflowError, TypeError, ValueError):
            raise DataError("the classic netCDF file is damaged or truncated") from None
        return found, {name: text(file, name) for name in _LABELS}, list(file.variables)


def _bands(variables: dict[str, _Variable]) -> tuple[Band, ...]:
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


def _times_us(time: _Variable) -> Ints:
    if time.values.ndim != 1:
        raise DataError("`time` must have one dimension")
    if (time.calendar.lower() or "standard") not in _CALENDARS:
        raise DataError(f"`time` has the calendar {time.calendar!r}, which is not the real one")
    unit_s, epoch_s = _parse_units(time.units)
    seconds = time.values * unit_s
    known = np.abs(seconds) < 1e12
    if time.single and known.sum() > 1:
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


def _parse_units(units: str) -> tuple[float, float]:
    """The length of CF's unit of time, and its epoch in seconds since 1970."""
    fault = DataError(f'`time` has the units {units!r}, not such as "seconds since 1970-01-01"')
    if not (found := _TIME_UNITS.fullmatch(units)):
        raise fault
    unit, *date, second, sign, zone_hours, zone_minutes = found.groups(default="0")
    unit_s = SECONDS_PER_UNIT.get(unit.lower()) or SECONDS_PER_UNIT.get(unit.lower().rstrip("s"))
    year, month, day, hour, minute = map(int, date)
    try:
        epoch = datetime(year, month, day, hour, minute, tzinfo=UTC)
    except ValueError:
        raise fault from None
    if unit_s is None:
        raise fault
    zone = timedelta(hours=int(zone_hours), minutes=int(zone_minutes)) * (-1 if sign == "-" else 1)
    return unit_s, epoch.timestamp() + float(second) - zone.total_seconds()
