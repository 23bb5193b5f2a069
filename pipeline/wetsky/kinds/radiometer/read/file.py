"""Read a radiometer's file of any format, as a stream of `Samples`."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.clock import DAY_US
from wetsky.errors import DataError, PassingFileError, RawFileError, naming_the_file
from wetsky.formats.logs.options import LogOptions
from wetsky.formats.logs.reader import Log
from wetsky.formats.logs.rows import LogRows, TimeOrder
from wetsky.formats.logs.summary import LogSummary, Notice
from wetsky.formats.text.time_formats import parse_offset_s
from wetsky.kinds.base.days import FileSummary, rows_by_day
from wetsky.kinds.radiometer.read import angles
from wetsky.kinds.radiometer.read.container import container_of
from wetsky.kinds.radiometer.read.rpg import LOCAL_TIME, UTC, BrtFile, other_rpg_file
from wetsky.kinds.radiometer.read.samples import (
    FLAG_CAUSES,
    WATER,
    Band,
    Flag,
    Samples,
    vapour_bands,
)
from wetsky.kinds.radiometer.settings import MM_PER_UNIT, QUALITY_BITS, ROLES, RadiometerSeason
from wetsky.stats.cadence import median_interval_us

_SAME_CHANNEL_GHZ = 0.06  # so that 23.8 finds 23.84
# A binary file's clock can hold anything. No such radiometer ran before 1980.
_PLAUSIBLE_US = np.array(["1980", "2100"], "datetime64[us]").astype(np.int64)
_SCATTERED_DAYS = 100  # rows strewn over more days than this are bytes that were never times


@dataclass(frozen=True)
class ReadOptions:
    log: LogOptions
    channels: tuple[tuple[float, ...], ...]  # in GHz; none for all that a file has
    elevation_deg: float | None
    azimuth_deg: float | None
    ignored_flags: tuple[str, ...]

    @classmethod
    def of(cls, season: RadiometerSeason) -> "ReadOptions":
        channels = tuple(tuple(np.sort(np.ravel(each)).tolist()) for each in season.channels_ghz)
        ignored = (*season.ignore_flags, *["cloud"] * (season.cloud_flag == "never"))
        return cls(season.log_options, channels, season.elevation_deg, season.azimuth_deg, ignored)


@dataclass(frozen=True)
class RadiometerSummary(FileSummary):
    bands: tuple[Band, ...]
    flagged: dict[str, int]  # rows that the file disowns, by cause
    flag_counts: dict[str, int]  # rows that have each flag which `ignore_flags` can name
    notices: list[Notice]  # beside those of a `log`
    span_us: tuple[int, int]
    n_local_time: int  # rows whose local time was taken for UTC
    n_unpointed: int  # rows that were taken to look at the zenith
    has_cloud_flag: bool
    elevations_deg: list[float]  # the least and the greatest, if they are known and differ
    cadences_s: list[tuple[float, int]]  # of each day's rows, and how many those are


class RadiometerFile:
    """The radiometer kind's `Reader`. With `all_bands`, it keeps those that measure no vapour."""

    def __init__(
        self,
        path: Path,
        options: ReadOptions,
        *,
        size_bytes: int | None = None,
        all_bands: bool = False,
    ) -> None:
        self._path, self._options, self._size_bytes = path, options, size_bytes
        self._bands: tuple[Band, ...] = ()
        self._facts: dict[str, Any] = {}
        self._all_bands = all_bands
        self._dropped, self._flagged = Counter[str](), Counter[str]()
        self._n_local_time = self._n_unpointed = 0
        self._elevations_deg: list[float] = []
        self._cadences_s: list[tuple[float, int]] = []
        self._synthetic = self._has_cloud_flag = False
        self._log: LogSummary | None = None
        self._order, self._n_records = TimeOrder(), 0
        self._notices: list[Notice] = []
        self._flag_counts = Counter[str]()

    def chunks(self) -> Iterator[Samples]:
        """The chosen channels, a bounded number of rows at a time."""
        try:
            yield from self._chunks()
        except RawFileError as error:
            if isinstance(error, PassingFileError) or not (other := other_rpg_file(self._path)):
                raise
            what = "copy of a BRT file" if other == "BRT" else f"{other} file"
            cause = f"RPG's {what}, one of its other files; only the .BRT is read"
            as_log = "" if error.reason.startswith("not text") else f" ({error.reason})"
            raise RawFileError(self._path, cause + as_log) from None

    def _chunks(self) -> Iterator[Samples]:
        with naming_the_file(self._path):
            container = container_of(self._path)
            readers = {"brt": self._brt, "text": self._text}
            for samples in readers.get(container, lambda: self._level1(container == "netcdf3"))():
                if len(samples):
                    self._note(samples)
                    bands = samples.bands if self._all_bands else vapour_bands(samples.bands)
                    yield samples.with_bands(bands)
            if not self._bands:
                causes = "".join(f"; {count:,} {name}" for name, count in (+self._dropped).items())
                raise DataError(f"it has no usable rows{causes.replace('_', ' ')}")
            if self._order.stamps_are_shared:
                raise DataError("several records share each time, so its clock stands or is coarse")

    def summary(self) -> RadiometerSummary:
        known_deg = self._elevations_deg
        return RadiometerSummary(
            facts=self._facts,
            dropped=dict(+self._dropped),
            synthetic=self._synthetic,
            log=self._log,
            bands=self._bands,
            flagged=dict(+self._flagged),
            flag_counts=dict(+self._flag_counts),
            notices=self._notices + [replace(n, place="record") for n in self._order.notices()],
            span_us=self._log.span_us if self._log else self._order.span_us,
            n_local_time=self._n_local_time,
            n_unpointed=self._n_unpointed,
            has_cloud_flag=self._has_cloud_flag,
            elevations_deg=known_deg and sorted({round(end(known_deg), 2) for end in (min, max)}),
            cadences_s=self._cadences_s,
        )

    def _note(self, samples: Samples) -> None:
        self._bands = samples.bands
        for flag, cause in FLAG_CAUSES.items():
            self._flagged[f"{cause}_rows"] += int(np.count_nonzero(samples.flags == flag))
        if len(known := samples.elevation_deg[np.isfinite(samples.elevation_deg)]):
            self._elevations_deg += [float(known.min()), float(known.max())]
        for _, rows in rows_by_day(samples.time_us):
            time_us = samples.time_us[rows]
            self._cadences_s.append((median_interval_us(time_us) / 1e6, len(time_us)))

    def _brt(self) -> Iterator[Samples]:
        file, zone = BrtFile(self._path, self._size_bytes), self._options.log.time_zone
        offset_s = parse_offset_s(zone) if zone and file.time_reference != UTC else 0
        clock = {UTC: "UTC", LOCAL_TIME: "local"}.get(file.time_reference, "unknown")
        if clock != "UTC":
            clock += f", at {zone}" if zone else ", taken for UTC"
        self._facts = {"layout": f"RPG BRT, code {file.code}", "clock": clock, "unused columns": []}
        self._synthetic = file.synthetic
        if file.time_reference not in (UTC, LOCAL_TIME):
            fault = "the header's time reference is neither UTC's 1 nor local time's 0"
            advice = f"its clock is {clock}, so check the hours and time_zone"
            self._notices.append(Notice(fault, advice, detail=f"it is {file.time_reference}"))
        for samples in file.chunks():
            if file.time_reference == LOCAL_TIME and not zone:
                self._n_local_time += len(samples)
            flags = samples.flags * ("rain" not in self._options.ignored_flags)
            self._flag_counts["rain"] += int(np.count_nonzero(flags))
            time_us = samples.time_us - (offset_s or 0) * 1_000_000
            yield self._finished(self._chosen(replace(samples, time_us=time_us, flags=flags)))
        self._dropped["truncated_rows"] += file.n_truncated

    def _level1(self, classic: bool) -> Iterator[Samples]:
        from wetsky.kinds.radiometer.read.level1 import (
            read_level1,  # its libraries are slow to load
        )

        file = read_level1(self._path, self._options.ignored_flags, classic=classic)
        self._facts = {
            "layout": f"level 1, {'classic netCDF' if classic else 'netCDF-4'}",
            "time units": file.time_units,
            "flags": ", ".join(file.flags_found) or "none",
            "unused columns": file.unused,
        }
        self._synthetic, self._has_cloud_flag = file.synthetic, file.has_cloud_flag
        self._flag_counts["scan"] += int(np.count_nonzero(file.samples.flags == Flag.SCAN))
        yield self._finished(self._chosen(file.samples, file.quality))

    def _text(self) -> Iterator[Samples]:
        log = Log(self._path, self._options.log, ROLES, size_bytes=self._size_bytes)
        self._facts, self._synthetic = dict(log.description), log.synthetic
        bands: tuple[Band, ...] = (WATER,)
        if n_columns := log.roles.count("tb_k"):
            bands = tuple(Band(channel, channel) for channel in self._options.channels)
            if len(bands) != n_columns:
                raise DataError(
                    f"channels_ghz must give the frequency of each of its {n_columns} tb_k "
                    f"column{'s' * (n_columns > 1)}, but it gives {len(bands)}"
                )
            require_vapour(bands)
        self._notices += angles.unread_angles(log)
        to_mm = MM_PER_UNIT.get(log.roles[0], 1)
        for chunk in log.chunks():
            with np.errstate(over="ignore"):
                values = (chunk.values * to_mm).astype(np.float32)[:, : len(bands)]
                elevation_deg, azimuth_deg = angles.direction_deg(chunk.values, log.roles)
            flags = np.zeros(len(values), np.uint8)
            samples = Samples(bands, chunk.time_us, values, elevation_deg, azimuth_deg, flags)
            yield self._pointed(samples, has_elevation=bool(angles.ELEVATION.keys() & log.roles))
        self._log = log.summary()
        self._dropped.update(log.dropped)

    def _chosen(self, samples: Samples, quality: Ints | None = None) -> Samples:
        """The channels that the season asks for, less the values that the file's flags disown."""
        columns, bands = choose_channels(samples.bands, self._options.channels)
        require_vapour(bands)
        values, flags = samples.values[:, columns], samples.flags
        if quality is not None:
            of_vapour = quality[:, columns][:, [not band.unfit_reason for band in bands]]
            flags = np.maximum(flags, of_vapour.all(axis=1) * np.uint8(Flag.FLAGGED))
            self._dropped["flagged_values"] += int(
                np.count_nonzero(of_vapour[flags < Flag.FLAGGED])
            )
            values[quality[:, columns] > 0] = np.nan
            of_row = np.bitwise_or.reduce(of_vapour, axis=1)[flags >= Flag.FLAGGED]
            for bit, name in enumerate(QUALITY_BITS):
                self._flag_counts[name] += int(np.count_nonzero(of_row >> bit & 1))
        return replace(samples, bands=bands, values=values, flags=flags)

    def _finished(self, samples: Samples) -> Samples:
        """Of a binary file."""
        plausible = (samples.time_us >= _PLAUSIBLE_US[0]) & (samples.time_us < _PLAUSIBLE_US[1])
        numbers = self._n_records + 1 + np.flatnonzero(plausible)
        self._n_records += len(samples)
        if not plausible.all():
            self._dropped["implausible_time_rows"] += int((~plausible).sum())
            samples = samples.rows(plausible)
        days = samples.time_us // DAY_US
        if np.count_nonzero(np.diff(days)) > max(len(days) / 4, _SCATTERED_DAYS) and (
            len(np.unique(days)) > _SCATTERED_DAYS
        ):
            raise DataError("its times jump from day to day, so it is damaged")
        if len(samples):
            self._order.add(LogRows(samples.time_us, np.nan_to_num(samples.values), numbers))
        return self._pointed(samples, has_elevation=bool(np.isfinite(samples.elevation_deg).any()))

    def _pointed(self, samples: Samples, *, has_elevation: bool) -> Samples:
        """With the season's direction where the file gives none."""

        def or_else(angle_deg: Floats, given_deg: float | None) -> Floats:
            other = np.float32(np.nan if given_deg is None else given_deg)
            return np.where(np.abs(angle_deg) <= 360, angle_deg, other)

        elevation_deg = None if has_elevation else self._options.elevation_deg or 90.0
        if not (has_elevation or self._options.elevation_deg):
            self._n_unpointed += len(samples)
        return replace(
            samples,
            elevation_deg=or_else(samples.elevation_deg, elevation_deg),
            azimuth_deg=or_else(samples.azimuth_deg, self._options.azimuth_deg),
        )


def choose_channels(
    bands: tuple[Band, ...], wanted: tuple[tuple[float, ...], ...]
) -> tuple[list[int], tuple[Band, ...]]:
    """The columns that `channels_ghz` names, and their bands. A pair sets a channel's sidebands."""
    if not wanted:
        if len(set(bands)) < len(bands):
            raise DataError("two channels have the same frequency; choose with channels_ghz")
        return list(range(len(bands))), bands
    columns, chosen = [], []
    for channel in wanted:
        misses = [np.abs(np.subtract.outer(band.sidebands_ghz, channel)).min() for band in bands]
        column = int(np.argmin(misses))
        if misses[column] > _SAME_CHANNEL_GHZ or column in columns:
            raise DataError(
                f"it has no channel of its own for {Band(channel, channel).label} GHz in "
                f"channels_ghz; its channels are {', '.join(band.label for band in bands)}"
            )
        columns.append(column)
        chosen.append(Band(channel, channel) if len(channel) == 2 else bands[column])
    return columns, tuple(chosen)


def require_vapour(bands: tuple[Band, ...]) -> None:
    if not vapour_bands(bands):
        reasons = ", ".join(f"{band.label} GHz ({band.unfit_reason})" for band in bands)
        raise DataError(f"none of its channels measures water vapour: {reasons}")
