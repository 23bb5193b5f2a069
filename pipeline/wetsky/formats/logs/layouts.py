"""What a column of a phase log can mean, and the named layouts. A new layout is one entry."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Quantity = Literal["phase_deg", "path_um", "rms_um", "rms_deg"]

DEG_PER_UNIT = {"deg": 1.0, "rad": 180 / math.pi, "mrad": 0.18 / math.pi, "turns": 360.0}
UM_PER_UNIT = {"um": 1.0, "nm": 1e-3, "mm": 1e3, "cm": 1e4, "m": 1e6}

_QUANTITIES: dict[Quantity, dict[str, float]] = {
    "phase_deg": DEG_PER_UNIT,
    "path_um": UM_PER_UNIT,
    "rms_um": UM_PER_UNIT,
    "rms_deg": DEG_PER_UNIT,
}
# A role such as path_mm, the quantity that it gives, and the factor to that quantity's unit.
VALUE_ROLES: dict[str, tuple[Quantity, float]] = {
    f"{quantity.partition('_')[0]}_{unit}": (quantity, factor)
    for quantity, units in _QUANTITIES.items()
    for unit, factor in units.items()
}
CALENDAR_ROLES = ("year", "month", "day", "hour", "minute", "second")
TIME_ROLES = ("date", "time", *CALENDAR_ROLES)


@dataclass(frozen=True)
class Layout:
    """Columns that are separated by white space and have no header."""

    width: int
    columns: Mapping[str, int]
    time_format: str | None = None


LAYOUTS = {
    "nrao-database": Layout(12, {"year": 1, "month": 2, "day": 3, "hour": 4, "rms_deg": 9}),
    "carma-1sec": Layout(9, {"time": 1, "path_um": 2}, "mjd"),
    "carma-sample": Layout(10, {"time": 1, "rms_um": 4}, "mjd"),
}
