"""The quantities that a phase log can hold, and its rows in memory."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wetsky.arrays import Columns, Floats, Ints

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
CONVERSIONS: dict[str, tuple[Quantity, float]] = {
    f"{quantity.partition('_')[0]}_{unit}": (quantity, factor)
    for quantity, units in _QUANTITIES.items()
    for unit, factor in units.items()
}
IQ = ("i", "q")  # the two outputs of a quadrature detector, in any one unit
MIN_SAMPLES = 10  # in a segment; the quadratic takes three


@dataclass(frozen=True)
class PhaseRows(Columns):
    """Rows of one log, in any order."""

    role: str  # of the first column
    time_us: Ints  # since 1970, UTC
    columns: Floats  # (row, column): finite, in the file's own unit, in which they pack well

    @property
    def quantity(self) -> Quantity:
        return quantity_of(self.role)

    @property
    def values(self) -> Floats:
        """In the unit of `quantity`."""
        if self.role in IQ:
            return np.degrees(np.arctan2(self.columns[:, 1], self.columns[:, 0]))
        factor = CONVERSIONS[self.role][1]
        return self.columns[:, 0] if factor == 1 else self.columns[:, 0] * factor


def quantity_of(role: str) -> Quantity:
    return "phase_deg" if role in IQ else CONVERSIONS[role][0]


def is_rms(quantity: str) -> bool:
    """Whether a log of this quantity holds rms values, and not a time series."""
    return quantity.startswith("rms_")
