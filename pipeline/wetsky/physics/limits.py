"""Refusals of impossible input."""

from collections.abc import Collection

from wetsky.errors import UsageError


def require_range(
    name: str, value: float, low: float, high: float, unit: str = "", too_low: str = ""
) -> None:
    """NaN fails too. `too_low` says what is wrong with a value below the range."""
    if not low <= value <= high:
        why = f": {too_low}" if too_low and value < low else ""
        span = f"from {low:g} to {high:g} {unit}".rstrip()
        raise UsageError(f"{name} must be {span}, not {value:g}{why}")


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        raise UsageError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")


def require_frequency(ghz: float, name: str = "frequency") -> None:
    require_range(name, ghz, 1, 1000, "GHz")
