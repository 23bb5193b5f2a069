"""The refusal of an impossible layer or instrument."""

from collections.abc import Collection

import numpy as np

from wetsky.errors import UsageError


def require_signs(record: object, positive: Collection[str], signed: Collection[str] = ()) -> None:
    """Each number in a record must be finite, and not negative unless `signed` or an azimuth."""
    for name, value in vars(record).items():
        if value is None or isinstance(value, str):
            continue
        least = min(np.ravel(value), default=0)
        if not np.isfinite(value).all():
            raise UsageError(f"{name} must be a number")
        if name in positive and least <= 0:
            raise UsageError(f"{name} must be above 0")
        if least < 0 and name not in signed and not name.endswith("azimuth_deg"):
            raise UsageError(f"{name} must not be negative")
