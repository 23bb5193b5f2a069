"""Quantities as plain numbers. A wrong unit fails at the call, under the argument's name."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
from astropy import units as u
from astropy.units import Quantity, UnitBase
from astropy.utils.masked import Masked

from wetsky.arrays import Floats
from wetsky.errors import UsageError

# The unit that ends the name of a workflow key or of a product's column. The longest comes first.
_UNIT_OF_ENDING = {
    "_mk2_m53": u.mK**2 * u.m ** (-5 / 3),
    "_mk2_per_hz": u.mK**2 / u.Hz,
    "um_per_mk": u.um / u.mK,
    "k_per_mm": u.K / u.mm,
    "_per_rad": 1 / u.rad,
    "_mk2_m": u.mK**2 * u.m,
    "_hours": u.hour,
    "_mk2": u.mK**2,
    "_um2": u.um**2,
    "_deg": u.deg,
    "_ghz": u.GHz,
    "_hpa": u.hPa,
    "_mps": u.m / u.s,
    "_hz": u.Hz,
    "_mk": u.mK,
    "_mm": u.mm,
    "_um": u.um,
    "_k": u.K,
    "_m": u.m,
    "_s": u.s,
}


def unit_in_name(name: str) -> tuple[str, UnitBase | None]:
    """The ending of a name that gives its unit, and that unit."""
    return next(
        ((end, unit) for end, unit in _UNIT_OF_ENDING.items() if name.endswith(end)), ("", None)
    )


def plain_value(key: str, value: Any) -> Any:
    """A workflow key's value as TOML would give it, with quantities in the unit that it names."""
    if isinstance(value, Mapping):
        return {name: plain_value(str(name), item) for name, item in value.items()}
    if isinstance(value, PurePath):
        return str(value)
    if isinstance(value, list | tuple):
        return [plain_value(key, item) for item in value]
    if isinstance(value, np.ma.MaskedArray | Masked):
        if np.any(value.mask):
            raise UsageError(f"{key} is masked, so it has no value")
        value = value.unmasked if isinstance(value, Masked) else value.data
    if isinstance(value, Quantity):
        if (unit := unit_in_name(key)[1]) is None:
            raise UsageError(f"{key} takes no unit; give a plain value")
        value = numbers(key, value, unit)
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def as_quantity(values: Any) -> Any:
    """A masked column with a unit, or numpy's masked array of quantities, as astropy's kind."""
    if isinstance(values, np.ma.MaskedArray):
        data = values.data
        if unit := getattr(values, "unit", None) or getattr(data, "unit", None):
            quantity = Masked(np.asarray(data) * unit, np.ma.getmaskarray(values))
            quantity.info.name = getattr(values, "name", None)
            return quantity
    return values


def masked_like(given: Any, result: Quantity) -> Quantity:
    """A result with a value for each one that was given, and with its mask."""
    given = as_quantity(given)
    return Masked(result, given.mask) if isinstance(given, Masked) else result


def converted(name: str, quantity: Quantity, unit: UnitBase) -> Quantity:
    quantity = as_quantity(quantity)
    if isinstance(quantity, Quantity) and quantity.unit == u.deg_C and unit == u.K:
        quantity = quantity.to(u.K, u.temperature())
    if not (isinstance(quantity, Quantity) and quantity.unit.is_equivalent(unit)):
        found = quantity.unit if isinstance(quantity, Quantity) else type(quantity).__name__
        raise UsageError(f"{name} must be a quantity in units like {unit}, not {found or 'none'}")
    return quantity.to(unit, copy=False)


def numbers(name: str, quantity: Quantity, unit: UnitBase) -> Floats:
    """With NaN for each one that is masked."""
    values = converted(name, quantity, unit).value
    return (
        np.where(values.mask, np.nan, values.unmasked)
        if isinstance(values, Masked)
        else np.asarray(values)
    )


def number(name: str, quantity: Quantity, unit: UnitBase) -> float:
    value = numbers(name, quantity, unit)
    if value.ndim:
        raise UsageError(f"{name} must be one quantity, not an array")
    if np.any(getattr(quantity, "mask", False)):
        raise UsageError(f"{name} is masked, so it has no value")
    return float(value)


def optional(name: str, quantity: Quantity | None, unit: UnitBase) -> float | None:
    return None if quantity is None else number(name, quantity, unit)
