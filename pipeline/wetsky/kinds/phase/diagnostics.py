"""Whether a phase season's logs can be of use, and the warnings of its values and its cuts."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wetsky.arrays import Floats
from wetsky.errors import FaultText
from wetsky.formats.logs.summary import Notice, reading_warnings, shown_duration
from wetsky.kinds.base.daily import Screened
from wetsky.kinds.phase.estimate.detrending_loss import DetrendingLoss
from wetsky.kinds.phase.estimate.sky_variance import SkyVariances
from wetsky.kinds.phase.read.log import IQ_POINTS, RANDOM_PHASE_TURNS, PhaseSummary
from wetsky.kinds.phase.read.rows import MIN_SAMPLES, is_rms
from wetsky.kinds.phase.reduce.day import PhaseSetup
from wetsky.kinds.phase.reduce.segments import PhaseSegments
from wetsky.kinds.phase.settings import PhaseSeason
from wetsky.report.text import counted

# Median 10-minute rms on 300 m. Chajnantor's quietest month has 110 µm, and damp sites at sea level
# have a few thousand at most. Confusing radians with degrees is a factor of 57, mm with µm 1000.
PLAUSIBLE_UM = (15.0, 5000.0)
PLAUSIBLE_BASELINE_M = 300.0
ONE_FILE_MARGIN = 3  # a single night strays further than a season
_FEWEST_IQ_POINTS = 50
# Of the radius. An offset changes the phase's fluctuations by up to that share; a mere blob of
# noise fits a ring that is half as thick as it is wide.
_LEAST_OFFSET, _THIN_RING = 0.1, 0.2
_BETTER_FIT = 0.6  # of the scatter in radius about the origin
_FEWEST_CONSTANT_ROWS = 100  # fewer may be a short stall in a record that other files continue
_WORRYING_SHARE = 0.05  # losing the worst 5% of segments moves the 75% quartile to the 71%
_RANK_SHIFT = 0.1  # in mean rank; with less, the cut segments are much like the rest
_LIGHT_WIND_MPS = 4.0  # few seasons spend their quieter half in less
# The air that made one segment's mean has mostly gone by the next, but drift stays. If the part of
# the means that changes holds a share s of the variance, the part that lasts holds about this
# times s² under a 500 m layer, at 6 m/s or more across the baseline, and less along it.
_SKY_LASTING = 1.25
_LEAST_LASTING = 0.03  # of the variance; drift then raises the lower quartile by 5% to 10%


def screen_logs(logs: Mapping[str, PhaseSummary], season: PhaseSeason) -> Screened:
    setup = season.setup
    unusable = {name: why for name, file in logs.items() if (why := why_unusable(file, setup))}
    rms_logs = [name for name in logs.keys() - unusable if is_rms(logs[name].quantity)]
    # A monitor often keeps both kinds of log of the same hours, which must not count twice.
    if len(rms_logs) < len(logs) - len(unusable):
        unusable |= dict.fromkeys(
            rms_logs,
            "it holds rms values, but the season's other logs hold time series; "
            "give it a season of its own",
        )
    usable = {name: file for name, file in logs.items() if name not in unusable}
    return Screened(setup, unusable, log_warnings(usable, setup, season.stated_synthetic))


def why_unusable(
    file: PhaseSummary,
    setup: PhaseSetup,
    rms_remedy: str = "give it the role rms_deg or rms_um in `columns`",
) -> str | None:
    """Why a log can give no segment, whatever other files are beside it."""
    low, high = file.extremes
    if not setup.can_convert(file.quantity):
        return "it holds phase, which needs `beacon_ghz` to become path"
    if is_rms(file.quantity):
        return "no rms in it is above zero" if high <= 0 else None
    if file.cadence_s and file.cadence_s * (MIN_SAMPLES - 1) >= setup.segment_s:
        return (
            f"its rows are {shown_duration(file.cadence_s * 1e6)} or more apart, but a segment of "
            f"{setup.segment_s:g} s needs {MIN_SAMPLES} samples; if each row is an rms, "
            + rms_remedy
        )
    if low == high and file.log.n_rows >= _FEWEST_CONSTANT_ROWS:
        return f"every row holds the same value, {low:g}, so the monitor was not running"
    return None


def log_warnings(
    logs: Mapping[str, PhaseSummary], setup: PhaseSetup, synthetic: bool | None
) -> list[str]:
    """One warning for each kind of fault in these logs. `synthetic` is the season's key, if set."""
    levels_um = {
        name: file.level * setup.um_per_unit(file.quantity)
        for name, file in logs.items()
        if file.level and setup.can_convert(file.quantity)
    }
    low_um, high_um = _plausible_um(setup)
    weights = [logs[name].log.n_rows for name in levels_um]
    season_um = low_um
    if levels_um:
        season_um = np.quantile(
            list(levels_um.values()), 0.5, weights=weights, method="inverted_cdf"
        )
    margin = ONE_FILE_MARGIN if low_um <= season_um <= high_um else 1
    summaries = {}
    for name, file in logs.items():
        notices, levels = list(_random_phase(file, setup)), []
        if name in levels_um:
            to_um = setup.um_per_unit(file.quantity)
            # A spell above random phase has its own warning, with a likelier cause than the unit.
            spells = (each for each in file.records if not notices or to_um * each[0] < high_um)
            levels = [(levels_um[name], 0, margin)]
            levels += [(to_um * level, line, ONE_FILE_MARGIN) for level, line in spells]
        for level_um, line, factor in levels:
            if not low_um / factor <= level_um <= high_um * factor:
                notice = Notice(
                    "the level is implausible for the sky",
                    f"expect {low_um:.0f} to {high_um:,.0f} µm on this baseline, so check the unit",
                    line=line,
                    detail=f"a 10-minute rms of about {float(f'{level_um:.2g}'):,g} µm, "
                    f"with the values read as {file.log.how_read['unit']}",
                )
                notices.append(notice)
                break
        summaries[name] = replace(file.log, notices=[*file.log.notices, *notices])
    return reading_warnings(summaries, synthetic) + _iq_warnings(logs)


def _iq_warnings(logs: Mapping[str, PhaseSummary]) -> list[str]:
    """Points are taken a few hundred at a time, however they are cut into files."""
    ordered = sorted(logs, key=lambda name: logs[name].log.span_us)
    names = np.repeat(ordered, [len(logs[name].iq) for name in ordered])
    if len(names) < _FEWEST_IQ_POINTS:
        return []
    points = np.concatenate([logs[name].iq for name in ordered])
    parts = np.array_split(np.arange(len(points)), max(len(points) // IQ_POINTS, 1))
    centres = np.array([_offset_centre(points[part]) for part in parts])
    # A fading signal can imitate an offset, but not the same one three times running.
    runs = sliding_window_view(centres, min(len(parts), 3))
    agree = np.abs(runs - runs[:, :1]).max(axis=1) < np.abs(runs[:, 0]) / 2
    if not agree.any():
        return []
    fault, centre = "I and Q do not circle the origin", centres[agree.argmax()]
    text = (
        f"{fault}, but about I = {centre.real:.4g}, Q = {centre.imag:.4g} (first in "
        f"{names[parts[agree.argmax()][0]]}), so the phase is wrong; subtract these in a copy"
    )
    return [FaultText.of(fault, text)]


def _offset_centre(points: Floats) -> complex:
    """I + iQ, by Kåsa's least squares; 0 unless the ring is thin and beats one about 0."""
    mean = points.mean(axis=0)
    design = np.column_stack([2 * (points - mean), np.ones(len(points))])
    centre = mean + np.linalg.lstsq(design, np.sum((points - mean) ** 2, axis=1))[0][:2]
    radii, about_origin = np.hypot(*(points - centre).T), np.hypot(*points.T)
    is_better = radii.std() < min(_THIN_RING * radii.mean(), _BETTER_FIT * about_origin.std())
    return complex(*centre) if is_better and np.hypot(*centre) > _LEAST_OFFSET * radii.mean() else 0


def _plausible_um(setup: PhaseSetup) -> tuple[float, float]:
    """The rms grows with the baseline no faster than its power 5/6, and may not grow at all."""
    growth = (setup.geometry.baseline_m / PLAUSIBLE_BASELINE_M) ** (5 / 6)
    return PLAUSIBLE_UM[0] * min(growth, 1), PLAUSIBLE_UM[1] * max(growth, 1)


def _random_phase(file: PhaseSummary, setup: PhaseSetup) -> Iterator[Notice]:
    turn, unit = (360, "°") if file.quantity == "rms_deg" else (setup.turn_um, " µm")
    limit = turn * RANDOM_PHASE_TURNS
    if len(file.large_rms) and len(above := np.flatnonzero(file.large_rms > limit)):
        yield Notice(
            f"the rms is above that of random phase, {limit:,.0f}{unit}",
            "the rows were kept, but the monitor may have lost lock or slipped a turn",
            len(above),
            int(file.large_rms_lines[above[0]]),
            f"{file.large_rms[above[0]]:,g}{unit}",
        )


def cut_warnings(cuts: Counter[str], segments: PhaseSegments) -> list[str]:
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
            effect = _selection_effect(segments.jumped_step_um, segments.shapes.unpacked().step_um)
            warnings.append(
                f"cut {counted(n_jumped, 'segment')} in which the phase jumped, against "
                f"{n_kept:,} kept; {effect}"
            )
    if cuts["conflicting_rows"]:
        warnings.append(
            f"cut {counted(cuts['conflicting_rows'], 'row')} that give different values for "
            "one time; check that all the logs are from one instrument and one clock"
        )
    return warnings


def _selection_effect(cut_step_um: Floats, kept_step_um: Floats) -> str:
    """A jump leaves a segment's usual step as it was, so that still shows its weather."""
    ordered_um, cut_um = np.sort(kept_step_um), cut_step_um.astype(kept_step_um.dtype)
    places = [np.searchsorted(ordered_um, cut_um, side) for side in ("left", "right")]
    rank = np.mean(places) / len(ordered_um)
    if rank < 0.5 - _RANK_SHIFT:
        return "they were calmer than the rest, so the quartiles are too high"
    if rank > 0.5 + _RANK_SHIFT:
        return "they were rougher than the rest, so the quartiles are too low"
    return "their weather was much like the rest, so the quartiles should move little"


def drift_warnings(sky: SkyVariances, loss: DetrendingLoss) -> list[str]:
    """Drift is the same in any weather, so it shows best in the quieter half of the season."""
    # Ranked by the fast sky alone, or the hours that drifted most would be left out.
    fast_um2 = sky.variance_um2 * np.nan_to_num(sky.kept_share)
    quieter = np.argsort(fast_um2, kind="stable")[: len(fast_um2) // 2 + 1]
    seen = quieter[np.isfinite(sky.kept_share[quieter])]
    if 2 * len(seen) < len(quieter):
        return []
    kept, lasting = sky.kept_share[seen].mean(), sky.lasting_share[seen].mean()
    changing = sky.means_share[seen].mean() - lasting
    sampling_error = 2 * changing / np.sqrt(len(seen))
    if kept < loss.kept(_LIGHT_WIND_MPS).least:
        cause = "light wind does that, but so does instrument drift"
    elif lasting - _SKY_LASTING * changing**2 > max(_LEAST_LASTING, sampling_error):
        cause = "it lasts longer than passing air explains, and may be instrument drift"
    else:
        return []
    return [
        f"in the quieter half of the season, {1 - kept:.0%} of the debiased variance is restored "
        f"slow change; {cause}, which would make the debiased values too high"
    ]
