"""Write raw files from another instrument's arrays."""

import os

from astropy import units as u
from astropy.time import Time
from astropy.units import Quantity
from astropy.utils import iers

from wetsky.api.quantities import number, numbers
from wetsky.errors import UsageError
from wetsky.kinds.sweep import sweep_file


def write_sweep_file(
    path: str | os.PathLike[str],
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

    `signal` is (pointing, 2 feeds, band, cycle, sample), as recorded, with NaN for a lost sample.
    `mirror_angle` is on the sky, over one there-and-back cycle. `start` has a time for each
    pointing, and `elevation` and `azimuth` one angle for each or one for all.
    """
    if not isinstance(start, Time):
        raise UsageError(f"start must be an astropy Time, not {type(start).__name__}")
    if os.path.lexists(path) and not overwrite:
        raise UsageError(f"{path} exists; pass overwrite=True to replace it")
    with iers.conf.set_temp("auto_download", False):
        start_mjd = start.utc.mjd
    sweep_file.write_sweep_file(
        path,
        signal_mk=numbers("signal", signal, u.mK),
        mirror_angle_deg=numbers("mirror_angle", mirror_angle, u.deg),
        sample_rate_hz=number("sample_rate", sample_rate, u.Hz),
        start_mjd=start_mjd,
        elevation_deg=numbers("elevation", elevation, u.deg),
        azimuth_deg=numbers("azimuth", azimuth, u.deg),
        synthetic=synthetic,
    )
