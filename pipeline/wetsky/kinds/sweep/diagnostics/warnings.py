"""Warnings that a season's files, or one file, may not measure the sky."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import special

from wetsky.arrays import Bools
from wetsky.errors import FaultText
from wetsky.kinds.sweep.file_record import CutFile, FileRecord
from wetsky.kinds.sweep.read.sweeps import SweepSetup
from wetsky.report.text import counted, three_figures

# No receiver is under 1 K or over 5,000 K, and a unit that is out by 1,000 takes any there.
_COLDEST_K, _HOTTEST_K = 1.0, 5000.0
_STRONGEST_MK2 = 1e7  # 3 K rms within a few degrees, which vapour does not reach
_MATTERS = 0.05  # of a file's power: half of what the debiased estimate allows itself
_FALSE_ALARM = 1e-8  # for each test of the feeds, of which a season makes tens of thousands
_POOLED_FILES = (1, 16, 256)  # runs of files show a dead feed under a sky too faint for one
_WEAK_GAIN = 0.3  # bands of one receiver see vapour more alike than this
_SHORTEST_RUN = 8  # files; a shorter run with no power may be a calm hour


class _Files:
    """Records in time order, and words for those that fail a test."""

    def __init__(self, records: Mapping[str, FileRecord]) -> None:
        self.names, self.records = list(records), list(records.values())
        self.health = [record.health for record in self.records]
        self.power_mk2 = np.array([record.power.power_mk2 for record in self.records])
        self.error_mk2 = np.array([record.power.error_mk2 for record in self.records])

    def those(self, failed: Bools) -> str:
        first = self.names[int(np.argmax(failed))]
        count = int(np.sum(failed))
        return first if count == 1 else f"{counted(count, 'file')}, the first being {first}"


def health_warnings(
    records: Mapping[str, FileRecord], setup: SweepSetup, cut_files: Sequence[CutFile] = ()
) -> list[str]:
    """For at least one record, by file name and in time order."""
    files = _Files(records)
    return [
        *_units(files),
        *_fill_values(files),
        *_cuts_that_follow_the_weather(files, cut_files),
        *_dead_feeds(files),
        *_dead_bands(files),
        *_mains(files, setup),
        *_interference_lines(files),
    ]


def _units(files: _Files) -> Iterator[str]:
    noise_k = np.array([health.noise_temperature_k for health in files.health])
    total_k = np.array([health.total_temperature_k for health in files.health])
    for failed, level, guess in (
        ((noise_k > _HOTTEST_K) | (files.power_mk2 > _STRONGEST_MK2), "high", "mK labelled K"),
        (total_k < _COLDEST_K, "low", "K labelled mK"),
    ):
        if failed.any():
            yield FaultText.of(
                f"{level} level",
                f"the level is implausibly {level} in {files.those(failed)}: the power is "
                f"{np.median(files.power_mk2[failed]):.3g} mK² and the noise that of a "
                f"{np.median(noise_k[failed]):.3g} K receiver; check the `unit` of `signal` "
                f"({guess}?)",
            )


def _fill_values(files: _Files) -> Iterator[str]:
    for masked, outcome in (
        (True, "it was taken for a fill value, and the cycles that hold it were cut"),
        (False, "it may be a fill value or a rail, and stays in the cycles that no cut removed"),
    ):
        fills = [health.fill for health in files.health]
        failed = np.array([fill is not None and fill.masked == masked for fill in fills])
        if failed.any():
            yield FaultText.of(
                f"fill, {masked=}",
                f"{fills[failed.argmax()]} in {files.those(failed)}; {outcome}. Declare a fill "
                "value as `missing_value` of `signal`",
            )


def _cuts_that_follow_the_weather(files: _Files, cut_files: Sequence[CutFile]) -> Iterator[str]:
    """Storms saturate a receiver, and only under a strong sky is every dead feed seen."""
    for cut, cause, consequence in (
        (
            "saturated_pointings",
            "saturated",
            "if bad weather saturated the receiver, the upper quartile is too low; "
            "saturated_fraction = 1 keeps them, with their power clipped",
        ),
        (
            "dead_feed_pointings",
            "having a dead feed",
            "under a quiet sky a dead feed can pass unseen and lower the quartiles, so `exclude` "
            "all files from the time of the fault",
        ),
    ):
        counts = {
            "pointing": sum(record.cuts[cut] for record in files.records),
            "whole file": sum(cut in file.causes for file in cut_files),
        }
        if lost := " and ".join(counted(n, what) for what, n in counts.items() if n):
            yield FaultText.of(cut, f"cut {lost} as {cause}; {consequence}")


def suspect_feeds(records: Sequence[FileRecord]) -> Bools:
    """Of files in time order, those where one feed sees changes that the other misses."""
    return np.asarray(_one_feed_sees_more(records) | [each.health.levels_part for each in records])


def _dead_feeds(files: _Files) -> Iterator[str]:
    suspect = suspect_feeds(files.records)
    if suspect.any():
        yield FaultText.of(
            "dead feed",
            f"a feed may be dead in {files.those(suspect)}: one sees changes that the other "
            "misses. Unless that is a line in its own receiver, the power is too low; `exclude` "
            "those files",
        )
        return
    # A quarter of the season is enough to set a quartile.
    run = max(len(files.names) // 4, min(len(files.names), _SHORTEST_RUN))
    scores = np.append(0, np.cumsum(files.power_mk2 / np.maximum(files.error_mk2, 1e-30)))
    empty = scores[run:] - scores[:-run] < 3 * math.sqrt(run)
    if empty.any():
        unproven = np.convolve(empty, np.ones(run)) > 0.5
        yield FaultText.of(
            "no shared signal",
            f"the feeds share no signal in {files.those(unproven)}, so the data cannot tell a "
            "quiet sky from a dead feed",
        )


def _one_feed_sees_more(records: Sequence[FileRecord]) -> Bools:
    """Files where one feed sees over twice the sky that the other does, or that they share.

    A one-sided t test of the difference, for single files and then for runs of the faint ones.
    """
    columns = np.array([record.health.feed_sky_mk2 for record in records])
    columns[:, 3] **= 2  # variances add over a run
    # A line that both share can set the feeds apart too, and has a warning of its own.
    lines_mk2 = np.abs([record.health.line_mk2 for record in records])
    n_cycles = np.array([record.n_cycles for record in records])
    unproven = np.flatnonzero(columns[:, 2] < 5 * np.sqrt(columns[:, 3]))
    suspect = np.zeros(len(records), bool)
    for size in _POOLED_FILES:
        members = unproven if size > 1 else np.arange(len(records))
        group = np.arange(len(members)) // size
        first, second, shared, variance = (np.bincount(group, each) for each in columns[members].T)
        strong, weak = np.maximum(first, second), np.minimum(first, second)
        # The errors come from steps between cycles, about half of which are independent.
        sigmas = -special.stdtrit(np.bincount(group, n_cycles[members]) / 2, _FALSE_ALARM)
        allowed = sigmas * np.sqrt(variance) + np.bincount(group, lines_mk2[members])
        clear = strong - shared > allowed
        suspect[members] |= (clear & (strong > 2 * np.maximum(shared, weak)))[group]
    return suspect


def _dead_bands(files: _Files) -> Iterator[str]:
    weakest = [health.weakest_channel for health in files.health]
    failed = np.array([each is not None and each[0] < _WEAK_GAIN for each in weakest])
    if failed.any() and (channel := weakest[failed.argmax()]):
        gain, feed, band = channel
        yield FaultText.of(
            "dead band",
            f"band {band} of feed {feed} (counting from 0) sees "
            f"{max(gain, 0):.0%} of the sky that the best channel sees, in "
            f"{files.those(failed)}. It may be dead, which lowers the power in quieter files too",
        )


def _mains(files: _Files, setup: SweepSetup) -> Iterator[str]:
    rates_hz = np.array([health.sample_rate_hz for health in files.health])
    over = setup.mains_hz + setup.mains_search_hz >= rates_hz / 2
    if setup.mains_hz and over.any():
        yield FaultText.of(
            "aliased mains",
            f"mains_hz = {setup.mains_hz:g} is at or over the Nyquist frequency, "
            f"{rates_hz[over][0] / 2:g} Hz, in {files.those(over)}. The line is aliased, and "
            "removing it there may leave power or take sky",
        )
    line_mk2 = np.array([record.mains_rms_mk for record in files.records]) ** 2
    matters = line_mk2 > _MATTERS * np.abs(files.power_mk2)
    aliased = matters & ~over & [health.mains_harmonic_aliased for health in files.health]
    if aliased.any():
        yield FaultText.of(
            "aliased harmonic",
            "the second or third harmonic of the mains is over the Nyquist frequency in "
            f"{files.those(aliased)}. It is not removed, and may add power",
        )
    at_edge = matters & [health.mains_at_edge for health in files.health]
    if at_edge.any():
        yield FaultText.of(
            "mains at edge",
            f"the mains fit is at the edge of its search, {setup.mains_hz:g} ± "
            f"{setup.mains_search_hz:g} Hz, in {files.those(at_edge)}. What is left of the line "
            "adds power; change `mains_hz` or `mains_search_hz`",
        )


def _interference_lines(files: _Files) -> Iterator[str]:
    added_mk2 = np.array([health.line_mk2 for health in files.health])
    failed = np.abs(added_mk2) > _MATTERS * np.abs(files.power_mk2)
    hertz = Counter(round(files.health[index].line_hz) for index in np.flatnonzero(failed))
    # Noise imitates a weak line in a few files, but each time at another frequency.
    repeated = max(hertz.values(), default=0) >= max(3, len(failed) / 100)
    if not repeated:
        failed &= np.abs(added_mk2) > 3 * files.error_mk2
    if failed.any():
        frequencies_hz = np.sort([files.health[index].line_hz for index in np.flatnonzero(failed)])
        yield FaultText.of(
            "stray line",
            f"a line at {frequencies_hz[len(frequencies_hz) // 2]:.1f} Hz that both feeds share "
            f"changes the power by about {three_figures(np.median(np.abs(added_mk2[failed])))} "
            f"mK² in {files.those(failed)}. If it is the mains or its alias, check `mains_hz`",
        )
