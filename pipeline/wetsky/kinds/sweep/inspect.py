"""What `inspect` and `ingest` say of a sweep file."""

from pathlib import Path

import numpy as np

from wetsky.kinds.base.protocol import Inspection
from wetsky.kinds.sweep.health import health_warnings
from wetsky.kinds.sweep.reduce import reduce_sweeps
from wetsky.kinds.sweep.settings import SweepSeason
from wetsky.kinds.sweep.sweep_file import FORMAT, read_sweep_file


def inspect_sweeps(path: Path, season: SweepSeason) -> Inspection:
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
