"""The raw sweep file: HDF5, format "wetsky-sweep"."""

import math
import os
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike

from wetsky.arrays import Floats
from wetsky.errors import DataError, RawFileError
from wetsky.formats.atomic import replacing
from wetsky.kinds.sweep.data import Sweeps

FORMAT = "wetsky-sweep"
FORMAT_VERSION = 1
MAX_SIGNAL_VALUES = 2**27  # 160 full-size Python V files
MAX_AXIS_VALUES = 2**16

_MK_PER_UNIT = {"K": 1e3, "mK": 1.0, "uK": 1e-3, "µK": 1e-3, "μK": 1e-3}
_AXES = ("mirror_angle_deg", "start_mjd", "elevation_deg", "azimuth_deg")
_MJD_1950_TO_2200 = (33282, 124593)
_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def is_hdf5(path: Path) -> bool:
    """Whether the file starts as HDF5 does, even if it is damaged further on."""
    with path.open("rb") as file:
        return file.read(len(_SIGNATURE)) == _SIGNATURE or bool(h5py.is_hdf5(path))


def read_sweep_file(path: Path) -> Sweeps:
    """The checked contents, with the signal as float32 mK."""
    try:
        # File locking fails on some NFS mounts, and reading needs none.
        with h5py.File(path, "r", locking=False) as file:
            return _read(file)
    except DataError as error:
        raise RawFileError(path, str(error)) from None
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        if isinstance(error, OSError) and error.errno:
            raise  # the disk's fault, not the file's
        raise RawFileError(path, _damage(path, error)) from None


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
        np.full(starts.shape, angle, dtype=float)
        if np.ndim(angle) == 0
        else np.asarray(angle, float)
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


def _damage(path: Path, error: Exception) -> str:
    if path.stat().st_size == 0:
        return "the file is empty"
    if not is_hdf5(path):
        return "not an HDF5 file"
    if "truncated" in str(error):
        return "the HDF5 file is truncated"
    # HDF5's own message can hold addresses and paths, which must stay out of products.
    return "the HDF5 file is damaged, or compressed with a filter that h5py lacks"


def _read(file: h5py.File) -> Sweeps:
    attributes = file.attrs
    if (found := _attribute(attributes, "format")) != FORMAT:
        raise DataError(f"not a sweep file: its attribute `format` is {found!r}, not {FORMAT!r}")
    version = _number(attributes, "format_version")
    if version > FORMAT_VERSION:
        raise DataError(
            f"format_version {version:g} is newer than this wetsky knows ({FORMAT_VERSION}); "
            "upgrade wetsky"
        )
    if version != FORMAT_VERSION:
        raise DataError(f"there is no format_version {version:g}")
    sweeps = Sweeps(
        signal_mk=_signal_mk(_dataset(file, "signal", MAX_SIGNAL_VALUES)),
        sample_rate_hz=_number(attributes, "sample_rate_hz"),
        synthetic=str(_attribute(attributes, "synthetic")).lower()
        not in {"none", "false", "no", "0", "0.0", ""},
        **{name: _values(_dataset(file, name, MAX_AXIS_VALUES), np.float64) for name in _AXES},
    )
    _check(sweeps)
    return sweeps


def _attribute(attributes: h5py.AttributeManager, name: str) -> Any:
    """A plain value or None, whether it was stored as text, bytes or an array of one."""
    value = attributes.get(name)
    if isinstance(value, np.ndarray | np.generic):
        value = value.item() if value.size == 1 else value.tolist()
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return value.strip(" \0") if isinstance(value, str) else value


def _number(attributes: h5py.AttributeManager, name: str) -> float:
    value = _attribute(attributes, name)
    try:
        return float(value)
    except (TypeError, ValueError):
        cause = "is missing" if value is None else f"is {value!r}, not a number"
        raise DataError(f"the attribute `{name}` {cause}") from None


def _dataset(file: h5py.File, name: str, max_values: int) -> h5py.h5d.DatasetID:
    """A dataset that is safe to read. The low-level calls save a millisecond on each file."""
    links, key = file.id.links, name.encode()
    if not links.exists(key):
        raise DataError(f"the dataset `{name}` is missing")
    # A soft link may lead through an external one.
    if links.get_info(key).type != h5py.h5l.TYPE_HARD and links.visit(
        lambda _, link: link.type == h5py.h5l.TYPE_EXTERNAL or None, info=True
    ):
        raise DataError(f"`{name}` may be an external link to another file, which is refused")
    dataset = h5py.h5o.open(file.id, key)
    if not isinstance(dataset, h5py.h5d.DatasetID) or dataset.dtype.kind not in "fiu":
        raise DataError(f"`{name}` is not a dataset of real numbers")
    storage = dataset.get_create_plist()
    layout = storage.get_layout()
    if storage.get_external_count() or layout == h5py.h5d.VIRTUAL:
        raise DataError(f"`{name}` uses external storage in another file, which is refused")
    n_values = math.prod(dataset.shape or ())
    if n_values > max_values:
        raise DataError(f"`{name}` has {n_values:,} values, over the limit of {max_values:,}")
    if layout == h5py.h5d.CHUNKED and math.prod(storage.get_chunk()) > MAX_SIGNAL_VALUES:
        raise DataError(f"a chunk of `{name}` is over the limit of {MAX_SIGNAL_VALUES:,} values")
    return dataset


def _values(dataset: h5py.h5d.DatasetID, dtype: type[np.floating[Any]]) -> Floats:
    values = np.empty(dataset.shape, dtype)
    dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, values)
    return values


def _signal_mk(dataset: h5py.h5d.DatasetID) -> Floats:
    attributes = h5py.Dataset(dataset, readonly=True).attrs
    unit = _attribute(attributes, "unit")
    if not isinstance(unit, str) or unit not in _MK_PER_UNIT:
        raise DataError(f"the attribute `unit` of `signal` is {unit!r}; it must be mK, K or uK")
    signal = _values(dataset, np.float32)
    scale = _MK_PER_UNIT[unit]
    # Integers packed the netCDF way would otherwise be misread in silence.
    if "_FillValue" in attributes:
        signal[signal == np.float32(_number(attributes, "_FillValue"))] = np.nan
    if "scale_factor" in attributes:
        scale *= _number(attributes, "scale_factor")
    if scale != 1:
        with np.errstate(over="ignore", invalid="ignore"):
            signal *= np.float32(scale)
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
            raise DataError(f"`{name}` has values that are not finite")
    if not 0 < sweeps.sample_rate_hz < math.inf:
        raise DataError(f"`sample_rate_hz` is {sweeps.sample_rate_hz:g}; it must be above 0")
    if sweeps.elevation_deg.min() <= 0 or sweeps.elevation_deg.max() > 90:
        raise DataError("`elevation_deg` must be above 0 and at most 90")
    first, last = _MJD_1950_TO_2200
    if sweeps.start_mjd.min() < first or sweeps.start_mjd.max() > last:
        raise DataError("`start_mjd` is not a Modified Julian Date between 1950 and 2200")
