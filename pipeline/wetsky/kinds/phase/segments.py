"""What is kept of each segment: enough to join it to its neighbours, without its samples."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from wetsky.arrays import Floats, Ints


@dataclass(frozen=True)
class Shapes:
    """For each segment of a time series, its quadratic, its two ends and its spectrum."""

    n_samples: Floats
    centre_s: Floats  # the samples' mean time, since the segment's start
    spread_s: Floats  # the rms of their times about that
    # The quadratic in orthogonal parts. The path is counted from the first sample's.
    mean_um: Floats
    slope_um_per_s: Floats
    curve_um_per_s2: Floats  # the coefficient of time squared
    first_s: Floats
    last_s: Floats
    first_um: Floats  # as logged, and so perhaps wrapped
    rise_um: Floats  # from the first sample to the last, unwrapped
    turn_um: Floats  # infinite for a log of path
    step_um: Floats  # the usual change from one sample to the next
    n_slots: Ints
    octaves_um2: Floats  # segment, octave: see `spectrum`
    exponent: Floats
    wind_mps: Floats
    wind_low_mps: Floats
    wind_high_mps: Floats

    def take(self, index: Ints) -> "Shapes":
        return Shapes(*(column[index] for column in vars(self).values()))


@dataclass(frozen=True)
class Segments:
    """The segments that passed the cuts, in time order."""

    time_us: Ints
    rms_um: Floats
    shapes: Shapes | None  # None for a log of rms values, and where there are no segments
    jumped_step_um: Floats  # the usual step of each segment that was cut for a jump


NO_SEGMENTS = Segments(np.empty(0, np.int64), np.empty(0), None, np.empty(0))


def join_segments(parts: list[Segments]) -> Segments:
    """All the parts as one, in time order."""

    def joined(records: list[Any], name: str) -> Any:
        return np.concatenate([getattr(record, name) for record in records])

    parts = [NO_SEGMENTS, *parts]
    time_us, rms_um = joined(parts, "time_us"), joined(parts, "rms_um")
    shapes = None
    if shaped := [part.shapes for part in parts if part.shapes]:
        shapes = Shapes(*(joined(shaped, field.name) for field in fields(Shapes)))
    if (np.diff(time_us) < 0).any():
        order = np.argsort(time_us, kind="stable")
        time_us, rms_um, shapes = time_us[order], rms_um[order], shapes and shapes.take(order)
    return Segments(time_us, rms_um, shapes, joined(parts, "jumped_step_um"))
