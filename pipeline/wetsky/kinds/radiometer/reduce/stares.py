"""Cut a day's rows into segments, each seen at one pointing, and count the rows left over."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import SupportsInt

import numpy as np

from wetsky.arrays import Bools, Floats, Ints
from wetsky.kinds.radiometer.read.samples import FLAG_CAUSES, Samples
from wetsky.kinds.radiometer.reduce import cuts, timing
from wetsky.stats.cadence import median_interval_us

MIN_ROWS = 24  # which give the third lag a dozen second differences
GAP_CADENCES = 6  # a longer wait between rows counts as a gap
LOWEST_ELEVATION_DEG = 10.0  # below it the beam sees the ground, and the Earth is not flat
_CALIBRATION_S = 200.0  # a segment still stands for the time in a gap as short as this
SAME_VIEW_DEG = 3.0  # a telescope that tracks the sky moves 2.5° in ten minutes
_CHANNEL_SHARE = 0.8  # of a segment's rows; a channel with fewer would cost the others too many
_BRIGHTNESS_K = (0.0, 350.0)  # of any sky, with room for a poor calibration
_WATER_MM = (-1.0, 150.0)  # a retrieval can fall a little below zero


@dataclass(frozen=True)
class Losses:
    """The count of each cut, and the time that each cause took."""

    cuts: Counter[str] = field(default_factory=Counter)
    lost_s: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))

    def add(self, cause: str, unit: str, count: SupportsInt, time_s: float = 0.0) -> None:
        """Such as 3 "rows" for "rain". Events such as "gaps" have no cause."""
        if int(count):
            self.cuts[f"{cause}_{unit}" if cause else unit] += int(count)
        if time_s:
            self.lost_s[cause] += float(time_s)


@dataclass(frozen=True)
class Stare:
    """The usable rows of one segment."""

    start_us: int
    duration_s: float  # the segment, less long gaps and the rows that were cut
    min_rows: float  # that it needs
    elevation_deg: float
    azimuth_deg: float
    time_us: Ints
    pointing: Ints  # changes wherever the beam moved
    values: Floats  # channel, row
    means: Floats  # by channel; NaN for one with too few values
    resolutions: Floats  # by channel


def find_stares(
    samples: Samples, segment_s: float, min_coverage: float, losses: Losses
) -> tuple[list[Stare], Ints]:
    """The segments that have enough rows, and the times at which slews began."""
    samples = timing.merge_turns(_in_order(samples, losses))
    if len(samples) < 2:
        losses.add("short", "segments", len(samples))
        return [], np.empty(0, int)
    time_us = samples.time_us
    elevation_deg, azimuth_deg = cuts.above_horizon(samples.elevation_deg, samples.azimuth_deg)
    pointing = cuts.find_slews(time_us, elevation_deg, azimuth_deg)
    losses.add("", "slews", len(pointing.slew_starts_us))
    values, resolutions, causes = _screened(samples, losses)
    causes["slew"] = causes["slew"] | pointing.moving
    causes["no_elevation"] = np.isnan(elevation_deg)
    causes["low_elevation"] = elevation_deg < LOWEST_ELEVATION_DEG
    cause = np.select(list(causes.values()), range(1, len(causes) + 1), 0)
    names = ["", *causes, "other_pointing"]
    values = timing.without_delays(time_us, values, cause == 0)

    stares, segment_us = [], round(segment_s * 1e6)
    edges = np.flatnonzero(np.diff(time_us // segment_us)) + 1
    for start, stop in pairwise([0, *edges.tolist(), len(time_us)]):
        start_us = int(time_us[start]) // segment_us * segment_us
        cadence_s, seen_s = _time_seen(time_us[start:stop], start_us, segment_us)
        rows = start + np.flatnonzero(cause[start:stop] == 0)
        if len(rows):
            elsewhere = _off_main_view(elevation_deg[rows], azimuth_deg[rows])
            cause[rows[elsewhere]], rows = len(names) - 1, rows[~elsewhere]
        row_s = seen_s / (stop - start)
        if len(rows) < stop - start:
            for name, count in zip(names[1:], np.bincount(cause[start:stop])[1:], strict=False):
                losses.add(name, "rows", count, count * row_s)
        min_rows = max(MIN_ROWS, min_coverage * segment_s / cadence_s)
        kept = values.take(rows, axis=1)
        present = np.isfinite(kept).sum(axis=1)
        live = present >= max(_CHANNEL_SHARE * present.max(), min_rows)
        if not live.any():
            losses.add("short", "segments", len(rows) > 0, len(rows) * row_s)
            continue
        stares.append(
            Stare(
                start_us=start_us,
                duration_s=len(rows) * row_s,
                min_rows=min_rows,
                elevation_deg=float(elevation_deg[rows].mean(dtype=float)),
                azimuth_deg=float(azimuth_deg[rows[len(rows) // 2]]),
                time_us=time_us[rows],
                pointing=pointing.stare[rows],
                values=kept,
                means=np.nansum(kept, axis=1, dtype=float) / np.where(live, present, np.nan),
                resolutions=resolutions,
            )
        )
    gaps = np.diff(time_us) > GAP_CADENCES * median_interval_us(time_us)
    losses.add("", "gaps", np.count_nonzero(gaps))
    return stares, pointing.slew_starts_us


def _in_order(samples: Samples, losses: Losses) -> Samples:
    """One row for each time. If two rows differ, neither can be trusted."""
    if (np.diff(samples.time_us) > 0).all():
        return samples
    # Of two copies, the one with a flag comes first and is kept.
    samples = samples.rows(np.lexsort((-samples.flags.astype(int), samples.time_us)))
    repeated = np.append(False, np.diff(samples.time_us) == 0)
    number = np.cumsum(~repeated) - 1
    firsts = np.flatnonzero(~repeated)
    differs = (np.abs(samples.values - samples.values[firsts[number]]) > 0).any(axis=1)
    conflicting = np.bincount(number, differs)[number] > 0
    losses.add("conflicting", "rows", np.count_nonzero(conflicting))
    losses.add("duplicate", "rows", np.count_nonzero(repeated & ~conflicting))
    # A value that any copy lacks was flagged there.
    lacking = np.logical_or.reduceat(np.isnan(samples.values), firsts)
    single = replace(samples.rows(firsts), values=np.where(lacking, np.nan, samples.values[firsts]))
    return single.rows(~conflicting[firsts])


def _screened(samples: Samples, losses: Losses) -> tuple[Floats, Floats, dict[str, Bools]]:
    """Values by channel with NaN for bad ones, their resolutions, and the rows to cut by cause."""
    values = samples.values.T.astype(np.float32, order="C")
    missing = np.isnan(values).all(axis=0)
    low, high = _WATER_MM if samples.bands[0].is_water else _BRIGHTNESS_K
    impossible = (values <= low) | (values > high)
    values[impossible] = np.nan
    no_value = np.isnan(values).all(axis=0)
    resolutions, filled = np.zeros(len(values)), np.zeros(values.shape, bool)
    for channel, column in enumerate(values):
        known = np.isfinite(column)
        rows = slice(None) if known.all() else known
        resolutions[channel] = cuts.resolution(column[rows])
        filled[channel, rows] = cuts.find_fills(
            samples.time_us[rows], column[rows], resolutions[channel]
        )
    # A short fill may show in only the noisier channels, but it was drawn in all of them.
    filled |= filled.sum(axis=0) > np.isfinite(values).sum(axis=0) / 2
    values[filled] = np.nan
    empty = np.asarray(np.isnan(values).all(axis=0))
    causes = {name: samples.flags == flag for flag, name in FLAG_CAUSES.items()}
    causes |= {"missing": missing, "impossible": no_value, "filled": empty}
    losses.add("filled", "gaps", len(cuts.runs(empty & ~no_value)[0]))
    losses.add("filled", "values", np.count_nonzero(filled & ~empty))
    losses.add("impossible", "values", np.count_nonzero(impossible & ~empty))
    return values, resolutions, causes


def _time_seen(time_us: Ints, start_us: int, segment_us: int) -> tuple[float, float]:
    """A segment's cadence, and its length less its long gaps, in seconds."""
    if len(time_us) < 2:
        return segment_us / 1e6, 0.0
    edges_us = np.concatenate([[start_us], time_us, [start_us + segment_us]])
    waits_s = (edges_us[1:] - edges_us[:-1]) / 1e6
    cadence_s = median_interval_us(time_us) / 1e6
    long = waits_s > max(_CALIBRATION_S, GAP_CADENCES * cadence_s)
    return cadence_s, float(waits_s[~long].sum())


def _off_main_view(elevation_deg: Floats, azimuth_deg: Floats) -> Bools:
    """Rows that look elsewhere than most do. Azimuth matters little near the zenith."""
    if np.ptp(elevation_deg) < SAME_VIEW_DEG and not np.ptp(azimuth_deg) >= SAME_VIEW_DEG:
        return np.zeros(len(elevation_deg), bool)
    # Directions as points on a map that has the zenith at its centre.
    places = (90 - elevation_deg) * np.exp(1j * np.radians(np.nan_to_num(azimuth_deg)))
    candidates = places[:: max(1, len(places) // 32), None]
    near = np.abs(places - candidates) < SAME_VIEW_DEG
    return np.asarray(~near[near.sum(axis=1).argmax()])
