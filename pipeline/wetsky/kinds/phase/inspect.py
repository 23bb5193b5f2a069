"""What `inspect` and `ingest` say of a phase log."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from wetsky.errors import DataError
from wetsky.kinds.phase import reduce as phase
from wetsky.kinds.phase.collect import CollectPhase
from wetsky.kinds.phase.log_checks import why_unusable
from wetsky.kinds.phase.read import PhaseLog
from wetsky.kinds.phase.select_logs import select_logs
from wetsky.kinds.phase.settings import PhaseSeason
from wetsky.kinds.protocol import Inspection, spans_of
from wetsky.store.intermediates import Store
from wetsky.store.raw_file import RawFile, stamp_of


def inspect_log(path: Path, season: PhaseSeason) -> Inspection:
    log = PhaseLog(path, season.log_options)
    if fault := phase.conversion_fault(log.quantity, season.setup):
        raise DataError(fault)
    spans_us, n_rows = [], 0
    for chunk in log.chunks():
        spans_us += spans_of(chunk.time_us)
        n_rows += len(chunk.time_us)
    if fault := why_unusable(log.report(), season.setup):
        raise DataError(fault)
    facts = {key.replace(" ", "_"): value for key, value in log.description.items()}
    facts["quantity"] = log.quantity
    stated = season.stated_synthetic
    synthetic = log.report().summary.is_synthetic(stated)
    warnings = log.warnings(season.setup, stated)
    return Inspection(
        "phase", "rows", facts, spans_us, n_rows, dict(log.dropped), synthetic, warnings=warnings
    )


def with_segments(found: Inspection, path: Path, season: PhaseSeason) -> Inspection:
    """Add what the reduction would make of this log alone, by way of a passing store."""
    raw = RawFile(path.name, path, stamp_of(path.stat()), digest="")
    cuts: Counter[str] = Counter()
    n_segments = 0
    with TemporaryDirectory() as folder:
        store = Store(Path(folder) / "products")
        with store.in_use():
            logs = select_logs("", {raw.name: raw}, season)
            reading = logs.files[raw.name]
            store.put(reading.key, reading.read(store))
            store.put(logs.key, logs.make(store))
            for day in CollectPhase("", logs, season.setup).later_needs(store):
                segments, day_cuts = day.make(store)
                n_segments += len(segments.time_us)
                cuts.update(day_cuts)
    rows = {name: count for name, count in cuts.items() if count and name.endswith("_rows")}
    return replace(
        found,
        facts=found.facts | {"segments_kept": n_segments},
        rows_kept=found.rows_kept - sum(rows.values()),
        dropped=found.dropped | rows,
        cuts={name: count for name, count in cuts.items() if count and name not in rows},
    )
