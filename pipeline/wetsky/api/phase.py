"""Read and reduce a phase monitor's data."""

from collections import Counter
from typing import Any, Literal

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.units import Quantity

from wetsky.api.calls import PathLike, as_path
from wetsky.api.quantities import as_quantity
from wetsky.api.seasons import season_from_keys, soundings_near
from wetsky.api.series import (
    TimeLike,
    as_time_us,
    in_unit,
    is_synthetic,
    reported_table,
    series_table,
)
from wetsky.errors import DataError, UsageError, naming_the_file
from wetsky.formats.logs.groups import Groups
from wetsky.formats.logs.summary import LogSummary
from wetsky.formats.synthetic import SyntheticMark
from wetsky.kinds.base.layer import layer_summary
from wetsky.kinds.base.settings import TableSettings
from wetsky.kinds.phase.diagnostics import log_warnings, why_unusable
from wetsky.kinds.phase.kind import PhaseKind
from wetsky.kinds.phase.read.log import LevelMeter, PhaseLog, PhaseSummary
from wetsky.kinds.phase.read.rows import PhaseRows, is_rms
from wetsky.kinds.phase.settings import PhaseSeason
from wetsky.kinds.phase.steps import PATH

# It has no default geometry, since a wrong one would go unnoticed.
_INSTRUMENT = "phase-monitor"
_MANY_NEGATIVE = 0.1
_ROUGH = 0.03  # a phase that is wrapped to 0–360° steps by so much only in a storm


def read_phase_log(path: PathLike, **keys: Any) -> QTable:
    """Read a phase monitor's log, as a run does.

    Parameters
    ----------
    path : path
    **keys
        A phase season's keys. Reading needs none, unless the log leaves something unsaid, as with
        ``columns``, ``layout`` or ``time_zone``.

    Returns
    -------
    QTable
        ``time`` (UTC) and one of ``phase`` (degrees), ``path`` (µm) and ``rms`` (either), in the
        file's order. Its ``meta`` has the ``cuts``, which count the rows that were dropped, the
        ``warnings``, ``synthetic``, and what the columns and the clock were ``read_as``.

    Examples
    --------
    >>> log = wetsky.read_phase_log("phase.csv")
    >>> print(log.colnames, log["phase"].unit)
    ['time', 'phase'] deg
    """
    season = season_from_keys(PhaseSeason, keys, _INSTRUMENT, only_reading=True)
    with naming_the_file(file := as_path("path", path)):
        log = PhaseLog(file, season.log_options)
        rows = PhaseRows.joined(list(log.chunks()))
    summary = log.summary()
    warnings = log_warnings({file.name: summary}, season.setup, season.stated_synthetic)
    if season.setup.can_convert(rows.quantity) and (fault := why_unusable(summary, season.setup)):
        warnings.append(f"a run would reject {file.name}: {fault}")
    name, unit = rows.quantity.split("_")
    table = reported_table(
        rows.time_us,
        {name: rows.values * u.Unit(unit)},
        cuts=summary.dropped,
        warnings=warnings,
        synthetic=season.synthetic or summary.is_synthetic(season.stated_synthetic),
    )
    table.meta["read_as"] = summary.facts
    return table


def reduce_phase(
    time: TimeLike,
    values: Quantity,
    *,
    values_are: Literal["phase", "path", "rms"] | None = None,
    rms: bool | None = None,
    **keys: Any,
) -> QTable:
    """The rms path in each segment of a phase monitor's record, as a run finds it (§4.1).

    Parameters
    ----------
    time : astropy.time.Time, numpy or pandas dates, or Quantity
        Of each sample, in any order. A quantity counts from the start of 1970, UTC. Segments
        follow the UTC clock.
    values : Quantity, angle or length
        The phase, wrapped or not, or the path. NaN and masked values are dropped and counted.
    values_are : {"phase", "path", "rms"}, optional
        By default a column named ``rms`` is an rms already, and anything else is a time series.
        If the values then look like the other, there is a warning.
    rms : bool, optional
        True is the same as ``values_are="rms"``, and False says that they are a time series.
    **keys
        A phase season's keys. Each is a number in the unit that its name gives, or a quantity.
        Give ``instrument="chajnantor-sti"``, or ``baseline_m``, ``baseline_azimuth_deg``,
        ``elevation_deg``, ``azimuth_deg`` and, for a phase, ``beacon_ghz``.

    Returns
    -------
    QTable
        The columns of ``series.csv``, with their units: ``time``, ``rms_um``, ``debiased_rms_um``,
        ``exponent``, ``wind_mps``, ``noise_um`` and more. NaN marks what a segment did not give.
        Its ``meta`` has the fitted ``layer`` as in ``summary.json``, the ``cuts`` and the
        ``warnings``, which are raised as `WetskyWarning`.

    Examples
    --------
    >>> log = wetsky.read_phase_log("phase.csv")
    >>> segments = wetsky.reduce_phase(log["time"], log["phase"], instrument="chajnantor-sti")
    >>> print(len(segments), segments["rms_um"].unit, segments.meta["cuts"]["glitch_rows"])
    24 um 0
    """
    season = season_from_keys(PhaseSeason, keys, _INSTRUMENT)
    values = as_quantity(values)
    quantity, unit = _quantity(values, values_are, rms)
    time_us = as_time_us(time)
    plain = in_unit("values", values, unit, len(time_us))
    found = np.isfinite(plain)
    if not found.any():
        raise DataError("values has no finite number")
    rows = PhaseRows(quantity, time_us[found], plain[found, None])
    doubts = _doubts(rows) if values_are is None and rms is None else []
    summary = _as_a_log(rows, str(values.unit))
    if fault := why_unusable(summary, season.setup, rms_remedy='pass values_are="rms"'):
        raise DataError(f"values: {fault}")
    layers, soundings = TableSettings().layers(season), soundings_near(season, rows.time_us)
    joined = PATH.reduce_in_memory(rows, season.setup, season, layers, soundings)
    cuts = Counter(missing_rows=int((~found).sum()))
    cuts.update(dict(sorted(joined.cuts.items())))
    segments = series_table(
        joined.series,
        PhaseKind.series_columns,
        cuts=cuts,
        warnings=doubts + joined.warnings + log_warnings({"values": summary}, season.setup, None),
        synthetic=season.synthetic or is_synthetic(values),
    )
    segments.meta["layer"] = layer_summary(layers.shapes[0], joined.series and joined.series.layer)
    return segments


def _quantity(values: Quantity, values_are: str | None, rms: bool | None) -> tuple[str, u.UnitBase]:
    """The pipeline's name for what the values are, and the unit in which it takes them."""
    for name, unit in (("phase", u.deg), ("path", u.um)):
        if isinstance(values, Quantity) and values.unit.is_equivalent(unit):
            if values_are not in (None, name, "rms"):
                raise UsageError(
                    f'values_are must be "{name}" or "rms" for values in {values.unit}, '
                    f"not {values_are!r}"
                )
            if rms is None:
                rms = (values_are or values.info.name) == "rms"
            elif values_are and rms != (values_are == "rms"):
                raise UsageError(f"values_are={values_are!r} contradicts rms={rms}")
            return f"{'rms' if rms else name}_{unit}", unit
    raise UsageError(
        "values must be a quantity: a phase in units like deg, or a path in units like um, "
        f"not {getattr(values, 'unit', None) or type(values).__name__}"
    )


def _doubts(rows: PhaseRows) -> list[str]:
    """An rms is never negative, and changes from row to row by a good share of itself."""
    values = rows.values[np.argsort(rows.time_us, kind="stable")]
    if is_rms(rows.quantity):
        doubt = "the values were taken for an rms, but many are negative; pass values_are"
        return [doubt] if np.mean(values < 0) > _MANY_NEGATIVE else []
    steps = np.abs(np.diff(values))
    if not len(steps) or values.min() < 0 or np.median(steps) <= _ROUGH * np.median(values):
        return []
    return [
        "the values were taken for a time series, but look like an rms; pass "
        f'values_are="rms", or "{rows.quantity.partition("_")[0]}"'
    ]


def _as_a_log(rows: PhaseRows, unit: str) -> PhaseSummary:
    """What reading would have found, so that arrays get the checks that a file gets."""
    meter = LevelMeter(rows.quantity)
    meter.add(rows, np.zeros(len(rows), int))
    span_us = int(rows.time_us.min()), int(rows.time_us.max())
    log = LogSummary(len(rows), {}, [], {"unit": unit}, SyntheticMark.NONE, span_us, Groups(), [])
    return meter.summary(log, {})
