"""Unwrapping, and the faults of a phase monitor.

Arrays hold one segment to a row, padded with NaN. Each fault is judged against the segment's own
weather, or against the length of a turn, so a storm is not a fault.
"""

from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Bools, Floats

STUCK_RUN = 20  # samples; the shortest that can count
STUCK_CHANCE = 1e-9  # that rounding alone would repeat a value so often
JUMP_FACTOR = 10  # times the rms step nearby
_NEARBY = 10  # steps on each side


@dataclass(frozen=True)
class Steps:
    """The changes from one sample to the next, with whole turns and steady drift taken out."""

    size_um: Floats
    turns: Floats  # the size in turns; 0 where the log needed no unwrapping
    ticks: Floats  # the interval over the cadence: above 1 across a gap
    usual_um: Floats  # for each segment: the rms over one tick, from the bulk of its steps
    turn_um: Floats  # for each segment; infinite where the log needed no unwrapping


def row_quantile(values: Floats, quantile: float) -> Floats:
    """A quantile of each row that ignores NaN, and is far quicker than numpy's."""
    rank = (quantile * (np.isfinite(values).sum(axis=1, keepdims=True) - 1)).astype(int)
    return np.take_along_axis(np.sort(values), rank, axis=1)[:, 0]


def unwrapped_steps(time_s: Floats, value_um: Floats, turn_um: Floats, cadence_s: float) -> Steps:
    """Unwrap by the shortest way round, after allowing for the satellite's motion."""
    ticks = np.diff(time_s) / cadence_s
    raw_um = np.diff(value_um)
    # A record that spans more than a turn was unwrapped by its logger.
    span_um = np.nanmax(value_um, axis=1) - np.nanmin(value_um, axis=1)
    turn_um = np.where(span_um > turn_um * 1.001, np.inf, turn_um)
    finite_turn_um = np.where(np.isfinite(turn_um), turn_um, 0)[:, None]

    def wrapped(step_um: Floats) -> Floats:
        return np.asarray(step_um - finite_turn_um * np.round(step_um / turn_um[:, None]))

    drift_um = row_quantile(wrapped(raw_um) / np.maximum(ticks, 1), 0.5)[:, None]
    size_um = wrapped(raw_um - drift_um * ticks)
    ticks = np.maximum(ticks, 1)
    usual_um = row_quantile(_per_tick(size_um, ticks), 0.9) / 1.645
    return Steps(size_um, np.abs(size_um) / turn_um[:, None], ticks, usual_um, turn_um)


def _per_tick(size_um: Floats, ticks: Floats) -> Floats:
    """Turbulence grows no faster than the interval to the power 5/6."""
    scaled_um, gaps = np.abs(size_um), ticks > 1
    scaled_um[gaps] /= ticks[gaps] ** (5 / 6)
    return scaled_um


def stuck_samples(values: Floats) -> Bools:
    """Samples in a run of one value that is too long to come from rounding."""
    stuck = np.zeros(values.shape, bool)
    same = values[:, 1:] == values[:, :-1]
    for row in np.flatnonzero(same.sum(axis=1) >= STUCK_RUN - 1):
        starts = np.flatnonzero(np.append(True, ~same[row]) & np.isfinite(values[row]))
        lengths = np.diff(starts, append=np.isfinite(values[row]).sum())
        usual = lengths[lengths <= 3 * np.median(lengths) + 3] if len(lengths) > 3 else np.ones(1)
        repeats = max(1 - 1 / usual.mean(), 0.01)
        # A smooth record lingers at its turning points, so allow runs three times as long.
        limit = max(STUCK_RUN, 3 * np.log(STUCK_CHANCE) / np.log(repeats))
        stuck[row, : lengths.sum()] = np.repeat(lengths >= limit, lengths)
    return stuck


def lost_lock(steps: Steps) -> Bools:
    """Segments where the phase goes at random, so that half its steps pass a quarter turn."""
    return np.asarray(((steps.turns > 0.25) & (steps.ticks < 1.5)).sum(axis=1) >= 3)


def jumped(steps: Steps, rms_um: Floats) -> Bools:
    """Segments with a step far beyond those around it, and large enough to move the rms."""
    size_um, usual_um = _per_tick(steps.size_um, steps.ticks), steps.usual_um
    faulty = np.zeros(len(rms_um), bool)
    for index in np.flatnonzero(size_um > JUMP_FACTOR * usual_um[:, None]):
        row, column = divmod(index, size_um.shape[1])
        if faulty[row] or abs(steps.size_um[row, column]) < rms_um[row] / 2:
            continue
        # A squall is rough all through, where a fault is one step, or one step out and back.
        nearby_um = size_um[row, max(column - _NEARBY, 0) : column + _NEARBY + 1]
        others_um = np.sort(nearby_um[np.isfinite(nearby_um)])[:-2]
        # In a coarsely rounded record the least change is no jump.
        rounding_um = _rounding_um(steps.size_um[row]) if not usual_um[row] else 0
        level_um = max(np.sqrt(np.mean(others_um**2)), rounding_um)
        faulty[row] = size_um[row, column] > JUMP_FACTOR * level_um
    return faulty


def _rounding_um(size_um: Floats) -> float:
    changes_um = np.abs(size_um[np.abs(size_um) > 0])
    return float(np.median(changes_um)) if len(changes_um) > 4 else 0.0


def unsafe_unwrap(steps: Steps, rms_um: Floats) -> Bools:
    """Segments where a whole turn could have slipped by between two samples."""
    across_gap_um = steps.usual_um * np.nanmax(steps.ticks, axis=1) ** (5 / 6)
    expected_um = np.minimum(across_gap_um, 2 * rms_um)
    return np.asarray((np.nanmax(steps.turns, axis=1) > 1 / 3) | (expected_um > steps.turn_um / 6))
