"""A season of sweep files as one series, and the correction measured from it (§3.2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Bools, Floats, Ints
from wetsky.kinds.sweep.reduce import FileRecord
from wetsky.kinds.sweep.spectrum import AngularSpectrum, mean_spectrum

# The atmosphere dominates a file when its power is this many times the noise and the offset.
DOMINANCE = 10
_OVERLAP_SLACK_US = 1_000_000


@dataclass(frozen=True)
class SweepSeries:
    """One entry for each file, in time order."""

    time_us: Ints
    file: list[str]
    power_mk2: Floats
    error_mk2: Floats
    elevation_deg: Floats
    mains_hz: Floats
    mains_rms_mk: Floats
    offset_rms_mk: Floats
    spectrum: AngularSpectrum  # the season's mean
    measured_correction: float | None
    n_dominated: int  # files behind the measured correction


def overlapping_files(records: Sequence[FileRecord]) -> Bools:
    """Of files in time order, those that start before an earlier one has ended."""
    overlapping = np.ones(len(records), bool)
    free_from_us = -math.inf
    for index, record in enumerate(records):
        if record.start_us >= free_from_us:
            overlapping[index] = False
            duration_us = record.end_us - record.start_us
            free_from_us = record.end_us - min(_OVERLAP_SLACK_US, duration_us / 2)
    return overlapping


def sweep_series(names: Sequence[str], records: Sequence[FileRecord]) -> SweepSeries:
    """The series of at least one file, given in time order."""
    power_mk2 = np.array([record.power.power_mk2 for record in records])
    error_mk2 = np.array([record.power.error_mk2 for record in records])
    offsets_mk = np.array([record.offset_mk for record in records], dtype=float)
    correction, n_dominated = measure_correction(power_mk2, error_mk2, offsets_mk)
    return SweepSeries(
        time_us=np.array([record.start_us for record in records]),
        file=list(names),
        power_mk2=power_mk2,
        error_mk2=error_mk2,
        elevation_deg=np.array([record.elevation_deg for record in records]),
        mains_hz=np.array([record.mains_hz for record in records]),
        mains_rms_mk=np.array([record.mains_rms_mk for record in records]),
        offset_rms_mk=np.sqrt((offsets_mk**2).sum(axis=-1).mean(axis=(1, 2))),
        spectrum=mean_spectrum(np.array([r.power.mode_covariance_mk2 for r in records])),
        measured_correction=correction,
        n_dominated=n_dominated,
    )


def measure_correction(
    power_mk2: Floats, error_mk2: Floats, offsets_mk: Floats
) -> tuple[float | None, int]:
    """Power without the offset subtraction over power with it, and how many files said so.

    `offsets_mk` is what was subtracted: (file, feed, direction, mode). It holds the instrument's
    offset and a share of sky. The other files, weighted to the quiet ones, tell the two apart.
    """
    level_mk2 = np.maximum(power_mk2, error_mk2)
    # Files of like weather get like weights: one file's power says little about its weather.
    weights = 1 / (level_mk2 + np.median(level_mk2) + 1e-6 * level_mk2.max() + 1e-30)
    # The sky left in the others' mean adds to the subtracted power as this much power would.
    stray_mk2 = np.zeros_like(weights)
    sky_mk = offsets_mk
    if len(weights) > 1:
        others = _of_the_others(weights)
        stray_mk2 = _of_the_others(weights**2 * level_mk2) / others**2
        sky_mk = offsets_mk - (_of_the_others((offsets_mk.T * weights).T).T / others).T

    subtracted_mk2 = (sky_mk[:, 0] * sky_mk[:, 1]).sum(axis=-1).mean(axis=-1)
    # Both feeds see one sky, so what differs between them is instrument.
    mismatch_mk2 = ((sky_mk[:, 0] - sky_mk[:, 1]) ** 2).sum(axis=-1).mean(axis=-1) / 2
    # Choosing by what is left would favour the files that lost least, but a lone file's
    # offset cannot be trusted to be sky.
    sky_mk2 = power_mk2 + subtracted_mk2 * (len(weights) > 2)
    dominated = (power_mk2 > DOMINANCE * error_mk2) & (sky_mk2 > 2 * DOMINANCE * mismatch_mk2)
    if not dominated.any():
        return None, 0
    lost = subtracted_mk2[dominated].sum() / (power_mk2 + stray_mk2)[dominated].sum()
    return float(1 + lost), int(dominated.sum())


def _of_the_others(values: Floats) -> Floats:
    return np.asarray(values.sum(axis=0) - values)
