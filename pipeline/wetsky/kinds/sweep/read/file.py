"""The raw sweep file: HDF5, format "wetsky-sweep"."""

import math
import os
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import ArrayLike

from wetsky.arrays import Floats, keep_freed_memory
from wetsky.errors import DataError, RawFileError
from wetsky.formats import hdf5
from wetsky.formats.atomic import replacing
from wetsky.kinds.sweep.read.sweeps import Sweeps

FORMAT = "wetsky-sweep"
FORMAT_VERSION = 1
MAX_SIGNAL_VALUES = 2**27  # 160 full-size Python V files
MAX_AXIS_VALUES = 2**16

_MK_PER_UNIT = {"K": 1e3, "mK": 1.0, "uK": 1e-3, "µK": 1e-3, "μK": 1e-3}
_AXES = ("mirror_angle_deg", "start_mjd", "elevation_deg", "azimuth_deg")
_MJD_1950_TO_2200 = (33282, 124593)


def read_sweep_file(path: Path) -> Sweeps:
    """The checked contents, with the signal as float32 mK and missing samples as NaN."""
    keep_freed_memory()
    return hdf5.read_hdf5(path, _read)


def write_sweep_file(
    path: str | os.PathLike[str],
    *,
    signal_mk: ArrayLike,
    mirror_angle_deg: ArrayLike,
    sample_rate_hz: float,
    start_mjd: ArrayLike,
    elevation_deg: ArrayLike,
    azimuth_deg: ArrayLike,
    synthetic: bool = False,
) -> None:
    """Check the arrays as the reader would, and write them whole or not at all."""
    starts = np.atleast_1d(np.asarray(start_mjd, dtype=float))
    elevation, azimuth = (
        np.full(np.shape(angle) or starts.shape, angle, dtype=float)
        for angle in (elevation_deg, azimuth_deg)
    )
    sweeps = Sweeps(
        signal_mk=np.asarray(signal_mk, dtype=np.float32),
        mirror_angle_deg=np.asarray(mirror_angle_deg, dtype=float),
        sample_rate_hz=float(sample_rate_hz),
        start_mjd=starts,
        elevation_deg=elevation,
        azimuth_deg=azimuth,
    )
    try:
        _check(sweeps)
    except DataError as error:
        raise RawFileError(path, str(error)) from None
    with replacing(Path(path)) as stream, h5py.File(stream, "w") as file:
        file.attrs.update(
            format=FORMAT,
            format_version=FORMAT_VERSION,
            sample_rate_hz=sweeps.sample_rate_hz,
            synthetic=bool(synthetic),
        )
        file.create_dataset("signal", data=sweeps.signal_mk).attrs["unit"] = "mK"
        for name in _AXES:
            file.create_dataset(name, data=getattr(sweeps, name))


def _read(file: h5py.File) -> Sweeps:
    attributes = file.attrs
    if (found := hdf5.attribute(attributes, "format")) != FORMAT:
        raise DataError(f"not a sweep file: its attribute `format` is {found!r}, not {FORMAT!r}")
    version = hdf5.number(attributes, "format_version")
    if version > FORMAT_VERSION:
        raise DataError(
            f"format_version {version:g} is newer than this wetsky knows ({FORMAT_VERSION}); "
            "upgrade wetsky"
        )
    if version != FORMAT_VERSION:
        raise DataError(f"there is no format_version {version:g}")
    signal = hdf5.dataset(file, "signal", MAX_SIGNAL_VALUES)
    sweeps = Sweeps(
        sample_rate_hz=hdf5.number(attributes, "sample_rate_hz"),
        synthetic=str(hdf5.attribute(attributes, "synthetic")).lower()
        not in {"none", "false", "no", "0", "0.0", ""},
        **{name: hdf5.unpacked(hdf5.dataset(file, name, MAX_AXIS_VALUES)) for name in _AXES},
        signal_mk=_signal_mk(signal),  # last, as it pushes HDF5 out of the processor's cache
    )
    _check(sweeps)
    return sweeps


def _signal_mk(dataset: h5py.Dataset) -> Floats:
    unit = hdf5.attribute(dataset.attrs, "unit")
    if not isinstance(unit, str) or unit not in _MK_PER_UNIT:
        raise DataError(f"the attribute `unit` of `signal` is {unit!r}; it must be mK, K or uK")
    signal = hdf5.unpacked(dataset, np.float32)
    if unit != "mK":
        with np.errstate(over="ignore", invalid="ignore"):
            signal *= np.float32(_MK_PER_UNIT[unit])
    return signal


def _check(sweeps: Sweeps) -> None:
    shape = sweeps.signal_mk.shape
    if len(shape) != 5 or shape[1] != 2 or 0 in shape:
        raise DataError(
            f"`signal` has the shape {shape}; it must be (pointing, 2 feeds, band, cycle, sample)"
        )
    if sweeps.signal_mk.size > MAX_SIGNAL_VALUES:
        raise DataError(f"`signal` is over the limit of {MAX_SIGNAL_VALUES:,} values")
    for name in _AXES:
        values = getattr(sweeps, name)
        each, length = ("sample", shape[4]) if name == _AXES[0] else ("pointing", shape[0])
        if values.shape != (length,):
            raise DataError(
                f"`{name}` has the shape {values.shape}; it needs one value for each {each} "
                f"of `signal`, {length} in all"
            )
        if not np.isfinite(values).all():
            raise DataError(f"`{name}` has values that are missing or not finite")
    if not 0 < sweeps.sample_rate_hz < math.inf:
        raise DataError(f"`sample_rate_hz` is {sweeps.sample_rate_hz:g}; it must be above 0")
    if sweeps.elevation_deg.min() <= 0 or sweeps.elevation_deg.max() > 90:
        raise DataError("`elevation_deg` must be above 0 and at most 90")
    first, last = _MJD_1950_TO_2200
    if sweeps.start_mjd.min() < first or sweeps.start_mjd.max() > last:
        raise DataError("`start_mjd` is not a Modified Julian Date between 1950 and 2200")
