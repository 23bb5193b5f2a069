"""The steps of a phase season, and what `inspect` and `ingest` say of one log."""

from pathlib import Path

from wetsky.errors import DataError
from wetsky.kinds.base.daily import DailyPath, Survey
from wetsky.kinds.base.protocol import Inspection, SeasonInputs, SeasonSteps
from wetsky.kinds.phase.diagnostics import screen_logs
from wetsky.kinds.phase.estimate.fit import fit_season
from wetsky.kinds.phase.estimate.series import join_days
from wetsky.kinds.phase.read.log import PhaseLog
from wetsky.kinds.phase.reduce.day import reduce_day
from wetsky.kinds.phase.report.figures import FIGURES
from wetsky.kinds.phase.settings import PhaseSeason
from wetsky.report.drawing import draw
from wetsky.store.step import call

PATH = DailyPath(PhaseLog, reduce_day, screen_logs, join_days)


def plan(inputs: SeasonInputs[PhaseSeason]) -> SeasonSteps:
    name, season = inputs.name, inputs.settings
    files, series = PATH.plan(inputs, season.log_options)
    fit = call("fit a season", name, fit_season, season, inputs.table, series)
    figures = [draw(f"{name}/{stem}", figure, name, series) for stem, figure in FIGURES.items()]
    return SeasonSteps(files, series, fit, figures if series else [])


def inspect(path: Path, season: PhaseSeason, *, alone: bool) -> Inspection:
    """A log that can give nothing is refused."""
    found = PATH.inspect(path, season, season.log_options, alone=alone)
    if not found.n_segments and _has_whole_segment(found, season.segment_s):
        cuts = sorted(found.cuts.items())
        counts = ", ".join(f"{name.replace('_', ' ')} {count:,}" for name, count in cuts)
        if found.cuts.most_common(1)[0][0] in ("sparse_segments", "long_gap_segments"):
            advice = "its rows leave too many gaps for `min_coverage` and `max_gap_s`"
        else:
            advice = (
                "check the monitor and the unit; if a storm did it, the season will look too calm"
            )
        raise DataError(f"it gives nothing, as all of it is cut ({counts}); {advice}")
    facts = {"quantity": found.summary.quantity}
    if alone:
        return found.inspection(facts | {"segments_kept": found.n_segments}, found.cuts)
    return found.inspection(facts, {})


def _has_whole_segment(found: Survey, segment_s: float) -> bool:
    """Whether a log that gives no segment is more than pieces that other files may complete."""
    if any(name.endswith("_segments") and name != "sparse_segments" for name in found.cuts):
        return True
    if not (n_sparse := found.cuts["sparse_segments"]):
        return bool(found.cuts["stuck_rows"])
    starts_us, ends_us = zip(*found.spans_us, strict=True)
    # The first and last may be shared with its neighbours, and so may a few that lie far apart.
    return bool(n_sparse > max(2, (max(ends_us) - min(starts_us)) / 1e6 / segment_s / 2))
