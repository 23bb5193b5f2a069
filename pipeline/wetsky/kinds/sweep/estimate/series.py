"""A season's reduced files as one series."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from wetsky.arrays import Bools, Floats, Ints
from wetsky.clock import DAY_US
from wetsky.formats.synthetic import mixture_warnings
from wetsky.kinds.sweep.diagnostics.warnings import health_warnings, suspect_feeds
from wetsky.kinds.sweep.estimate.angular_spectrum import AngularSpectrum, mean_spectrum
from wetsky.kinds.sweep.estimate.correction import DOMINANCE, Correction, measure_correction
from wetsky.kinds.sweep.file_record import CutFile, FileRecord
from wetsky.kinds.sweep.read.sweeps import SweepSetup
from wetsky.kinds.sweep.reduce.cuts import overlapping
from wetsky.report.records import Collected
from wetsky.report.text import counted
from wetsky.stats.spans import in_seconds
from wetsky.store.raw_file import Rejected
from wetsky.store.step import Intake, no_usable_data, sort_out

_OVERLAP_SLACK_US = 1_000_000  # start times may be rounded to the second
_CADENCE_FILES = 15  # a new spacing counts once it has lasted for over half as many
_FILES_FOR_SCATTER = 10  # strong ones, which measure it to about a tenth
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
    n_suspect_feeds: int = 0  # files in which a feed may be dead


@dataclass(frozen=True)
class SweepFiles(Intake):
    """The series is made with the list of files, as loading 20,000 records takes a second."""

    collected: Collected[SweepSeries] | None


def list_files(
    results: Mapping[str, FileRecord | Rejected], setup: SweepSetup, synthetic: bool
) -> SweepFiles:
    records, rejected = sort_out(results)
    spans_s = {name: [in_seconds((each.start_us, each.end_us))] for name, each in records.items()}
    cut_files = [file for name in rejected if isinstance(file := results[name], CutFile)]
    collected = _collect(records, rejected, cut_files, setup, synthetic) if records else None
    return SweepFiles(spans_s, rejected, collected)


def collect_series(season: str, files: SweepFiles) -> Collected[SweepSeries]:
    if not files.collected:
        raise no_usable_data(season, files.rejected)
    return files.collected


def _collect(
    records: Mapping[str, FileRecord],
    rejected: dict[str, str],
    cut_files: list[CutFile],
    setup: SweepSetup,
    synthetic: bool,
) -> Collected[SweepSeries]:
    names = sorted(records, key=lambda name: _precedence(records[name]))
    overlaps = overlapping_files([records[name] for name in names])
    used = {name: records[name] for name, cut in zip(names, overlaps, strict=True) if not cut}
    cuts = Counter(overlapping_files=len(names) - len(used))
    for record in used.values():
        cuts.update(record.cuts)

    warnings = []
    if overlaps.any():
        warnings.append(
            f"cut {counted(len(names) - len(used), 'file')} that overlap an earlier one in time, "
            f"the first being {names[overlaps.argmax()]}"
        )
    n_synthetic = sum(record.synthetic for record in used.values())
    warnings += health_warnings(used, setup, cut_files) + mixture_warnings(n_synthetic, len(used))
    series = sweep_series(list(used), list(used.values()))
    return Collected(
        series=series,
        time_us=series.time_us,
        duration_us=np.array([record.end_us - record.start_us for record in used.values()]),
        n_files=len(records) + len(rejected),
        rejected=rejected,
        cuts=dict(sorted(cuts.items())),
        warnings=warnings,
        synthetic=synthetic or n_synthetic > 0,
    )


def _precedence(record: FileRecord) -> tuple[int, int, float]:
    """Of files that start together, the one with most data is kept. Names decide nothing."""
    return record.start_us, -record.n_cycles, record.power.error_mk2


def overlapping_files(records: Sequence[FileRecord]) -> Bools:
    start_us, end_us = np.array([(record.start_us, record.end_us) for record in records]).T
    return overlapping(start_us, end_us - np.minimum(_OVERLAP_SLACK_US, (end_us - start_us) / 2))


def sweep_series(names: Sequence[str], records: Sequence[FileRecord]) -> SweepSeries:
    """The series of at least one file, given in time order."""
    power_mk2 = np.array([record.power.power_mk2 for record in records])
    error_mk2 = np.array([record.power.error_mk2 for record in records])
    scatter_mk2 = np.array([record.power.scatter_mk2 for record in records])
    offsets_mk = np.array([record.offset_mk for record in records], dtype=float)
    start_us, end_us = np.array([(record.start_us, record.end_us) for record in records]).T
    n_cycles = np.array([record.n_cycles for record in records])
    correction = measure_correction(
        power_mk2,
        error_mk2,
        offsets_mk,
        offset_noise_mk2=np.array([record.health.noise_mk2 for record in records]) / n_cycles,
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
        n_suspect_feeds=int(suspect_feeds(records).sum()),
        sky_scatter=_sky_scatter(power_mk2, error_mk2, scatter_mk2),
    )


def _sky_scatter(power_mk2: Floats, error_mk2: Floats, scatter_mk2: Floats) -> float:
    """√⟨(scatter² − error²) / power²⟩: the sample variance of a file's few patches of sky."""
    strong = power_mk2 > DOMINANCE * error_mk2
    variances = (scatter_mk2**2 - error_mk2**2)[strong] / power_mk2[strong] ** 2
    return math.sqrt(max(variances.mean(), 0)) if strong.sum() >= _FILES_FOR_SCATTER else 0.0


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
