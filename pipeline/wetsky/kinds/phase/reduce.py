"""From a day of phase or path samples to the rms of each segment (§4.1).

Segments lie on the UTC clock and each is unwrapped alone, so a result depends on its own day's
samples and on nothing else: not on the files that held them, nor on their order.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Bools, Floats, Ints
from wetsky.kinds.phase import cuts as phase_quality
from wetsky.kinds.phase.structure import fit_structure

LIGHT_UM_GHZ = 299_792.458
MIN_SAMPLES = 10  # in a segment; the quadratic takes three
SAME_VALUE_UM = 1.0  # two copies of a row may be rounded differently


@dataclass(frozen=True)
class PhaseSetup:
    beacon_ghz: float | None = 11.198
    baseline_m: float = 300.0
    segment_s: float = 600.0
    min_coverage: float = 0.8
    max_gap_s: float = 60.0

    @property
    def turn_um(self) -> float:
        """The path of one turn of phase; NaN without a beacon."""
        return LIGHT_UM_GHZ / self.beacon_ghz if self.beacon_ghz else np.nan


@dataclass(frozen=True)
class Rows:
    """Rows of a log, in any order."""

    time_us: Ints
    value_um: Floats
    from_phase: Bools  # and so known only to a whole turn

    def take(self, index: Ints | Bools) -> "Rows":
        return Rows(self.time_us[index], self.value_um[index], self.from_phase[index])


@dataclass(frozen=True)
class Segments:
    """The rms of each segment, and its structure function where that can be measured."""

    time_us: Ints
    rms_um: Floats
    exponent: Floats
    noise_um: Floats
    wind_mps: Floats


SEGMENT_CUTS = (
    "sparse_segments",
    "long_gap_segments",
    "stuck_segments",
    "lost_lock_segments",
    "unsafe_unwrap_segments",
    "phase_jump_segments",
)


def is_reduced(quantity: str) -> bool:
    return quantity.startswith("rms_")


def conversion_fault(quantity: str, setup: PhaseSetup) -> str | None:
    """Why a log of this quantity cannot be turned into path, if it cannot."""
    if quantity.endswith("_deg") and setup.beacon_ghz is None:
        return "it holds phase, which needs `beacon_ghz` to become path"
    return None


def as_rows(time_us: Ints, values: Floats, quantity: str, setup: PhaseSetup) -> Rows:
    """Rows in µm, from "phase_deg", "path_um", "rms_deg" or "rms_um"."""
    um_per_unit = setup.turn_um / 360 if quantity.endswith("_deg") else 1.0
    return Rows(time_us, values * um_per_unit, np.full(len(values), quantity == "phase_deg"))


def reduce_samples(rows: Rows, setup: PhaseSetup) -> tuple[Segments, dict[str, int]]:
    """Segments from a time series, and what each cut removed."""
    rows, cuts = _distinct_rows(rows, setup.turn_um)
    cuts.update(dict.fromkeys(SEGMENT_CUTS, 0))
    parts = [_unmeasured(np.empty(0, np.int64), np.empty(0))]
    for block in _blocks(rows, setup, cuts):
        parts.append(_reduce_block(block, setup, cuts))
    segments = join_segments(parts)
    return segments, dict(cuts)


def collect_rms(rows: Rows) -> tuple[Segments, dict[str, int]]:
    """Segments from a log that is already reduced, and what each cut removed."""
    rows, cuts = _distinct_rows(rows, np.nan)
    # No sky is perfectly still: this is a logger's word for "no value".
    positive = rows.value_um > 0
    cuts["non_positive_rows"] = int((~positive).sum())
    rows = rows.take(positive)
    stuck = phase_quality.stuck_samples(rows.value_um[None])[0]
    cuts["stuck_rows"] = int(stuck.sum())
    return _unmeasured(rows.time_us[~stuck], rows.value_um[~stuck]), dict(cuts)


def join_segments(parts: list[Segments]) -> Segments:
    """All the parts as one, in time order."""
    columns = [np.concatenate(column) for column in zip(*map(_columns, parts), strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Segments(*(column[order] for column in columns))


def _columns(segments: Segments) -> list[np.ndarray[tuple[int], np.dtype[np.generic]]]:
    return list(vars(segments).values())


def _unmeasured(time_us: Ints, rms_um: Floats) -> Segments:
    return Segments(time_us, rms_um, *np.full((3, len(rms_um)), np.nan))


def _distinct_rows(rows: Rows, turn_um: float) -> tuple[Rows, Counter[str]]:
    """One row for each time. Rows that disagree about a time all go, as none has a better claim."""
    cuts = Counter(repeated_rows=0, conflicting_rows=0)
    if (np.diff(rows.time_us) > 0).all():
        return rows, cuts
    rows = rows.take(np.lexsort((rows.from_phase, rows.value_um, rows.time_us)))
    _, first, copies = np.unique(rows.time_us, return_index=True, return_counts=True)
    apart_um = rows.value_um - np.repeat(rows.value_um[first], copies)
    if np.isfinite(turn_um):
        apart_um -= rows.from_phase * turn_um * np.round(apart_um / turn_um)
    agree = np.maximum.reduceat(np.abs(apart_um), first) <= SAME_VALUE_UM
    cuts["repeated_rows"] = int((copies[agree] - 1).sum())
    cuts["conflicting_rows"] = int(copies[~agree].sum())
    return rows.take(first[agree]), cuts


@dataclass(frozen=True)
class _Block:
    """Segments of one cadence, one to a row, packed to the left and padded with NaN."""

    start_us: Ints
    time_s: Floats  # since the segment's start
    value_um: Floats
    from_phase: Bools
    cadence_s: float


def _blocks(rows: Rows, setup: PhaseSetup, cuts: Counter[str]) -> Iterator[_Block]:
    """The segments that are full enough, grouped by cadence."""
    segment_us = round(setup.segment_s * 1e6)
    if not len(rows.time_us):
        return
    start_us = np.arange(
        rows.time_us[0] // segment_us * segment_us, rows.time_us[-1] + 1, segment_us
    )
    counts = np.diff(np.searchsorted(rows.time_us, start_us), append=len(rows.time_us))
    enough = counts >= MIN_SAMPLES
    cuts["sparse_segments"] += int(np.count_nonzero(counts[~enough]))
    if counts[~enough].any():
        rows = rows.take(np.repeat(enough, counts))
    start_us, counts = start_us[enough], counts[enough]
    if not len(counts):
        return
    present = np.arange(counts.max()) < counts[:, None]
    time_s, value_um = np.full((2, *present.shape), np.nan)
    time_s[present] = (rows.time_us - np.repeat(start_us, counts)) / 1e6
    value_um[present] = rows.value_um
    from_phase = np.logical_or.reduceat(rows.from_phase, np.cumsum(counts) - counts)

    intervals_s = np.diff(time_s)
    cadences_s = _cadences_s(intervals_s, counts - 1)
    full = counts * cadences_s >= setup.min_coverage * setup.segment_s * (1 - 1e-9)
    longest_s = np.nanmax(intervals_s, axis=1)
    bridged = longest_s - cadences_s <= np.maximum(setup.max_gap_s, cadences_s / 2)
    cuts["sparse_segments"] += int((~full).sum())
    cuts["long_gap_segments"] += int((full & ~bridged).sum())
    for cadence_s in np.unique(cadences_s[full & bridged]):
        chosen = full & bridged & (cadences_s == cadence_s)
        width = counts[chosen].max()
        yield _Block(
            start_us[chosen],
            time_s[chosen, :width],
            value_um[chosen, :width],
            from_phase[chosen],
            float(cadence_s),
        )


def _cadences_s(intervals_s: Floats, counts: Ints) -> Floats:
    """The day's cadence, except for a segment that keeps steadily to another."""
    own_s = phase_quality.row_quantile(intervals_s, 0.5)
    day_s = np.median(own_s)
    steady = (np.abs(intervals_s / own_s[:, None] - 1) < 0.25).sum(axis=1) >= 0.9 * counts
    differs = steady & (np.abs(own_s / day_s - 1) > 0.1)
    return np.asarray(np.where(differs, own_s, day_s))


def _reduce_block(block: _Block, setup: PhaseSetup, cuts: Counter[str]) -> Segments:
    turn_um = np.where(block.from_phase, setup.turn_um, np.inf)
    steps = phase_quality.unwrapped_steps(block.time_s, block.value_um, turn_um, block.cadence_s)
    path_um = np.cumulative_sum(steps.size_um, axis=1, include_initial=True)
    residual_um = _less_quadratic(block.time_s / setup.segment_s, path_um)
    rms_um = np.sqrt(np.mean(residual_um**2, axis=1, where=np.isfinite(residual_um)))

    kept = np.ones(len(rms_um), bool)
    for name, faulty in (
        ("stuck_segments", phase_quality.stuck_samples(block.value_um).any(axis=1)),
        ("lost_lock_segments", phase_quality.lost_lock(steps)),
        ("phase_jump_segments", phase_quality.jumped(steps, rms_um)),
        ("unsafe_unwrap_segments", phase_quality.unsafe_unwrap(steps, rms_um)),
    ):
        cuts[name] += int((faulty & kept).sum())
        kept &= ~faulty
    if not kept.any():
        return _unmeasured(block.start_us[kept], rms_um[kept])
    on_clock_um = _on_clock(block.time_s[kept] / block.cadence_s, residual_um[kept], setup, block)
    structure = fit_structure(on_clock_um, block.cadence_s, setup.baseline_m)
    return Segments(
        block.start_us[kept],
        rms_um[kept],
        structure.exponent,
        structure.noise_um,
        structure.wind_mps,
    )


def _less_quadratic(fraction: Floats, path_um: Floats) -> Floats:
    """Each row less its least-squares quadratic, fitted to the samples that exist."""
    present = np.isfinite(fraction)
    x = np.where(present, 2 * fraction - 1, 0)
    basis = (present.astype(float), x, x * x)
    normal = np.transpose([[np.vecdot(first, second) for first in basis] for second in basis])
    known_um = np.where(present, path_um, 0)
    moments = np.transpose([np.vecdot(term, known_um) for term in basis])
    constant, slope, curve = np.linalg.solve(normal, moments[..., None]).swapaxes(0, 1)
    return np.asarray(path_um - (constant + x * (slope + x * curve)))


def _on_clock(ticks: Floats, residual_um: Floats, setup: PhaseSetup, block: _Block) -> Floats:
    """The samples in evenly spaced slots, with NaN in the gaps."""
    n_slots = round(setup.segment_s / block.cadence_s)
    # Rounding each interval keeps a slightly fast or jittery clock from doubling up in a slot.
    intervals = np.round(np.diff(ticks))
    grid_um = np.full((len(ticks), n_slots), np.nan)
    grid_um[:, : ticks.shape[1]] = residual_um[:, :n_slots]
    for row in np.flatnonzero((intervals != 1).any(axis=1)):
        slots = np.floor(ticks[row, 0]) + np.cumulative_sum(intervals[row], include_initial=True)
        grid_um[row] = np.nan
        grid_um[row, slots[slots < n_slots].astype(int)] = residual_um[row, slots < n_slots]
    return grid_um
