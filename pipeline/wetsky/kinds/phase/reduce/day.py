"""From a day of phase or path samples to the rms and the shape of each segment (§4.1).

Segments lie on the UTC clock and each is unwrapped alone, so a result depends on its own day's
samples and on nothing else: not on the files that held them, nor on their order.
"""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.kinds.base.reduced import Day
from wetsky.kinds.phase.read.rows import MIN_SAMPLES, PhaseRows, is_rms
from wetsky.kinds.phase.reduce import band_power, cuts
from wetsky.kinds.phase.reduce.blocks import (
    Block,
    PathRows,
    cut_into_blocks,
    distinct_rows,
    on_clock,
)
from wetsky.kinds.phase.reduce.phase_steps import lasting_steps_um
from wetsky.kinds.phase.reduce.pooled_spectra import PooledSpectra, spectrum_level_um2
from wetsky.kinds.phase.reduce.segments import NO_SEGMENTS, PhaseSegments, Shapes, join_segments
from wetsky.kinds.phase.reduce.wind_fit import WindModel, fit_wind
from wetsky.physics.frozen_flow import SightLines

LIGHT_UM_GHZ = 299_792.458
_GLITCH_PASSES = 2  # one glitch can hide another near it
SERIES_CUTS = (
    "glitch_rows",
    "mended_steps",
    "sparse_segments",
    "long_gap_segments",
    "stuck_segments",
    "lost_lock_segments",
    "unsafe_unwrap_segments",
    "phase_jump_segments",
)


@dataclass(frozen=True)
class PhaseSetup:
    """The settings on which a day's reduction depends."""

    beacon_ghz: float | None = 11.198
    segment_s: float = 600.0
    min_coverage: float = 0.8
    max_gap_s: float = 60.0
    thresholds: cuts.Thresholds = field(default_factory=cuts.Thresholds)
    geometry: SightLines = field(default_factory=SightLines)
    wind_azimuth_deg: float | None = None

    @property
    def turn_um(self) -> float:
        """The path of one turn of phase; NaN without a beacon."""
        return LIGHT_UM_GHZ / self.beacon_ghz if self.beacon_ghz else np.nan

    def can_convert(self, quantity: str) -> bool:
        return bool(np.isfinite(self.um_per_unit(quantity)))

    def um_per_unit(self, quantity: str) -> float:
        return self.turn_um / 360 if quantity.endswith("_deg") else 1.0


@dataclass(frozen=True)
class PhaseDay(Day):
    spectra: list[PooledSpectra]  # for each cadence


def reduce_day(pieces: list[PhaseRows], setup: PhaseSetup) -> PhaseDay:
    """The segments of one UTC day's rows, and what each cut removed."""
    rows = PathRows.joined(
        [
            PathRows(
                piece.time_us,
                piece.values * setup.um_per_unit(piece.quantity),
                np.full(len(piece), piece.quantity == "phase_deg"),
            )
            for piece in pieces
        ]
    )
    rows, removed = distinct_rows(rows, setup.turn_um)
    if is_rms(pieces[0].quantity):
        return PhaseDay(_collect_rms(rows, setup, removed), dict(removed), [])
    removed.update(dict.fromkeys(SERIES_CUTS, 0))
    blocks = cut_into_blocks(rows, setup.segment_s, setup.min_coverage, setup.max_gap_s, removed)
    reduced = [_reduce_block(block, setup, removed) for block in blocks]
    return PhaseDay(
        join_segments([segments for segments, _ in reduced]),
        dict(removed),
        [pools for _, pools in reduced if pools],
    )


def _collect_rms(rows: PathRows, setup: PhaseSetup, removed: Counter[str]) -> PhaseSegments:
    # No sky is perfectly still: this is a logger's word for "no value".
    positive = rows.value_um > 0
    removed["non_positive_rows"] = int((~positive).sum())
    rows = rows.rows(positive)
    stuck = cuts.stuck_samples(rows.value_um[None], setup.thresholds.stuck_samples)[0]
    removed["stuck_rows"] = int(stuck.sum())
    return replace(NO_SEGMENTS, time_us=rows.time_us[~stuck], rms_um=rows.value_um[~stuck])


def _reduce_block(
    block: Block, setup: PhaseSetup, removed: Counter[str]
) -> tuple[PhaseSegments, PooledSpectra | None]:
    limits = setup.thresholds
    turn_um = np.where(block.from_phase, setup.turn_um, np.inf)
    steps = cuts.unwrapped_steps(block.time_s, block.value_um, turn_um, block.cadence_s)
    for _ in range(_GLITCH_PASSES):
        masked = cuts.glitches(steps, limits.glitch_factor)
        if not masked.any():
            break
        # Masking must leave enough for the quadratic; a segment that is all glitches has jumped.
        masked[(np.isfinite(block.time_s) & ~masked).sum(axis=1) < MIN_SAMPLES - 3] = False
        removed["glitch_rows"] += int(masked.sum())
        block = block.without(masked)
        steps = cuts.unwrapped_steps(block.time_s, block.value_um, turn_um, block.cadence_s)
    mended_um = lasting_steps_um(steps, limits.glitch_factor)
    mended = mended_um != 0
    path_um = np.cumulative_sum(steps.size_um - mended_um, axis=1, include_initial=True)
    fit = _fit_quadratics(block.time_s, path_um)

    kept = np.ones(len(path_um), bool)
    faults = {
        "stuck_segments": cuts.stuck_samples(block.value_um, limits.stuck_samples).any(axis=1),
        "lost_lock_segments": cuts.lost_lock(steps, limits.lost_lock_steps),
        "phase_jump_segments": cuts.jumped(steps, fit.rms_um, mended, limits),
        "unsafe_unwrap_segments": cuts.unsafe_unwrap(steps, fit.rms_um, limits.max_step_turns),
    }
    for name, faulty in faults.items():
        faulty &= kept  # each segment counts under its first fault only
        removed[name] += int(faulty.sum())
        kept &= ~faulty
    removed["mended_steps"] += int(np.count_nonzero(mended[kept]))
    jumped_step_um = steps.usual_um[faults["phase_jump_segments"]]
    if not kept.any():
        return replace(NO_SEGMENTS, jumped_step_um=jumped_step_um), None

    rows = np.flatnonzero(kept)
    shapes, pools = _shapes(block, steps, fit, path_um, mended_um.sum(axis=1), rows, setup)
    found = PhaseSegments(block.start_us[rows], fit.rms_um[rows], shapes.packed(), jumped_step_um)
    return found, pools


def _shapes(
    block: Block,
    steps: cuts.Increments,
    fit: "_Quadratics",
    path_um: Floats,
    mended_um: Floats,
    row: Ints,
    setup: PhaseSetup,
) -> tuple[Shapes, PooledSpectra]:
    """What the season needs to know of these rows of the block."""
    slotted_um = on_clock(block.time_s[row], fit.residual_um[row], block.cadence_s, setup.segment_s)
    slotted_um = band_power.thinned(slotted_um)
    n_slots = slotted_um.shape[1]
    power_um2 = band_power.band_power_um2(slotted_um)
    level_um2 = spectrum_level_um2(power_um2, n_slots)
    pools = PooledSpectra.of(block.start_us[row], power_um2 / level_um2[:, None], n_slots)
    wind_model = WindModel(setup.geometry, setup.segment_s, setup.wind_azimuth_deg)
    last = fit.n_samples[row] - 1
    first_s, last_s = block.time_s[row, 0], block.time_s[row, last]
    drift_um_per_s = steps.drift_um[row] / block.cadence_s  # which `path_um` lacks
    shapes = Shapes(
        first_um=block.value_um[row, 0],
        n_samples=last + 1.0,
        centre_s=fit.centre_s[row],
        spread_s=fit.spread_s[row],
        mean_um=fit.mean_um[row] + drift_um_per_s * (fit.centre_s[row] - first_s),
        slope_um_per_s=fit.slope_um_per_s[row] + drift_um_per_s,
        curve_um_per_s2=fit.curve_um_per_s2[row],
        first_s=first_s,
        last_s=last_s,
        rise_um=path_um[row, last] + drift_um_per_s * (last_s - first_s),
        mended_um=mended_um[row],
        turn_um=np.where(block.from_phase[row], setup.turn_um, np.inf),
        step_um=steps.usual_um[row],
        n_slots=np.full(len(row), float(n_slots)),
        level_um2=level_um2,
        **vars(fit_wind(pools, wind_model)),
        octaves_um2=band_power.octave_power_um2(power_um2, n_slots),
    )
    return shapes, pools


class _Quadratics(NamedTuple):
    """The names are those of `Shapes`."""

    n_samples: Ints
    centre_s: Floats
    spread_s: Floats
    mean_um: Floats
    slope_um_per_s: Floats
    curve_um_per_s2: Floats
    residual_um: Floats  # segment, sample
    rms_um: Floats


def _fit_quadratics(time_s: Floats, path_um: Floats) -> _Quadratics:
    """Each row's least-squares quadratic, in polynomials that are orthogonal over its samples."""
    padding = np.flatnonzero(np.isnan(time_s))
    n_samples = time_s.shape[1] - np.bincount(padding // time_s.shape[1], minlength=len(time_s))

    def centred(values: Floats) -> tuple[Floats, Floats]:
        values.flat[padding] = 0
        mean = values.sum(axis=1) / n_samples
        values -= mean[:, None]
        values.flat[padding] = 0
        return mean, values

    def less_part(values: Floats, term: Floats) -> tuple[Floats, Floats]:
        coefficient = np.vecdot(values, term) / np.vecdot(term, term)
        values -= coefficient[:, None] * term
        return coefficient, values

    centre_s, line_s = centred(time_s.copy())
    spread_s2, bowl_s2 = centred(line_s**2)
    mean_um, residual_um = centred(path_um.copy())
    slope, residual_um = less_part(residual_um, line_s)
    curve, residual_um = less_part(residual_um, less_part(bowl_s2, line_s)[1])
    rms_um = np.sqrt(np.vecdot(residual_um, residual_um) / n_samples)
    residual_um.flat[padding] = np.nan
    return _Quadratics(
        n_samples, centre_s, np.sqrt(spread_s2), mean_um, slope, curve, residual_um, rms_um
    )
