"""Quantities as plain numbers. A wrong unit fails at the call, under the argument's name."""

import numpy as np
from astropy.units import Quantity, UnitBase

from wetsky.arrays import Floats
from wetsky.errors import UsageError


def numbers(name: str, quantity: Quantity, unit: UnitBase) -> Floats:
    if not (isinstance(quantity, Quantity) and quantity.unit.is_equivalent(unit)):
        found = quantity.unit if isinstance(quantity, Quantity) else type(quantity).__name__
        raise UsageError(f"{name} must be a quantity in units like {unit}, not {found or 'none'}")
    return np.asarray(quantity.to_value(unit))


def number(name: str, quantity: Quantity, unit: UnitBase) -> float:
    value = numbers(name, quantity, unit)
    if value.ndim:
        raise UsageError(f"{name} must be one quantity, not an array")
    return float(value)


def optional(name: str, quantity: Quantity | None, unit: UnitBase) -> float | None:
    return None if quantity is None else number(name, quantity, unit)
