"""The sweep kind, as the registry sees it."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from wetsky.formats.hdf5_header import is_hdf5
from wetsky.kinds.base.protocol import Inspection, Kind, Match, SeasonInputs, SeasonSteps
from wetsky.kinds.sweep.settings import SweepSeason

if TYPE_CHECKING:
    from wetsky.kinds.base.demo import DemoSeason


class SweepKind(Kind[SweepSeason]):
    settings = SweepSeason
    instruments = {"python-v": {"site": "pole"}}
    series_columns = (
        "file",
        "power_mk2",
        "error_mk2",
        "elevation_deg",
        "mains_hz",
        "mains_rms_mk",
        "offset_rms_mk",
    )

    def match(self, path: Path) -> Match:
        return (
            Match.LIKELY if path.suffix.lower() in (".h5", ".hdf5") or is_hdf5(path) else Match.NO
        )

    def inspect(self, path: Path, season: SweepSeason, *, alone: bool) -> Inspection:
        # Not from `steps`, whose fits and figures would add a tenth of a second of imports.
        from wetsky.kinds.sweep.diagnostics.warnings import health_warnings
        from wetsky.kinds.sweep.file_record import reduce_sweeps
        from wetsky.kinds.sweep.read.file import FORMAT, read_sweep_file

        sweeps = read_sweep_file(path)
        record = reduce_sweeps(sweeps, season.setup)
        axes = ("pointings", "feeds", "bands", "cycles", "samples")
        facts = {
            "layout": FORMAT,
            "shape": dict(zip(axes, sweeps.signal_mk.shape, strict=True)),
            "unit": "read as mK",
            "sample_rate_hz": sweeps.sample_rate_hz,
            "sweep_deg": float(np.ptp(sweeps.mirror_angle_deg)),
            "elevation_deg": record.elevation_deg,
            "mains_hz": None if np.isnan(record.mains_hz) else record.mains_hz,
            "power_mk2": record.power.power_mk2,
            "error_mk2": record.power.error_mk2,
        }
        cuts = {name: count for name, count in record.cuts.items() if count}
        dropped = {name: cuts.pop(name) for name in list(cuts) if name.endswith("_cycles")}
        spans_us = [(record.start_us, record.end_us)]
        warnings = health_warnings({path.name: record}, season.setup)
        return Inspection(
            "sweep",
            "cycles",
            facts,
            spans_us,
            record.n_cycles,
            dropped,
            record.synthetic,
            cuts,
            warnings,
        )

    def plan(self, inputs: SeasonInputs[SweepSeason]) -> SeasonSteps:
        from wetsky.kinds.sweep.steps import plan

        return plan(inputs)

    def demo(self) -> "DemoSeason":
        from wetsky.kinds.sweep.simulate.season import DEMO

        return DEMO


KIND = SweepKind()
