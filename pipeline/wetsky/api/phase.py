"""Read and reduce a phase monitor's data."""

from collections import Counter
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.units import Quantity

from wetsky.api.calls import PathLike, as_path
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
from wetsky.formats.logs.summary import LogSummary
from wetsky.formats.synthetic import SyntheticMark
from wetsky.kinds.base.layer import layer_summary
from wetsky.kinds.base.settings import TableSettings
from wetsky.kinds.phase.diagnostics import log_warnings, why_unusable
from wetsky.kinds.phase.kind import PhaseKind
from wetsky.kinds.phase.read.log import LevelMeter, PhaseLog, PhaseSummary
from wetsky.kinds.phase.read.rows import PhaseRows
from wetsky.kinds.phase.settings import PhaseSeason
from wetsky.kinds.phase.steps import PATH

# It has no default geometry, since a wrong one would go unnoticed.
_INSTRUMENT = "phase-monitor"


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
    time: TimeLike, values: Quantity, *, rms: bool | None = None, **keys: Any
) -> QTable:
    """The rms path in each segment of a phase monitor's record, as a run finds it (§4.1).

    Parameters
    ----------
    time : astropy.time.Time, numpy or pandas dates, or Quantity
        Of each sample, in any order. A quantity counts from the start of 1970, UTC. Segments
        follow the UTC clock.
    values : Quantity, angle or length
        The phase, wrapped or not, or the path. NaN and masked values are dropped and counted.
    rms : bool, optional
        Whether each value is an rms already. By default, only a column named ``rms`` is.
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
    quantity, unit = _quantity(values, rms)
    time_us = as_time_us(time)
    plain = in_unit("values", values, unit, len(time_us))
    found = np.isfinite(plain)
    if not found.any():
        raise DataError("values has no finite number")
    rows = PhaseRows(quantity, time_us[found], plain[found, None])
    summary = _as_a_log(rows, str(values.unit))
    if fault := why_unusable(summary, season.setup, rms_remedy="pass rms=True"):
        raise DataError(f"values: {fault}")
    layers, soundings = TableSettings().layers(season), soundings_near(season, rows.time_us)
    joined = PATH.reduce_in_memory(rows, season.setup, season, layers, soundings)
    cuts = Counter(missing_rows=int((~found).sum()))
    cuts.update(dict(sorted(joined.cuts.items())))
    segments = series_table(
        joined.series,
        PhaseKind.series_columns,
        cuts=cuts,
        warnings=joined.warnings + log_warnings({"values": summary}, season.setup, None),
        synthetic=season.synthetic or is_synthetic(values),
    )
    segments.meta["layer"] = layer_summary(layers.shapes[0], joined.series and joined.series.layer)
    return segments


def _quantity(values: Quantity, rms: bool | None) -> tuple[str, u.UnitBase]:
    """The pipeline's name for what the values are, and the unit in which it takes them."""
    for name, unit in (("phase", u.deg), ("path", u.um)):
        if isinstance(values, Quantity) and values.unit.is_equivalent(unit):
            is_rms = values.info.name == "rms" if rms is None else rms
            return f"{'rms' if is_rms else name}_{unit}", unit
    raise UsageError(
        "values must be a quantity: a phase in units like deg, or a path in units like um, "
        f"not {getattr(values, 'unit', None) or type(values).__name__}"
    )


def _as_a_log(rows: PhaseRows, unit: str) -> PhaseSummary:
    """What reading would have found, so that arrays get the checks that a file gets."""
    meter = LevelMeter(rows.quantity)
    meter.add(rows.time_us, rows.values, np.zeros(len(rows), int))
    span_us = int(rows.time_us.min()), int(rows.time_us.max())
    log = LogSummary(len(rows), {}, [], {"unit": unit}, SyntheticMark.NONE, span_us, {})
    return meter.summary(log, {})
