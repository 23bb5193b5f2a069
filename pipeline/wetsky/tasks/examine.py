"""Read a raw file as a run would, and say what was found."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from wetsky.arrays import Ints
from wetsky.errors import DataError, RawFileError
from wetsky.formats.phase_log import PhaseLog
from wetsky.formats.settings import AnySeason, PhaseSeason, SweepSeason
from wetsky.formats.soundings import read_soundings
from wetsky.formats.sweep_file import FORMAT, read_sweep_file
from wetsky.reduction import phase
from wetsky.reduction.clock import mjd_to_us
from wetsky.reduction.sweep_power import reduce_sweeps
from wetsky.tasks.raw_file import RawFile, stamp_of
from wetsky.tasks.steps.collect_phase import CollectPhase
from wetsky.tasks.steps.ingest_log import IngestLog
from wetsky.tasks.store import Store

_GAP_CADENCES = 3  # a longer wait between rows is a gap in coverage


@dataclass(frozen=True)
class Examination:
    kind: str
    facts: dict[str, Any]  # layout, columns, units and the like
    spans_us: list[tuple[int, int]]  # the times that it covers
    rows_kept: int  # rows of a log, cycles of a sweep file, or soundings
    dropped: dict[str, int]
    synthetic: bool = False
    cuts: dict[str, int] = field(default_factory=dict)  # of larger things than rows


def examine(path: Path, season: AnySeason) -> Examination:
    """Raises RawFileError if a run would reject the file."""
    try:
        return _sweeps(path, season) if isinstance(season, SweepSeason) else _log(path, season)
    except DataError as error:
        raise RawFileError(path, str(error)) from None


def examine_soundings(path: Path) -> Examination:
    found = read_soundings(path)
    times_us = [mjd_to_us(sounding.time_mjd) for sounding in found.soundings]
    facts = {
        "layout": found.layout,
        "stations": sorted({sounding.station for sounding in found.soundings}),
        "soundings": len(found.soundings),
        "levels": [len(sounding.height_m) for sounding in found.soundings],
    }
    return Examination("sounding", facts, [(t, t) for t in times_us], len(times_us), found.dropped)


def coverage(spans_us: Sequence[tuple[int, int]]) -> tuple[int, int, float]:
    """The first and last time, and the fraction between them that the spans cover."""
    starts, ends = np.array(sorted(spans_us)).T
    reached = np.maximum.accumulate(ends)
    gaps_us = np.maximum(starts[1:] - reached[:-1], 0).sum()
    return int(starts[0]), int(reached[-1]), float(1 - gaps_us / max(reached[-1] - starts[0], 1))


def _sweeps(path: Path, season: SweepSeason) -> Examination:
    sweeps = read_sweep_file(path)
    record = reduce_sweeps(sweeps, season.setup)
    axes = ("pointings", "feeds", "bands", "cycles", "samples")
    facts = {
        "layout": FORMAT,
        "shape": dict(zip(axes, sweeps.signal_mk.shape, strict=True)),
        "unit": "read as mK",
        "sample_rate_hz": sweeps.sample_rate_hz,
        "sweep_deg": float(np.ptp(sweeps.mirror_angle_deg)),
        "elevation_deg": record.elevation_deg,
        "mains_hz": None if np.isnan(record.mains_hz) else record.mains_hz,
        "power_mk2": record.power.power_mk2,
        "error_mk2": record.power.error_mk2,
    }
    cuts = {name: count for name, count in record.cuts.items() if count}
    dropped = {name: cuts.pop(name) for name in list(cuts) if name.endswith("_cycles")}
    spans_us = [(record.start_us, record.end_us)]
    return Examination("sweep", facts, spans_us, record.n_cycles, dropped, record.synthetic, cuts)


def _log(path: Path, season: PhaseSeason) -> Examination:
    log = PhaseLog(path, season.log_options)
    if fault := phase.conversion_fault(log.quantity, season.setup):
        raise DataError(fault)
    spans_us, n_rows = [], 0
    for chunk in log.chunks():
        spans_us += _spans_us(chunk.time_us)
        n_rows += len(chunk.time_us)
    facts = {key.replace(" ", "_"): value for key, value in log.description.items()}
    facts["quantity"] = log.quantity
    return Examination("phase", facts, spans_us, n_rows, dict(log.dropped), log.synthetic)


def _spans_us(time_us: Ints) -> list[tuple[int, int]]:
    times = np.unique(time_us)
    cadence_us = int(np.median(np.diff(times))) if len(times) > 1 else 0
    breaks = np.flatnonzero(np.diff(times) > _GAP_CADENCES * cadence_us)
    starts, ends = times[np.append(0, breaks + 1)], times[np.append(breaks, -1)] + cadence_us
    return list(zip(starts.tolist(), ends.tolist(), strict=True))


def with_segments(found: Examination, path: Path, season: PhaseSeason) -> Examination:
    """Add what the reduction would make of this log alone, by way of a passing store."""
    raw = RawFile(path.name, path, stamp_of(path.stat()), digest="")
    cuts: Counter[str] = Counter()
    n_segments = 0
    with TemporaryDirectory() as folder:
        store = Store(Path(folder) / "products")
        with store.in_use():
            ingest = IngestLog(raw, season.log_options)
            store.put(ingest.key, ingest.read(store))
            for day in CollectPhase("", {raw.name: ingest}, season.setup, False).later_needs(store):
                segments, day_cuts = day.make(store)
                n_segments += len(segments.time_us)
                cuts.update(day_cuts)
    rows = {name: count for name, count in cuts.items() if count and name.endswith("_rows")}
    return replace(
        found,
        facts=found.facts | {"segments_kept": n_segments},
        rows_kept=found.rows_kept - sum(rows.values()),
        dropped=found.dropped | rows,
        cuts={name: count for name, count in cuts.items() if count and name not in rows},
    )
