"""The parts of a season's summary.json that every kind of season shares."""

import math
from typing import Any

import numpy as np

from wetsky.arrays import Floats
from wetsky.reduction.clock import iso_time
from wetsky.reduction.site_fit import SiteFit
from wetsky.reduction.statistics import QUARTILES
from wetsky.report.records import Collected

FORMAT_VERSION = 1


def numbers(values: Floats) -> list[float | None]:
    """JSON has no NaN."""
    return [None if math.isnan(value) else value for value in values.tolist()]


def plain_quartiles(values: Floats) -> list[float] | None:
    """Of the values that exist; None if none does."""
    found = values[np.isfinite(values)]
    return np.percentile(found, QUARTILES).tolist() if len(found) else None


def intake(collected: Collected[Any] | None) -> dict[str, Any]:
    if collected is None:
        return {"n_used": 0, "n_files": 0, "rejected": [], "cuts": {}}
    return {
        "n_used": len(collected.time_us),
        "n_files": collected.n_files,
        "start": iso_time(collected.time_us[0]),
        "end": iso_time(collected.end_us),
        "coverage": collected.coverage,
        "rejected": [{"file": name, "reason": why} for name, why in collected.rejected.items()],
        "cuts": collected.cuts,
    }


def fitted(fit: SiteFit) -> dict[str, Any]:
    return {
        "quartiles": {name: numbers(found.value) for name, found in fit.quartiles.items()},
        "intervals": {
            name: {"low": numbers(found.low), "high": numbers(found.high)}
            for name, found in fit.quartiles.items()
        },
        "upper_limit": fit.upper_limit.tolist(),
    }
