"""The parts of a season's summary.json."""

import math
from collections import Counter
from typing import Any

import numpy as np

from wetsky.arrays import Floats
from wetsky.reduction.clock import iso_time
from wetsky.reduction.site_fit import SiteFit, SweepModel
from wetsky.reduction.statistics import QUARTILES
from wetsky.report.records import Aloft, Collected
from wetsky.report.text import counted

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


def add_aloft(said: dict[str, Any], aloft: Aloft, model: SweepModel, thickness_m: float) -> None:
    measured = [(hour, layer) for hour in aloft.hours if (layer := hour.settled)]
    reasons = Counter(
        hour.altitude.reason or "the strongest layer has no single height"
        for hour in aloft.hours
        if not hour.settled
    )
    strengths_mk2_m = [hour.strength_mk2_m(layer, model, thickness_m) for hour, layer in measured]
    of_all = f"of the season's {counted(len(aloft.hours), 'hour')}"
    said["heights"] = {
        "n_hours": len(aloft.hours),
        "n_hours_measured": len(measured),
        "hours_without": dict(reasons.most_common()),
        "height_m": plain_quartiles(np.array([layer.height_m for _, layer in measured])),
        "strength_mk2_m": plain_quartiles(np.array(strengths_mk2_m)),
        "note": f"These quartiles cover only the hours with a measured height, {len(measured):,} "
        f"{of_all}. Only a loud sky gives a height, so they do not describe the whole season."
        if measured
        else f"No height was measured in any {of_all}.",
    }
    said["rejected"] += [{"file": name, "reason": why} for name, why in aloft.rejected.items()]
    if aloft.weather:
        said["weather"] = aloft.weather[1] | {"dropped": aloft.dropped}
        if not said["weather"]["n_pairs"]:
            said["warnings"].append("no sounding is within sounding_hours of any file")


def fitted(fit: SiteFit) -> dict[str, Any]:
    return {
        "quartiles": {name: numbers(found.value) for name, found in fit.quartiles.items()},
        "intervals": {
            name: {"low": numbers(found.low), "high": numbers(found.high)}
            for name, found in fit.quartiles.items()
        },
        "upper_limit": fit.upper_limit.tolist(),
    }
