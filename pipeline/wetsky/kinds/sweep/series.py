"""A season of sweep files as one series."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from wetsky.arrays import Bools, Floats, Ints
from wetsky.clock import DAY_US
from wetsky.kinds.sweep.correction import DOMINANCE, Correction, measure_correction
from wetsky.kinds.sweep.health import doubtful_feeds
from wetsky.kinds.sweep.reduce import FileRecord
from wetsky.kinds.sweep.spectrum import AngularSpectrum, mean_spectrum

_OVERLAP_SLACK_US = 1_000_000  # start times may be rounded to the second
_CADENCE_FILES = 15  # a new spacing counts once it has lasted for over half as many
_FILES_FOR_SCATTER = 10  # loud ones, which measure it to about a tenth
_SAME_CADENCE = 1.2  # ragged times and a cut pointing change a file's time by less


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
    weight_us: Floats  # the time that the file stands for
    n_cycles: Ints
    correction: Correction | None  # as measured
    sky_scatter: float  # of a file's power about the weather's, as a fraction; 0 if unknown
    n_doubtful_feeds: int = 0  # files in which a feed may be dead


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
    start_us, end_us = np.array([(record.start_us, record.end_us) for record in records]).T
    n_cycles = np.array([record.n_cycles for record in records])
    correction = measure_correction(
        power_mk2,
        error_mk2,
        offsets_mk,
        offset_noise_mk2=np.array([record.checks.noise_mk2 for record in records]) / n_cycles,
        n_pointings=np.array([record.n_pointings for record in records]),
        duration_us=end_us - start_us,
    )
    return SweepSeries(
        time_us=start_us,
        file=list(names),
        power_mk2=power_mk2,
        error_mk2=error_mk2,
        elevation_deg=np.array([record.elevation_deg for record in records]),
        mains_hz=np.array([record.mains_hz for record in records]),
        mains_rms_mk=np.array([record.mains_rms_mk for record in records]),
        offset_rms_mk=np.sqrt((offsets_mk**2).sum(axis=-1).mean(axis=(1, 2))),
        spectrum=mean_spectrum(np.array([r.power.mode_covariance_mk2 for r in records])),
        weight_us=time_weights_us(start_us, end_us - start_us),
        n_cycles=n_cycles,
        correction=correction,
        n_doubtful_feeds=int(doubtful_feeds(records).sum()),
        sky_scatter=_sky_scatter(
            power_mk2, error_mk2, np.array([record.power.scatter_mk2 for record in records])
        ),
    )


def _sky_scatter(power_mk2: Floats, error_mk2: Floats, scatter_mk2: Floats) -> float:
    """A file sees only so many patches of sky. Its pointings show how much that matters."""
    loud = power_mk2 > DOMINANCE * error_mk2
    variances = (scatter_mk2**2 - error_mk2**2)[loud] / power_mk2[loud] ** 2
    return math.sqrt(max(variances.mean(), 0)) if loud.sum() >= _FILES_FOR_SCATTER else 0.0


def time_weights_us(start_us: Ints, duration_us: Ints) -> Floats:
    """The time that each file stands for: its length, and the usual pause between files there.

    So a month of hourly files counts as much as a month of continuous ones. An outage is no usual
    pause, and counts for nothing.
    """
    pauses_us = np.maximum(np.diff(start_us) - duration_us[:-1], 0).astype(float)
    if len(pauses_us) > _CADENCE_FILES:
        usual_us = ndimage.median_filter(pauses_us, _CADENCE_FILES, mode="mirror")
        usual_us = np.append(usual_us, usual_us[-1])
    else:
        usual_us = np.median(pauses_us) if len(pauses_us) else 0.0
    weights_us = duration_us + np.minimum(usual_us, DAY_US)
    typical_us = np.median(weights_us)
    alike = np.abs(np.log(weights_us / typical_us)) < math.log(_SAME_CADENCE)
    return np.asarray(np.where(alike, typical_us, weights_us))
