"""Gather a season's reduced sweep files into one series."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from wetsky.formats.synthetic import mixture_warnings
from wetsky.kinds.sweep.data import SweepSetup
from wetsky.kinds.sweep.health import health_warnings
from wetsky.kinds.sweep.reduce_step import ReduceSweeps
from wetsky.kinds.sweep.series import SweepSeries, overlapping_files, sweep_series
from wetsky.report.records import Collected
from wetsky.report.text import counted
from wetsky.store.intermediates import Store
from wetsky.store.step import Step, no_usable_data, sort_out, with_results


@dataclass(frozen=True, eq=False)
class CollectSweeps(Step[Collected[SweepSeries]]):
    title = "collect a season's series"

    season: str
    files: dict[str, ReduceSweeps]
    setup: SweepSetup
    synthetic: bool

    def make(self, store: Store) -> Collected[SweepSeries]:
        records, rejected = sort_out(with_results(self.files, store))
        if not records:
            raise no_usable_data(self.season, rejected)
        # Ties go by contents, so that names decide nothing.
        names = sorted(records, key=lambda name: (records[name].start_us, self.files[name].key))
        overlaps = overlapping_files([records[name] for name in names])
        overlapping = [name for name, cut in zip(names, overlaps, strict=True) if cut]
        names = [name for name, cut in zip(names, overlaps, strict=True) if not cut]
        used = [records[name] for name in names]
        cuts = Counter(overlapping_files=len(overlapping))
        for record in used:
            cuts.update(record.cuts)

        warnings = []
        if overlapping:
            warnings.append(
                f"cut {counted(len(overlapping), 'file')} that overlap an earlier one in time, "
                f"the first being {overlapping[0]}"
            )
        warnings += health_warnings(dict(zip(names, used, strict=True)), self.setup, rejected)
        n_synthetic = sum(record.synthetic for record in used)
        warnings += mixture_warnings(n_synthetic, len(used))
        series = sweep_series(names, used)
        return Collected(
            series=series,
            time_us=series.time_us,
            duration_us=np.array([record.end_us - record.start_us for record in used]),
            n_files=len(self.files),
            rejected=rejected,
            cuts=dict(sorted(cuts.items())),
            warnings=warnings,
            synthetic=self.synthetic or n_synthetic > 0,
        )
