"""Read and reduce a phase monitor's data."""

from collections import Counter
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.units import Quantity

from wetsky.api.calls import PathLike
from wetsky.api.seasons import naming_the_file, season_from_keys
from wetsky.api.series import in_unit, is_synthetic, reported_table, series_table
from wetsky.api.times import TimeLike, as_time_us
from wetsky.arrays import Floats, Ints
from wetsky.errors import DataError, UsageError
from wetsky.formats.logs.summary import LogSummary, SyntheticMark
from wetsky.kinds.base.settings import TableSettings
from wetsky.kinds.phase.kind import PhaseKind
from wetsky.kinds.phase.log_checks import LevelMeter, LogReport, log_warnings, why_unusable
from wetsky.kinds.phase.read import PhaseLog
from wetsky.kinds.phase.reduce import conversion_fault
from wetsky.kinds.phase.series import reduce_season
from wetsky.kinds.phase.settings import PhaseSeason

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
    with naming_the_file(path) as file:
        log = PhaseLog(file, season.log_options)
        chunks = list(log.chunks())
    warnings = log.warnings(season.setup, season.stated_synthetic)
    fault = why_unusable(log.report(), season.setup)
    if fault and not conversion_fault(log.quantity, season.setup):
        warnings.append(f"a run would reject {file.name}: {fault}")
    name, unit = log.quantity.split("_")
    table = reported_table(
        np.concatenate([chunk.time_us for chunk in chunks]),
        {name: np.concatenate([chunk.values for chunk in chunks]) * u.Unit(unit)},
        cuts=log.dropped,
        warnings=warnings,
        synthetic=season.synthetic or log.report().summary.is_synthetic(season.stated_synthetic),
    )
    table.meta["read_as"] = dict(log.description)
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
        Its ``meta`` has the ``cuts`` and the ``warnings``, which are raised as `WetskyWarning`.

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
    time_us, plain = time_us[found], plain[found]

    report = _as_a_log(time_us, plain, quantity, str(values.unit))
    if fault := why_unusable(report, season.setup):
        advice = fault.replace("give it the role rms_deg or rms_um in `columns`", "pass rms=True")
        raise DataError(f"values: {advice}")
    wind = season.assumed_wind(TableSettings().layers(season))
    reduced = reduce_season(time_us, plain, quantity, season.setup, wind)
    cuts = Counter(missing_rows=int((~found).sum()))
    cuts.update(reduced.cuts)
    return series_table(
        reduced.series,
        PhaseKind.series_columns,
        cuts=cuts,
        warnings=reduced.warnings + log_warnings({"values": report}, season.setup, None),
        synthetic=season.synthetic or is_synthetic(values),
    )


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


def _as_a_log(time_us: Ints, values: Floats, quantity: str, unit: str) -> LogReport:
    """What reading would have found, so that arrays get the checks that a file gets."""
    meter = LevelMeter(quantity)
    meter.add(time_us, values, np.zeros(len(values), int))
    span_us = int(time_us.min()), int(time_us.max())
    return meter.report(
        LogSummary(len(values), {}, [], {"unit": unit}, SyntheticMark.NONE, span_us, {})
    )
