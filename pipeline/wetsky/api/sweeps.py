"""Write, read and reduce the files of a two-beam sweeping radiometer."""

import os
from dataclasses import dataclass
from typing import Any

from astropy import units as u
from astropy.time import Time
from astropy.units import Quantity

from wetsky.api.calls import PathLike, as_path, warn
from wetsky.api.quantities import number, numbers
from wetsky.api.seasons import season_from_keys
from wetsky.api.series import as_time, in_utc, require_unmasked
from wetsky.errors import UsageError, naming_the_file
from wetsky.kinds.sweep.diagnostics.warnings import health_warnings
from wetsky.kinds.sweep.file_record import reduce_sweeps
from wetsky.kinds.sweep.read import file as sweep_file
from wetsky.kinds.sweep.settings import SweepSeason
from wetsky.report.text import aligned, three_figures


def write_sweep_file(
    path: PathLike,
    *,
    signal: Quantity,
    mirror_angle: Quantity,
    sample_rate: Quantity,
    start: Time,
    elevation: Quantity,
    azimuth: Quantity,
    synthetic: bool = False,
    overwrite: bool = False,
) -> None:
    """Write a two-beam radiometer's sweeps in the format that wetsky reads.

    Parameters
    ----------
    path : path
        The file to write, such as "night.h5".
    signal : Quantity, like mK
        As recorded, with the shape (pointing, 2 feeds, band, cycle, sample). NaN is a lost sample.
    mirror_angle : Quantity, angle
        On the sky, at each sample of one there-and-back cycle.
    sample_rate : Quantity, frequency
    start : astropy.time.Time
        Of each pointing.
    elevation, azimuth : Quantity, angle
        The centre of each pointing, or one angle for all.
    synthetic : bool
        Whether the data are simulated. Every product made from them then says so.
    overwrite : bool
        Replace a file that exists.

    Examples
    --------
    >>> arrays = wetsky.read_sweep_file("night.h5")
    >>> arrays["signal"] *= 1.05  # a better calibration
    >>> wetsky.write_sweep_file("recalibrated.h5", **arrays)
    """
    path = as_path("path", path)
    if not isinstance(start, Time):
        raise UsageError(f"start must be an astropy Time, not {type(start).__name__}")
    require_unmasked("start", start)
    if os.path.lexists(path) and not overwrite:
        raise UsageError(f"{path} exists; pass overwrite=True to replace it")
    sweep_file.write_sweep_file(
        path,
        signal_mk=numbers("signal", signal, u.mK),
        mirror_angle_deg=numbers("mirror_angle", mirror_angle, u.deg),
        sample_rate_hz=number("sample_rate", sample_rate, u.Hz),
        start_mjd=in_utc(start).mjd,
        elevation_deg=numbers("elevation", elevation, u.deg),
        azimuth_deg=numbers("azimuth", azimuth, u.deg),
        synthetic=synthetic,
    )


def read_sweep_file(path: PathLike) -> dict[str, Any]:
    """Read a sweep file, with the checks of a run.

    Parameters
    ----------
    path : path

    Returns
    -------
    dict
        The arguments of `write_sweep_file`: ``signal`` (mK), ``mirror_angle``, ``elevation`` and
        ``azimuth`` (degrees), ``sample_rate`` (Hz), ``start`` (a Time) and ``synthetic``.

    Examples
    --------
    >>> wetsky.read_sweep_file("night.h5")["signal"].unit
    Unit("mK")
    """
    with naming_the_file(file := as_path("path", path)):
        sweeps = sweep_file.read_sweep_file(file)
    return {
        "signal": sweeps.signal_mk * u.mK,
        "mirror_angle": sweeps.mirror_angle_deg * u.deg,
        "sample_rate": sweeps.sample_rate_hz * u.Hz,
        "start": Time(sweeps.start_mjd, format="mjd", scale="utc"),
        "elevation": sweeps.elevation_deg * u.deg,
        "azimuth": sweeps.azimuth_deg * u.deg,
        "synthetic": sweeps.synthetic,
    }


@dataclass(frozen=True, repr=False)
class SweepPower:
    """One sweep file's row of ``series.csv``, as `reduce_sweep_file` returns it.

    Attributes
    ----------
    time : astropy.time.Time
        The start of the file.
    power : Quantity, mK²
        The snapshot power (§3.2), before the season's correction. Noise can make it negative.
    error : Quantity, mK²
        Its standard error, from the receiver's noise.
    elevation : Quantity, degrees
        The mean over the pointings that were used.
    cuts : dict
        How much each cut removed.
    synthetic : bool
        Whether the data were simulated.

    Examples
    --------
    >>> print(wetsky.reduce_sweep_file("night.h5"))
    Sweeps from ... UTC (SYNTHETIC DATA)
    power (mK²) ...
    """

    time: Time
    power: Quantity
    error: Quantity
    elevation: Quantity
    cuts: dict[str, int]
    synthetic: bool

    def __repr__(self) -> str:
        rows = [
            ("power (mK²)", three_figures(self.power.to_value(u.mK**2))),
            ("error (mK²)", three_figures(self.error.to_value(u.mK**2))),
            ("elevation (deg)", three_figures(self.elevation.to_value(u.deg))),
            *((f"cut: {name}", f"{count:,}") for name, count in self.cuts.items() if count),
        ]
        label = " (SYNTHETIC DATA)" if self.synthetic else ""
        return f"Sweeps from {self.time.isot[:19]} UTC{label}\n{aligned(rows)}"


def reduce_sweep_file(path: PathLike, **keys: Any) -> SweepPower:
    """The power of the sky's fluctuations in one sweep file, as a run finds it (§3.2).

    Parameters
    ----------
    path : path
    **keys
        A sweep season's keys, such as ``beam_deg``. Each is a number in the unit that its name
        gives, or a quantity. The ``instrument`` is "python-v" by default.

    Returns
    -------
    SweepPower
        With ``power`` and ``error`` in mK², and the ``cuts``. A file that a run would reject
        raises a `WetskyError` with the reason, and a lesser fault draws a `WetskyWarning`.

    Examples
    --------
    >>> found = wetsky.reduce_sweep_file("night.h5", window_deg=5 * u.deg)
    >>> print(found.power > 10 * found.error)
    True
    """
    season = season_from_keys(SweepSeason, keys, "python-v")
    with naming_the_file(file := as_path("path", path)):
        record = reduce_sweeps(sweep_file.read_sweep_file(file), season.setup)
    warn(health_warnings({file.name: record}, season.setup))
    return SweepPower(
        time=as_time(record.start_us),
        power=record.power.power_mk2 * u.mK**2,
        error=record.power.error_mk2 * u.mK**2,
        elevation=record.elevation_deg * u.deg,
        cuts=dict(record.cuts),
        synthetic=record.synthetic or season.synthetic,
    )
