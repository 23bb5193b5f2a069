"""What is kept of each segment: enough to join it to its neighbours, without its samples."""

from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Columns, Floats, Ints
from wetsky.kinds.phase.reduce.band_power import N_OCTAVES


@dataclass(frozen=True)
class Shapes(Columns):
    """For each segment of a time series, its quadratic, its two ends and its spectrum."""

    first_um: Floats  # the first sample as logged, and so perhaps wrapped
    n_samples: Floats
    centre_s: Floats  # the samples' mean time, since the segment's start
    spread_s: Floats  # the rms of their times about that
    # The quadratic in orthogonal parts. The path is counted from the first sample's.
    mean_um: Floats
    slope_um_per_s: Floats
    curve_um_per_s2: Floats  # the coefficient of time squared
    first_s: Floats
    last_s: Floats
    rise_um: Floats  # from the first sample to the last, unwrapped and mended
    mended_um: Floats  # the sum of the instrument's steps that were taken out of that
    turn_um: Floats  # infinite for a log of path
    step_um: Floats  # the usual change from one sample to the next
    n_slots: Floats  # the samples that it would hold with no gaps
    level_um2: Floats  # of its spectrum: see `pooled_spectra`
    exponent: Floats
    wind_mps: Floats
    wind_low_mps: Floats
    wind_high_mps: Floats
    octaves_um2: Floats  # segment, octave: see `band_power`

    def packed(self) -> "PackedShapes":
        first_um, *others = vars(self).values()
        return PackedShapes(first_um, np.column_stack(others).T.astype(np.float32, order="C"))


@dataclass(frozen=True)
class PackedShapes:
    """Two arrays in place of many, as ten years of days must load quickly and in little memory."""

    first_um: Floats  # a logger's offset can be too large for single precision
    others: Floats  # (number, segment), with the octaves last

    def unpacked(self) -> Shapes:
        return Shapes(self.first_um, *self.others[:-N_OCTAVES], self.others[-N_OCTAVES:].T)  # type: ignore[call-arg]


@dataclass(frozen=True)
class PhaseSegments(Columns):
    """The segments that passed the cuts, in time order."""

    time_us: Ints
    rms_um: Floats
    shapes: PackedShapes | None  # None for a log of rms values, and where there are no segments
    jumped_step_um: Floats  # the usual step of each segment that was cut for a jump


NO_SEGMENTS = PhaseSegments(np.empty(0, np.int64), np.empty(0), None, np.empty(0))


def join_segments(parts: list[PhaseSegments]) -> PhaseSegments:
    """All the parts as one, in time order."""
    parts = [NO_SEGMENTS, *parts]
    time_us = np.concatenate([part.time_us for part in parts])
    order = np.argsort(time_us, kind="stable") if (np.diff(time_us) < 0).any() else slice(None)

    def joined(arrays: list[Floats]) -> Floats:
        return np.concatenate(arrays, axis=-1)[..., order]

    shapes = None
    if shaped := [part.shapes for part in parts if part.shapes]:
        shapes = PackedShapes(
            joined([each.first_um for each in shaped]), joined([each.others for each in shaped])
        )
    jumped_step_um = np.concatenate([part.jumped_step_um for part in parts])
    return PhaseSegments(
        time_us[order], joined([part.rms_um for part in parts]), shapes, jumped_step_um
    )
