"""The quartiles of any series."""

from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.units import Quantity

from wetsky.api.calls import warn
from wetsky.api.quantities import as_quantity, numbers, plain_value
from wetsky.api.series import RESULT_FORMAT, TimeLike, as_time_us, is_synthetic, unmasked
from wetsky.arrays import Floats, Ints
from wetsky.errors import DataError, UsageError
from wetsky.kinds.base.fitting import choose_resampling
from wetsky.stats import quartiles as rule
from wetsky.stats.cadence import row_durations_us
from wetsky.stats.weighted import unequal
from wetsky.workflow.file import parse_table


def quartiles(
    time: TimeLike,
    values: Any,
    *,
    duration: Quantity | None = None,
    confidence: float = 0.95,
    block_hours: float | Quantity | None = None,
    seed: int = 0,
) -> QTable:
    """The quartiles of a series, with intervals that allow for the weather's memory (§3.3).

    This is the pipeline's rule. The quartiles count time and not rows, and the intervals come
    from resampling whole blocks of time. It knows nothing of each value's noise, so unlike a run
    it marks no upper limits, and does not bin a sweep season's quietest files.

    Parameters
    ----------
    time : astropy.time.Time, numpy or pandas dates, or Quantity
        Of each value, in any order. A quantity counts from the start of 1970, UTC.
    values : Quantity or array
        NaN and masked values are left out, with a warning.
    duration : Quantity, time, optional
        The time that each value stands for, or one for all. By default it is the cadence around
        each value, which a gap does not lengthen.
    confidence : float
        Of the intervals, from 0.5 to 0.99.
    block_hours : float or Quantity, optional
        The length of a block. By default it follows how long the weather lasts.
    seed : int
        Of the resampling.

    Returns
    -------
    QTable
        ``quartile`` (25, 50, 75), and its ``value``, ``low`` and ``high`` in the unit of `values`.
        A series too short for sound intervals draws a `WetskyWarning`, and may have NaN. Its
        ``meta`` has the ``resampling``, the ``warnings`` and the ``cuts``.

    Examples
    --------
    >>> hours = np.arange(24 * 90) * u.hour
    >>> rms = np.random.default_rng(0).uniform(0, 400, len(hours)) * u.um
    >>> print(wetsky.quartiles(hours, rms)["value"].round(-2))
    [100. 200. 300.] um
    """
    keys = {"confidence": confidence, "block_hours": block_hours, "seed": seed}
    table = parse_table({key: plain_value(key, value) for key, value in keys.items()})
    time_us, values = as_time_us(time), as_quantity(values)
    plain = unmasked("values", values, len(time_us))
    durations = _durations(time_us, duration)
    order = np.argsort(time_us, kind="stable")
    kept = order[np.isfinite(plain[order])]
    if not len(kept):
        raise DataError("values has no finite number")

    weights = unequal(durations[kept])
    chosen = choose_resampling(time_us[kept], plain[kept], table, weights)
    found = rule.quartiles(time_us[kept], plain[kept], chosen.resampling, weights)
    warnings = list(chosen.warnings)
    if n_missing := len(plain) - len(kept):
        warnings.append(f"left out {n_missing:,} of {len(plain):,} values, which are not finite")
    unit = getattr(values, "unit", None)
    result = QTable({"quartile": rule.QUARTILES})
    for name in ("value", "low", "high"):
        result[name] = getattr(found, name) if unit is None else getattr(found, name) * unit
        result[name].info.format = RESULT_FORMAT
    result.meta.update(
        resampling=chosen.summary,
        cuts={"missing_rows": n_missing},
        warnings=warnings,
        synthetic=is_synthetic(values),
    )
    warn(warnings)
    return result


def _durations(time_us: Ints, duration: Quantity | None) -> Floats:
    """In any unit. Values that share a time share its duration."""
    if duration is None:
        distinct_us, index, copies = np.unique(time_us, return_inverse=True, return_counts=True)
        return np.asarray((row_durations_us(distinct_us, 1) / copies)[index])
    seconds = numbers("duration", duration, u.s)
    if seconds.shape not in ((), time_us.shape) or not (np.isfinite(seconds) & (seconds > 0)).all():
        raise UsageError("duration must be above zero, and be one for all or one for each time")
    return np.broadcast_to(seconds, time_us.shape)
