"""What `inspect` and `ingest` say of a phase log."""

from collections import Counter, defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

from wetsky.errors import DataError
from wetsky.kinds.base.protocol import Inspection, spans_of
from wetsky.kinds.phase.log_checks import why_unusable
from wetsky.kinds.phase.read import PhaseLog
from wetsky.kinds.phase.read_step import daily_pieces
from wetsky.kinds.phase.reduce import PhaseSetup, conversion_fault
from wetsky.kinds.phase.reduce_step import ReduceDay
from wetsky.kinds.phase.settings import PhaseSeason
from wetsky.store.intermediates import Store


def inspect_log(path: Path, season: PhaseSeason, *, alone: bool = False) -> Inspection:
    """Read a log, and refuse it if it can give nothing. `Kind.inspect` explains `alone`."""
    log, setup = PhaseLog(path, season.log_options), season.setup
    if fault := conversion_fault(log.quantity, setup):
        raise DataError(fault)
    spans_us, pieces_by_day = [], defaultdict(list)
    # A store that lasts for this call keeps a log of many years out of memory.
    with TemporaryDirectory() as folder, (store := Store(Path(folder) / "products")).in_use():
        for chunk in log.chunks():
            spans_us += spans_of(chunk.time_us)
            for day, piece in daily_pieces(log.role, chunk):
                pieces_by_day[day].append(store.put_by_content(piece))
        summary = log.report().summary
        if fault := why_unusable(log.report(), setup):
            raise DataError(fault)
        n_segments, cuts = 0, Counter[str]()
        for keys in pieces_by_day.values():
            if alone or not n_segments:
                segments, day_cuts = ReduceDay("", keys, setup).make(store)
                n_segments += len(segments.time_us)
                cuts += Counter(day_cuts)
    if not n_segments and _has_whole_segment(spans_us, cuts, setup):
        raise DataError(_no_segment(cuts))

    facts: dict[str, object] = {key.replace(" ", "_"): v for key, v in log.description.items()}
    facts |= {"quantity": log.quantity} | ({"segments_kept": n_segments} if alone else {})
    cut_rows = {name: count for name, count in cuts.items() if alone and name.endswith("_rows")}
    return Inspection(
        kind="phase",
        row_name="rows",
        facts=facts,
        spans_us=spans_us,
        rows_kept=summary.n_rows - sum(cut_rows.values()),
        dropped=summary.dropped | cut_rows,
        synthetic=summary.is_synthetic(season.stated_synthetic),
        cuts={name: count for name, count in cuts.items() if alone and name not in cut_rows},
        warnings=log.warnings(setup, season.stated_synthetic),
    )


def _has_whole_segment(
    spans_us: list[tuple[int, int]], cuts: Counter[str], setup: PhaseSetup
) -> bool:
    """Whether a log that gives no segment is more than pieces that other files may complete."""
    n_sparse = cuts["sparse_segments"]
    if any(name.endswith("_segments") and name != "sparse_segments" for name in cuts):
        return True
    if not n_sparse:
        return bool(cuts["stuck_rows"])
    span_s = (max(end for _, end in spans_us) - min(start for start, _ in spans_us)) / 1e6
    # The first and last may be shared with its neighbours, and so may a few that lie far apart.
    return n_sparse > max(2, span_s / setup.segment_s / 2)


def _no_segment(cuts: Counter[str]) -> str:
    counts = ", ".join(
        f"{name.replace('_', ' ')} {count:,}" for name, count in sorted(cuts.items())
    )
    if any(name.startswith(("sparse", "long_gap")) for name, _ in cuts.most_common(1)):
        advice = "its rows leave too many gaps for `min_coverage` and `max_gap_s`"
    else:
        advice = "check the monitor and the unit; if a storm did it, the season will look too calm"
    return f"it gives nothing, as all of it is cut ({counts}); {advice}"
