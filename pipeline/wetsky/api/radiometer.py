"""Read and reduce a staring radiometer's data."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable, Table
from astropy.units import Quantity

from wetsky.api.calls import PathLike, as_path, warn
from wetsky.api.quantities import number
from wetsky.api.seasons import season_from_keys, soundings_near
from wetsky.api.series import as_time_us, in_unit, is_synthetic, reported_table, series_table
from wetsky.arrays import Floats
from wetsky.errors import UsageError, naming_the_file
from wetsky.kinds.base.layer import layer_summary
from wetsky.kinds.radiometer.diagnostics.screening import screen_files
from wetsky.kinds.radiometer.estimate.fit import channel_summary
from wetsky.kinds.radiometer.kind import RadiometerKind
from wetsky.kinds.radiometer.read.file import (
    RadiometerFile,
    ReadOptions,
    choose_channels,
)
from wetsky.kinds.radiometer.read.samples import WATER, Band, Flag, Samples
from wetsky.kinds.radiometer.settings import RadiometerSeason
from wetsky.kinds.radiometer.steps import reduce_samples
from wetsky.workflow.file import parse_table

_FLAG_NAMES = np.array([flag.name.lower() for flag in Flag])


def read_radiometer_file(path: PathLike, **keys: Any) -> QTable:
    """Read a radiometer's file, as a run does: RPG BRT, level-1 netCDF, or a text log.

    Parameters
    ----------
    path : path
    **keys
        A radiometer season's keys. Reading needs none, but a text log of brightness needs
        ``channels_ghz``.

    Returns
    -------
    QTable
        ``time`` (UTC); ``brightness`` (K), with a value for each channel, or ``pwv`` (mm);
        ``elevation``, if it is known, and ``azimuth`` (degrees); and the file's ``flag``: "good",
        "flagged", "scan", "cloud", "rain", or "unsteady" for a cloud flag with no lidar behind it.
        Its ``meta`` has ``channels_ghz``, the ``cuts``, which
        count what was dropped, the ``warnings`` and ``synthetic``.

    Examples
    --------
    >>> samples = wetsky.read_radiometer_file("day.brt", channels_ghz=[23.84, 31.4])
    >>> print(samples["brightness"].shape[1], samples["brightness"].unit, samples["flag"][0])
    2 K good
    """
    season = season_from_keys(RadiometerSeason, keys, "radiometer", only_reading=True)
    with naming_the_file(file := as_path("path", path)):
        reader = RadiometerFile(file, ReadOptions.of(season), all_bands=True)
        samples = Samples.joined(list(reader.chunks()))
    summary = reader.summary()
    # Soundings play no part in reading, so a local clock is no reason to refuse the file.
    screened = screen_files({file.name: summary}, season.model_copy(update={"soundings": []}))
    is_water = samples.bands == (WATER,)
    columns = (
        {"pwv": samples.values[:, 0] * u.mm} if is_water else {"brightness": samples.values * u.K}
    )
    if not summary.n_unpointed:
        columns["elevation"] = samples.elevation_deg * u.deg
    columns |= {"azimuth": samples.azimuth_deg * u.deg, "flag": _FLAG_NAMES[samples.flags]}
    table = reported_table(
        samples.time_us,
        columns,
        cuts=summary.dropped,
        warnings=screened.warnings,
        synthetic=season.synthetic or summary.is_synthetic(season.stated_synthetic),
    )
    sidebands = [band.sidebands_ghz for band in samples.bands if not band.is_water]
    table.meta["channels_ghz"] = [each[0] if len(each) == 1 else list(each) for each in sidebands]
    return table


def reduce_radiometer(
    samples: QTable | Mapping[str, Any],
    *,
    height: Quantity = 1000 * u.m,
    thickness: Quantity | None = None,
    **keys: Any,
) -> QTable:
    """The turbulence intensity A in each segment of a radiometer's record, as a run finds it.

    Parameters
    ----------
    samples : QTable or dict
        What `read_radiometer_file` returns, or your own columns of those names. It needs ``time``,
        and ``brightness`` (sample, channel) or ``pwv``.
    height : Quantity, length
        Of the layer.
    thickness : Quantity, length, optional
        Of a layer to assume. Without it, the thickness and the outer scale are fitted.
    **keys
        A radiometer season's keys. It needs ``site``, ``beam_deg``, and ``wind_mps`` or
        ``soundings``; and for your own brightness, ``channels_ghz``.

    Returns
    -------
    QTable
        The columns of ``series.csv``, with their units: ``time``, ``A_mk2_m53`` at the season's
        ``frequency_ghz`` (40 by default), ``pwv_mm``, ``duration_s`` and more. Its ``meta`` has the
        ``channels``, the ``layer`` as in ``summary.json``, the ``cuts`` and the ``warnings``, which
        are raised as `WetskyWarning`.

    Examples
    --------
    >>> segments = wetsky.reduce_radiometer(
    ...     wetsky.read_radiometer_file("day.brt"),
    ...     site={"altitude_m": 100, "pwv_mm": 15}, beam_deg=3.5, wind_mps=10,
    ... )
    >>> found = wetsky.quartiles(
    ...     segments["time"], segments["A_mk2_m53"], duration=segments["duration_s"]
    ... )
    >>> print(found["value"].unit)
    mK2 / m(5/3)
    """
    season = season_from_keys(RadiometerSeason, keys, "radiometer")
    table: dict[str, Any] = {"heights_m": number("height", height, u.m)}
    if thickness is not None:
        table |= {"thickness_m": number("thickness", thickness, u.m), "layer": "assumed"}
    layers = parse_table(table).layers(season)
    if not isinstance(samples, Table | Mapping):
        raise UsageError(f"samples must be a table or a dict, not {type(samples).__name__}")
    columns, meta = dict(samples), getattr(samples, "meta", {})
    rows = _samples(columns, meta.get("channels_ghz"), season)
    found = reduce_samples(rows, season, layers, soundings_near(season, rows.time_us))
    assert found.series
    cuts = Counter(meta.get("cuts", {}))
    cuts.update(found.cuts)
    segments = series_table(
        found.series,
        RadiometerKind.series_columns,
        cuts=cuts,
        warnings=found.warnings,
        synthetic=season.synthetic or any(map(is_synthetic, columns.values())),
    )
    segments.meta["channels"] = [channel_summary(each) for each in found.series.channels]
    segments.meta["layer"] = layer_summary(layers.shapes[0], found.series.layer)
    return segments


def _samples(
    columns: dict[str, Any], read_ghz: list[Any] | None, season: RadiometerSeason
) -> Samples:
    if "time" not in columns or ("brightness" in columns) == ("pwv" in columns):
        raise UsageError(
            f"samples needs `time`, and either `brightness` or `pwv`; it has {', '.join(columns)}"
        )
    time_us = as_time_us(columns["time"])

    def angle_deg(name: str, otherwise_deg: float | None) -> Floats:
        if name not in columns:
            return np.full(len(time_us), np.nan if otherwise_deg is None else otherwise_deg)
        angle = columns[name]
        if isinstance(angle, Quantity) and angle.isscalar:
            angle = np.repeat(angle, len(time_us))
        return in_unit(name, angle, u.deg, len(time_us))

    bands: tuple[Band, ...]
    if "pwv" in columns:
        bands, values = (WATER,), in_unit("pwv", columns["pwv"], u.mm, len(time_us))[:, None]
    else:
        bands, values = _channels(columns["brightness"], len(time_us), read_ghz, season)
        if "elevation" not in columns and season.elevation_deg is None:
            warn(["the samples have no elevation, so 90° is assumed; give elevation_deg"])
    flags = columns.get("flag", np.full(len(time_us), "good"))
    # As in a file, a flag that is missing says nothing.
    names = np.asarray(flags.filled("good") if hasattr(flags, "filled") else flags)
    if names.shape != time_us.shape or not np.isin(names, _FLAG_NAMES).all():
        raise UsageError(f"flag must hold one of {', '.join(_FLAG_NAMES)} for each time")
    ignored = ReadOptions.of(season).ignored_flags
    names = np.where(
        np.isin(names, [*ignored, *["unsteady"] * ("cloud" in ignored)]), "good", names
    )
    azimuth_deg = angle_deg("azimuth", None)
    if season.azimuth_deg is not None:
        azimuth_deg[np.isnan(azimuth_deg)] = season.azimuth_deg
    return Samples(
        bands,
        time_us,
        values.astype(np.float32),
        angle_deg("elevation", season.elevation_deg or 90).astype(np.float32),
        azimuth_deg.astype(np.float32),
        (names[:, None] == _FLAG_NAMES).argmax(axis=1).astype(np.uint8),
    )


def _channels(
    brightness: Quantity, n_times: int, read_ghz: list[Any] | None, season: RadiometerSeason
) -> tuple[tuple[Band, ...], Floats]:
    """`channels_ghz` chooses among the channels of a file that was read, and names any others."""
    if np.ndim(brightness) == 1:
        brightness = np.reshape(brightness, (-1, 1))
    values = in_unit("brightness", brightness, u.K, n_times, n_axes=2)
    wanted = ReadOptions.of(season).channels
    held = [tuple(np.ravel(each).tolist()) for each in read_ghz] if read_ghz else wanted
    if len(held) != values.shape[1]:
        raise UsageError(
            f"channels_ghz must give the frequency of each of the {values.shape[1]} channels in "
            f"brightness, which is (sample, channel), but it gives {len(held)}"
        )
    chosen, bands = choose_channels(tuple(Band(each, each) for each in held), wanted)
    return bands, values[:, chosen]
