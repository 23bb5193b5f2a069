"""A phase log, read as a stream of rows, and the level of its values."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wetsky.arrays import Floats, Ints
from wetsky.clock import HOUR_US
from wetsky.formats.logs.options import LogOptions
from wetsky.formats.logs.reader import Log
from wetsky.formats.logs.summary import LogSummary
from wetsky.kinds.base.days import FileSummary
from wetsky.kinds.phase.read.roles import PHASE_ROLES
from wetsky.kinds.phase.read.rows import IQ, MIN_SAMPLES, PhaseRows, is_rms, quantity_of

RANDOM_PHASE_TURNS = 1 / math.sqrt(12)  # the rms of a phase that is uniform over a turn
# An rms is remembered if it could pass that of random phase: in µm, for beacons up to 86 GHz.
_LARGE_RMS = {"rms_deg": 360 * RANDOM_PHASE_TURNS, "rms_um": 1000.0}
_STRETCH_US = 600_000_000
# At least so many in each chunk, and so often. The level need only be right within a factor of two.
_STRETCHES_TRIED, _STRETCH_EVERY_US = 6, 4 * HOUR_US
_LASTING_RMS_VALUES, _LASTING_STRETCHES = 5, 3  # their running median is a level, and no outlier
IQ_POINTS = 200  # kept of each chunk


@dataclass(frozen=True)
class PhaseSummary(FileSummary):
    """What reading a phase log found. Values are in the unit of its quantity."""

    quantity: str
    log: LogSummary
    level: float | None  # the typical 10-minute rms, if the log is long enough to show it
    cadence_s: float | None  # its shortest step, if it is a time series with enough rows to tell
    extremes: tuple[float, float]
    large_rms: Floats
    large_rms_lines: Ints
    records: list[tuple[float, int]]  # each new lowest or highest lasting level, and its line
    iq: Floats  # (point, 2): a sample of I and Q, if it has them


class PhaseLog:
    """The phase kind's `Reader`."""

    def __init__(self, path: Path, options: LogOptions, *, size_bytes: int | None = None) -> None:
        self._log = Log(path, options, PHASE_ROLES, size_bytes=size_bytes)
        self._meter = LevelMeter(quantity_of(self._log.roles[0]))

    def chunks(self) -> Iterator[PhaseRows]:
        for read in self._log.chunks():
            rows = PhaseRows(self._log.roles[0], read.time_us, read.values)
            self._meter.add(rows, read.lines)
            yield rows

    def summary(self) -> PhaseSummary:
        return self._meter.summary(self._log.summary(), dict(self._log.description))


class LevelMeter:
    """Gathers a `PhaseSummary` as the rows go by."""

    def __init__(self, quantity: str) -> None:
        self._quantity = quantity
        self._levels: list[float] = []
        self._cadences_s: list[float] = []
        self._extremes = (math.inf, -math.inf)
        self._large: list[Floats] = [np.empty(0)]
        self._large_lines: list[Ints] = [np.empty(0, np.int64)]
        self._records: list[tuple[float, int]] = []
        self._iq: list[Floats] = [np.empty((0, 2))]

    def add(self, rows: PhaseRows, lines: Ints) -> None:
        time_us, values = rows.time_us, rows.values
        if rows.role in IQ:
            self._iq.append(rows.columns[:: max(len(rows) // IQ_POINTS, 1)].copy())
        low, high = self._extremes
        self._extremes = (min(low, float(values.min())), max(high, float(values.max())))
        if is_rms(self._quantity):
            large = values > _LARGE_RMS[self._quantity]
            self._large.append(values[large])
            self._large_lines.append(lines[large])
            if len(positive := values[values > 0]):
                self._levels.append(float(np.median(positive)))
                self._add_records(positive, lines[values > 0])
            return
        if not (time_us[1:] >= time_us[:-1]).all():
            order = np.argsort(time_us, kind="stable")
            time_us, values, lines = time_us[order], values[order], lines[order]
        steps_us = np.diff(time_us)
        if len(steps_us) >= MIN_SAMPLES and steps_us.any():
            self._cadences_s.append(float(steps_us.min(where=steps_us > 0, initial=2**62)) / 1e6)
        n_tried = np.clip((time_us[-1] - time_us[0]) // _STRETCH_EVERY_US, _STRETCHES_TRIED, 100)
        levels = {}  # by the row at which each stretch starts
        for start in np.arange(n_tried) * len(values) // n_tried:
            stretch = slice(start, np.searchsorted(time_us, time_us[start] + _STRETCH_US))
            if level := self._rough_rms(time_us[stretch], values[stretch]):
                levels[start] = level
        if levels:
            self._levels += levels.values()
            self._add_records(np.array(list(levels.values())), lines[list(levels)])

    def _add_records(self, levels: Floats, lines: Ints) -> None:
        """The first line beyond any limit is among the records, and they are few."""
        width = _LASTING_RMS_VALUES if is_rms(self._quantity) else _LASTING_STRETCHES
        padded = np.pad(levels, width // 2, mode="reflect")
        lasting = np.median(sliding_window_view(padded, width), axis=1)
        ends = np.minimum.accumulate(lasting), np.maximum.accumulate(lasting)
        is_record = np.append(True, np.diff(ends).any(axis=0))
        self._records += zip(lasting[is_record].tolist(), lines[is_record].tolist(), strict=True)

    def _rough_rms(self, time_us: Ints, values: Floats) -> float | None:
        """The rms about a quadratic, with none of the reduction's cuts."""
        fraction = (time_us - time_us[0]) / _STRETCH_US
        if len(values) < MIN_SAMPLES or fraction[-1] < 0.5 or not np.ptp(values):
            return None
        if self._quantity == "phase_deg" and 180 < np.ptp(values) <= 360:
            values = np.unwrap(values, period=360)
        basis = np.vander(fraction, 3)
        return float(np.std(values - basis @ np.linalg.lstsq(basis, values)[0]))

    def summary(self, log: LogSummary, facts: dict[str, Any]) -> PhaseSummary:
        return PhaseSummary(
            quantity=self._quantity,
            facts=facts,
            dropped=log.dropped,
            synthetic=False,
            log=log,
            level=float(np.median(self._levels)) if self._levels else None,
            cadence_s=min(self._cadences_s, default=None),
            extremes=self._extremes,
            large_rms=np.concatenate(self._large),
            large_rms_lines=np.concatenate(self._large_lines),
            records=self._records,
            iq=np.concatenate(self._iq),
        )
