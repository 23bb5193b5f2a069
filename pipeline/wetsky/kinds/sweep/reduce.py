"""The snapshot power of a file: the covariance of its two feeds over the window (§3.2)."""

import math
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Floats
from wetsky.clock import mjd_to_us
from wetsky.errors import DataError
from wetsky.kinds.sweep.checks import Checks, check_file
from wetsky.kinds.sweep.data import SkyViews, Sweeps, SweepSetup
from wetsky.kinds.sweep.sky_views import clean_file


@dataclass(frozen=True)
class FilePower:
    power_mk2: float  # uncorrected, and negative in some quiet files
    error_mk2: float  # 1σ from receiver noise; the sky's own variety is not an error
    mode_covariance_mk2: Floats  # mode, mode; its trace is the power
    scatter_mk2: float  # 1σ from noise and the sky's variety, by how the pointings differ


@dataclass(frozen=True)
class FileRecord:
    """All that a season needs to know of one file."""

    start_us: int  # since 1970, UTC
    end_us: int
    n_cycles: int  # that were used
    power: FilePower
    elevation_deg: float
    offset_mk: Floats  # feed, direction, mode
    mains_hz: float
    mains_rms_mk: float
    cuts: dict[str, int]
    synthetic: bool
    n_pointings: int  # that were used
    checks: Checks


def reduce_sweeps(sweeps: Sweeps, setup: SweepSetup) -> FileRecord:
    """The whole reduction of one file. Raises `DataError` if it can give no power."""
    cleaned = clean_file(sweeps, setup)
    views, power = cleaned.views, snapshot_power(cleaned.views)
    if not math.isfinite(power.power_mk2 + power.error_mk2):
        raise DataError("the signal is too large or too broken to give a power")
    return FileRecord(
        start_us=mjd_to_us(views.start_mjd.min()),
        end_us=mjd_to_us(views.start_mjd.max()) + round(sweeps.pointing_s * 1e6),
        n_cycles=int(views.kept.sum()),
        power=power,
        elevation_deg=float(views.elevation_deg.mean()),
        offset_mk=views.offset_mk,
        mains_hz=views.mains_hz,
        mains_rms_mk=views.mains_rms_mk,
        cuts=views.cuts,
        synthetic=sweeps.synthetic,
        n_pointings=len(views.kept),
        checks=check_file(sweeps, setup, cleaned, power.power_mk2, power.error_mk2),
    )


def snapshot_power(views: SkyViews) -> FilePower:
    """The mean product of the two feeds, in which their independent noise averages away."""
    first, second = (feed.reshape(*views.kept.shape, -1) for feed in views.modes_mk)
    # Averaging the two directions, cycle by cycle.
    products_mk2 = np.vecdot(first, second)[views.kept].astype(float) / 2
    n_cycles = len(products_mk2)

    # The sky hardly changes between cycles of one pointing, so their differences are noise.
    pointing = np.nonzero(views.kept)[0]
    steps_mk2 = np.diff(products_mk2)[np.diff(pointing) == 0]
    by_pointing_mk2 = np.bincount(pointing, products_mk2) / np.bincount(pointing)
    n_modes = views.modes_mk.shape[-1]
    by_sweep = [feed.reshape(len(feed), -1, n_modes) for feed in (first, second)]
    covariance = (by_sweep[0].swapaxes(1, 2) @ by_sweep[1]).sum(axis=0, dtype=float) / (
        2 * n_cycles
    )
    return FilePower(
        power_mk2=float(products_mk2.mean()),
        error_mk2=math.sqrt(np.mean(steps_mk2**2) / 2 / n_cycles),
        mode_covariance_mk2=(covariance + covariance.T) / 2,
        scatter_mk2=math.sqrt(by_pointing_mk2.var() / max(len(by_pointing_mk2) - 1, 1)),
    )
