"""What `inspect` and `ingest` say of a radiometer's file."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from wetsky.kinds.base.protocol import Inspection, spans_of
from wetsky.kinds.radiometer.collect import setup_of
from wetsky.kinds.radiometer.read import RadiometerFile, ReadOptions
from wetsky.kinds.radiometer.reduce import reduce_day
from wetsky.kinds.radiometer.samples import Samples, usual_wait_s, vapour_bands
from wetsky.kinds.radiometer.select_files import source_of
from wetsky.kinds.radiometer.settings import RadiometerSeason
from wetsky.kinds.radiometer.stares import FLAG_CAUSES


def inspect_file(path: Path, season: RadiometerSeason, *, alone: bool) -> Inspection:
    """With `alone`, the file is reduced too, which shows its cloud, slews and filled gaps."""
    file = RadiometerFile(path, ReadOptions.of(season))
    spans_us, n_rows, counts = [], 0, Counter[str]()
    parts, elevations_deg = [], []
    for chunk in file.chunks():
        spans_us += spans_of(chunk.time_us)
        n_rows += len(chunk)
        if len(known := chunk.elevation_deg[np.isfinite(chunk.elevation_deg)]):
            elevations_deg += [float(known.min()), float(known.max())]
        if alone:
            parts.append(chunk.with_bands(vapour_bands(chunk.bands)))
        else:
            for flag, cause in FLAG_CAUSES.items():
                counts[f"{cause}_rows"] += int(np.count_nonzero(chunk.flags == flag))
    summary = file.summary()
    source = source_of({path.name: summary}, {}, season.stated_synthetic)
    facts: dict[str, Any] = {key.replace(" ", "_"): value for key, value in summary.facts.items()}
    facts["quantity"] = "pwv_mm" if summary.bands[0].is_water else "tb_k"
    if not summary.bands[0].is_water:
        facts["channels_ghz"] = [band.label for band in summary.bands]
        facts["left_out_ghz"] = [band.label for band in summary.bands if band.unfit_reason] or None
    if elevations_deg:
        facts["elevation_deg"] = sorted({round(f(elevations_deg), 2) for f in (min, max)})
    if alone:
        samples = Samples.joined(parts)
        facts["cadence_s"], facts["segments_kept"] = usual_wait_s(samples.time_us), 0
        setup = setup_of(season, facts["cadence_s"])
        for _, rows in samples.by_day():
            day = reduce_day(rows, setup)
            facts["segments_kept"] += len(day.segments or ())
            counts.update(day.cuts)
    cut_rows = {name: count for name, count in (+counts).items() if name.endswith("_rows")}
    values = {name: count for name, count in summary.dropped.items() if name.endswith("_values")}
    return Inspection(
        kind="radiometer",
        row_name="rows",
        facts=facts,
        spans_us=spans_us,
        rows_kept=n_rows - sum(cut_rows.values()),
        dropped=dict(Counter(summary.dropped) - Counter(values) + Counter(cut_rows)),
        synthetic=source.synthetic,
        cuts=values | {name: count for name, count in (+counts).items() if name not in cut_rows},
        warnings=source.warnings,
    )
