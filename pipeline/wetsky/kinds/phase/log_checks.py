"""Whether a phase log can be of use, and whether its values can be the sky's."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.formats.logs.summary import LogSummary, Notice, season_warnings, shown_duration
from wetsky.kinds.phase.blocks import MIN_SAMPLES
from wetsky.kinds.phase.reduce import PhaseSetup, conversion_fault, is_reduced

# Median 10-minute rms on 300 m. Chajnantor's quietest month has 110 µm, and damp sites at sea level
# have a few thousand at most. Confusing radians with degrees is a factor of 57, mm with µm 1000.
PLAUSIBLE_UM = (15.0, 5000.0)
PLAUSIBLE_BASELINE_M = 300.0
ONE_FILE_MARGIN = 3  # a single night strays further than a season
RANDOM_PHASE_TURNS = 1 / math.sqrt(12)  # the rms of a phase that is uniform over a turn
# An rms is remembered if it could pass that of random phase: in µm, for beacons up to 86 GHz.
_LARGE_RMS = {"rms_deg": 360 * RANDOM_PHASE_TURNS, "rms_um": 1000.0}
_STRETCH_US = 600_000_000
_STRETCHES_TRIED = 3  # in each chunk; the level need only be right within a factor of two
_FEWEST_CONSTANT_ROWS = 100  # fewer may be a short stall in a record that other files continue


@dataclass(frozen=True)
class LogReport:
    """What reading a phase log found. Values are in the unit of its quantity."""

    quantity: str
    summary: LogSummary
    level: float | None  # the typical 10-minute rms, if the log is long enough to show it
    cadence_s: float | None  # its shortest step, if it is a time series with enough rows to tell
    extremes: tuple[float, float]
    large_rms: Floats
    large_rms_lines: Ints


class LevelMeter:
    """Gathers a `LogReport` as the rows go by."""

    def __init__(self, quantity: str) -> None:
        self._quantity = quantity
        self._levels: list[float] = []
        self._cadences_s: list[float] = []
        self._extremes = (math.inf, -math.inf)
        self._large: list[Floats] = [np.empty(0)]
        self._large_lines: list[Ints] = [np.empty(0, np.int64)]

    def add(self, time_us: Ints, values: Floats, lines: Ints) -> None:
        low, high = self._extremes
        self._extremes = (min(low, float(values.min())), max(high, float(values.max())))
        if is_reduced(self._quantity):
            large = values > _LARGE_RMS[self._quantity]
            self._large.append(values[large])
            self._large_lines.append(lines[large])
            if len(positive := values[values > 0]):
                self._levels.append(float(np.median(positive)))
            return
        if not (time_us[1:] >= time_us[:-1]).all():
            order = np.argsort(time_us, kind="stable")
            time_us, values = time_us[order], values[order]
        steps_us = np.diff(time_us)
        if len(steps_us) >= MIN_SAMPLES and steps_us.any():
            self._cadences_s.append(float(steps_us.min(where=steps_us > 0, initial=2**62)) / 1e6)
        for start in np.arange(_STRETCHES_TRIED) * len(values) // _STRETCHES_TRIED:
            stretch = slice(start, np.searchsorted(time_us, time_us[start] + _STRETCH_US))
            if level := self._rough_rms(time_us[stretch], values[stretch]):
                self._levels.append(level)

    def _rough_rms(self, time_us: Ints, values: Floats) -> float | None:
        """The rms about a quadratic, with none of the reduction's cuts."""
        fraction = (time_us - time_us[0]) / _STRETCH_US
        if len(values) < MIN_SAMPLES or fraction[-1] < 0.5 or not np.ptp(values):
            return None
        if self._quantity == "phase_deg" and 180 < np.ptp(values) <= 360:
            values = np.unwrap(values, period=360)
        basis = np.vander(fraction, 3)
        return float(np.std(values - basis @ np.linalg.lstsq(basis, values)[0]))

    def report(self, summary: LogSummary) -> LogReport:
        return LogReport(
            quantity=self._quantity,
            summary=summary,
            level=float(np.median(self._levels)) if self._levels else None,
            cadence_s=min(self._cadences_s, default=None),
            extremes=self._extremes,
            large_rms=np.concatenate(self._large),
            large_rms_lines=np.concatenate(self._large_lines),
        )


def why_unusable(log: LogReport, setup: PhaseSetup) -> str | None:
    """Why a log can give no segment, whatever other files are beside it."""
    low, high = log.extremes
    if fault := conversion_fault(log.quantity, setup):
        return fault
    if is_reduced(log.quantity):
        return "no rms in it is above zero" if high <= 0 else None
    if log.cadence_s and log.cadence_s * (MIN_SAMPLES - 1) >= setup.segment_s:
        return (
            f"its rows are {shown_duration(log.cadence_s * 1e6)} or more apart, but a segment of "
            f"{setup.segment_s:g} s needs {MIN_SAMPLES} samples; if each row is an rms, "
            "give it the role rms_deg or rms_um in `columns`"
        )
    if low == high and log.summary.n_rows >= _FEWEST_CONSTANT_ROWS:
        return f"every row holds the same value, {low:g}, so the monitor was not running"
    return None


def log_warnings(
    logs: Mapping[str, LogReport], setup: PhaseSetup, synthetic: bool | None
) -> list[str]:
    """One warning for each kind of fault in these logs. `synthetic` is the season's key, if set."""
    levels_um = {
        name: log.level * _um_per_unit(log, setup)
        for name, log in logs.items()
        if log.level and not conversion_fault(log.quantity, setup)
    }
    low_um, high_um = _plausible_um(setup)
    weights = [logs[name].summary.n_rows for name in levels_um]
    season_um = low_um
    if levels_um:
        season_um = np.quantile(
            list(levels_um.values()), 0.5, weights=weights, method="inverted_cdf"
        )
    margin = ONE_FILE_MARGIN if low_um <= season_um <= high_um else 1
    summaries = {}
    for name, log in logs.items():
        notices = list(_random_phase(log, setup))
        if not low_um / margin <= levels_um.get(name, low_um) <= high_um * margin:
            notices.append(
                Notice(
                    "the level is implausible for the sky",
                    f"expect {low_um:.0f} to {high_um:,.0f} µm on this baseline, so check the unit",
                    detail=f"a 10-minute rms of about {float(f'{levels_um[name]:.2g}'):,g} µm, "
                    f"with the values read as {log.summary.how_read['unit']}",
                )
            )
        summaries[name] = replace(log.summary, notices=[*log.summary.notices, *notices])
    return season_warnings(summaries, synthetic)


def _um_per_unit(log: LogReport, setup: PhaseSetup) -> float:
    return setup.turn_um / 360 if log.quantity.endswith("_deg") else 1.0


def _plausible_um(setup: PhaseSetup) -> tuple[float, float]:
    """The rms grows with the baseline no faster than its power 5/6, and may not grow at all."""
    growth = (setup.geometry.baseline_m / PLAUSIBLE_BASELINE_M) ** (5 / 6)
    return PLAUSIBLE_UM[0] * min(growth, 1), PLAUSIBLE_UM[1] * max(growth, 1)


def _random_phase(log: LogReport, setup: PhaseSetup) -> Iterator[Notice]:
    turn, unit = (360, "°") if log.quantity == "rms_deg" else (setup.turn_um, " µm")
    limit = turn * RANDOM_PHASE_TURNS
    if len(log.large_rms) and len(above := np.flatnonzero(log.large_rms > limit)):
        yield Notice(
            f"the rms is above that of random phase, {limit:,.0f}{unit}",
            "the rows were kept, but the monitor may have lost lock or slipped a turn",
            len(above),
            int(log.large_rms_lines[above[0]]),
            f"{log.large_rms[above[0]]:,g}{unit}",
        )
