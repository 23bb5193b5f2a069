"""A season's series, from its days: what series.csv holds, and what the fit needs."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.clock import DAY_US
from wetsky.kinds.phase.debias import Debiased, debias
from wetsky.kinds.phase.durations import row_durations_us
from wetsky.kinds.phase.loss import AssumedWind
from wetsky.kinds.phase.reduce import PhaseSetup, as_rows, reduce_rows
from wetsky.kinds.phase.segments import Segments, join_segments
from wetsky.report.text import counted

_WORRYING_SHARE = 0.05  # losing the worst 5% of segments moves the 75% quartile to the 71%
_LEAN = 0.1  # in mean rank; with less, the cut segments are much like the rest


@dataclass(frozen=True)
class PhaseSeries:
    """One value for each segment, or for each row of an rms log; NaN where there is none."""

    time_us: Ints
    duration_us: Ints
    rms_um: Floats  # by the paper's recipe
    exponent: Floats
    wind_mps: Floats
    wind_low_mps: Floats
    wind_high_mps: Floats
    noise_um: Floats
    debiased_rms_um: Floats  # zero where noise left the variance negative
    debiased: Debiased | None  # None for a log of rms values


@dataclass(frozen=True)
class ReducedSeason:
    series: PhaseSeries
    cuts: dict[str, int]
    warnings: list[str]


def reduce_season(
    time_us: Ints, values: Floats, quantity: str, setup: PhaseSetup, wind: AssumedWind | None = None
) -> ReducedSeason:
    """The pipeline's reduction of finite values in any order. The series may be empty.

    `quantity` is "phase_deg", "path_um", "rms_deg" or "rms_um".
    """
    day = time_us // DAY_US
    order = np.argsort(day, kind="stable")
    days = np.split(order, np.flatnonzero(np.diff(day[order])) + 1)
    rows = (as_rows(time_us[each], values[each], quantity, setup) for each in days)
    return join_days((reduce_rows(each, quantity, setup) for each in rows), setup, wind)


def join_days(
    days: Iterable[tuple[Segments, dict[str, int]]], setup: PhaseSetup, wind: AssumedWind | None
) -> ReducedSeason:
    """Join what `reduce_rows` made of each day, and debias it. Only rms logs use the `wind`."""
    cuts, parts = Counter[str](), []
    for day_segments, day_cuts in days:
        parts.append(day_segments)
        cuts.update(day_cuts)
    segments = join_segments(parts)
    parts.clear()
    series = _series(segments, setup, wind)
    return ReducedSeason(series, dict(sorted(cuts.items())), _cut_warnings(cuts, segments))


def _series(segments: Segments, setup: PhaseSetup, wind: AssumedWind | None) -> PhaseSeries:
    time_us, rms_um = segments.time_us, segments.rms_um
    segment_us = round(setup.segment_s * 1e6)
    if segments.shapes is None:
        nothing = np.full(len(time_us), np.nan, np.float32)
        return PhaseSeries(
            time_us,
            row_durations_us(time_us, segment_us),
            rms_um,
            exponent=nothing,
            wind_mps=nothing,
            wind_low_mps=nothing,
            wind_high_mps=nothing,
            noise_um=nothing,
            debiased_rms_um=rms_um / np.sqrt(wind.kept.mean) if wind else nothing,
            debiased=None,
        )
    shapes = segments.shapes.unpacked()
    debiased = debias(time_us, rms_um, shapes, setup.segment_s, setup.geometry.baseline_m)
    return PhaseSeries(
        time_us,
        np.full(len(time_us), segment_us),
        rms_um,
        shapes.exponent,
        shapes.wind_mps,
        shapes.wind_low_mps,
        shapes.wind_high_mps,
        debiased.noise_um,
        np.sqrt(np.maximum(debiased.variance_um2, 0)),
        debiased,
    )


def _cut_warnings(cuts: Counter[str], segments: Segments) -> list[str]:
    """Say which way the quartiles lean, where a cut took enough segments to move them."""
    warnings = []
    n_kept = len(segments.time_us)
    n_lost = cuts["lost_lock_segments"] + cuts["unsafe_unwrap_segments"]
    n_jumped = cuts["phase_jump_segments"]
    if n_lost + n_jumped > _WORRYING_SHARE * (n_lost + n_jumped + n_kept):
        if n_lost >= n_jumped / 4:
            warnings.append(
                f"cut {counted(n_lost, 'segment')} that could not be unwrapped, against "
                f"{n_kept:,} kept; if bad weather was the cause, the quartiles are too low"
            )
        if n_jumped >= n_lost / 4 and segments.shapes:
            lean = _lean(segments.jumped_step_um, segments.shapes.unpacked().step_um)
            warnings.append(
                f"cut {counted(n_jumped, 'segment')} in which the phase jumped, against "
                f"{n_kept:,} kept; {lean}"
            )
    if cuts["conflicting_rows"]:
        warnings.append(
            f"cut {counted(cuts['conflicting_rows'], 'row')} that give different values for "
            "one time; check that all the logs are from one instrument and one clock"
        )
    return warnings


def _lean(cut_step_um: Floats, kept_step_um: Floats) -> str:
    """A jump leaves a segment's usual step as it was, so that still shows its weather."""
    ordered_um, cut_um = np.sort(kept_step_um), cut_step_um.astype(kept_step_um.dtype)
    places = [np.searchsorted(ordered_um, cut_um, side) for side in ("left", "right")]
    rank = np.mean(places) / len(ordered_um)
    if rank < 0.5 - _LEAN:
        return "they were calmer than the rest, so the quartiles are too high"
    if rank > 0.5 + _LEAN:
        return "they were rougher than the rest, so the quartiles are too low"
    return "their weather was much like the rest, so the quartiles should move little"
