"""Read HDF5 files: opening, the cause of a failure, and CF packing.

HDF5 raises the same errors for a damaged file as for a good one that cannot be read just now.
Only the first may be remembered, so `read_hdf5` tells them apart.
"""

import contextlib
import importlib
import io
import math
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np

from wetsky.arrays import Floats
from wetsky.errors import (
    NO_MEMORY,
    DataError,
    PassingFileError,
    RawFileError,
    is_disk_error,
    naming_the_file,
)
from wetsky.formats.hdf5_header import is_locked, read_superblock

Result = TypeVar("Result")

MAX_VALUES = 2**27  # in a dataset or a chunk: 0.5 GB as float32

_HDF5_ERRORS = (OSError, KeyError, RuntimeError, TypeError, ValueError)
_WRITER_FLAG, _SWMR_WRITER_FLAG = 1, 4  # in the superblock, from its version 3
_CF_ATTRIBUTES = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")
_OF_DIMENSIONS = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST"}
_OF_DIMENSIONS |= {"_Netcdf4Dimid", "_Netcdf4Coordinates"}
_FILTER_NAMES = {4: "szip", 307: "bzip2", 32001: "blosc", 32004: "lz4", 32015: "zstd"}


def read_hdf5(path: Path, read: Callable[[h5py.File], Result]) -> Result:
    """What `read` makes of the open file. It may be called twice, and may raise `DataError`.

    Raises `RawFileError` if the contents are at fault, and `PassingFileError` if something else
    is: the disk, a program that is writing the file, or a filter that is not installed.
    """
    # Locking fails on some NFS mounts, and reading needs none.
    with contextlib.suppress(*_HDF5_ERRORS), h5py.File(path, "r", locking=False) as file:
        return read(file)
    # Through a Python stream HDF5 cannot hide a failing disk, and does not mind that this
    # process, such as a notebook, already has the file open.
    with naming_the_file(path), _WatchedFile(path) as stream:
        return _read_or_diagnose(path, stream, read)


def attribute(attributes: h5py.AttributeManager, name: str) -> Any:
    """A plain value or None, whether it was stored as text, bytes or an array of one."""
    if name not in attributes:  # `get` would take a failed read for an absent attribute
        return None
    value = attributes[name]
    if isinstance(value, str):  # h5py keeps invalid bytes as surrogates, which cannot be printed
        value = value.encode(errors="surrogateescape")
    if isinstance(value, np.ndarray | np.generic):
        value = value.item() if value.size == 1 else value.tolist()
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return value.strip(" \0") if isinstance(value, str) else value


def number(attributes: h5py.AttributeManager, name: str) -> float:
    """An attribute that must be there, and be one number."""
    value = attribute(attributes, name)
    try:
        return float(value)
    except (TypeError, ValueError):
        cause = "is missing" if value is None else f"is {value!r}, not a number"
        raise DataError(f"the attribute `{name}` {cause}") from None


def dataset(file: h5py.File, name: str, max_values: int = MAX_VALUES) -> h5py.Dataset:
    """A dataset of real numbers, refused if it is too large or leads to another file."""
    # The low-level calls save a millisecond on each file.
    links, key = file.id.links, name.encode()
    if not links.exists(key):
        raise DataError(f"the dataset `{name}` is missing")
    # A soft link may lead through an external one.
    if links.get_info(key).type != h5py.h5l.TYPE_HARD and _has_external_link(file):
        raise DataError(f"`{name}` may be an external link to another file, which is refused")
    found = h5py.h5o.open(file.id, key)
    if not isinstance(found, h5py.h5d.DatasetID) or found.dtype.kind not in "fiu":
        raise DataError(f"`{name}` is not a dataset of real numbers")
    storage = found.get_create_plist()
    layout = storage.get_layout()
    if storage.get_external_count() or layout == h5py.h5d.VIRTUAL:
        raise DataError(f"`{name}` uses external storage in another file, which is refused")
    n_values = math.prod(found.shape or ())
    if n_values > max_values:
        raise DataError(f"`{name}` has {n_values:,} values, over the limit of {max_values:,}")
    if layout == h5py.h5d.CHUNKED and math.prod(storage.get_chunk()) > MAX_VALUES:
        raise DataError(f"a chunk of `{name}` is over the limit of {MAX_VALUES:,} values")
    return h5py.Dataset(found, readonly=True)


def checked_datasets(file: h5py.File, names: Iterable[str], max_values: int) -> list[h5py.Dataset]:
    """For a file that another library will open, and follow every link of."""
    if _has_external_link(file):
        raise DataError("it has an external link to another file, which is refused")
    return [dataset(file, name, max_values) for name in names if name in file]


def plain_copy(datasets: Iterable[h5py.Dataset]) -> bytes:
    """A file of these, with no filter, and with no dimensions named."""
    with h5py.File(stream := io.BytesIO(), "w") as file:
        for data in datasets:
            copy = file.create_dataset(data.name, data=_stored(data, data.dtype))
            for name in data.attrs.keys() - _OF_DIMENSIONS:
                copy.attrs[name] = data.attrs[name]
    return stream.getvalue()


def _has_external_link(file: h5py.File) -> bool:
    return bool(
        file.id.links.visit(lambda _, link: link.type == h5py.h5l.TYPE_EXTERNAL or None, info=True)
    )


def unpacked(data: h5py.Dataset, dtype: type[np.floating[Any]] = np.float64) -> Floats:
    """A dataset's values by the CF conventions.

    `_FillValue` and `missing_value` become NaN; then `scale_factor` and `add_offset` apply.
    """
    candidates = _CF_ATTRIBUTES if h5py.h5a.get_num_attrs(data.id) else ()
    names = {name for name in candidates if h5py.h5a.exists(data.id, name.encode())}
    if not names:
        return np.asarray(_stored(data, dtype))
    stored = _stored(data, data.dtype)
    missing = np.zeros(stored.shape, bool)
    for name in sorted(names & {"_FillValue", "missing_value"}):
        for marker in _markers(data, name):
            missing |= stored == marker
    if stored.dtype.kind == "i" and str(attribute(data.attrs, "_Unsigned")).lower() == "true":
        stored = stored.view(stored.dtype.str.replace("i", "u"))
    values = stored
    with np.errstate(over="ignore", invalid="ignore"):
        if "scale_factor" in names:
            values = values * np.float64(number(data.attrs, "scale_factor"))
        if "add_offset" in names:
            values = values + np.float64(number(data.attrs, "add_offset"))
        values = np.asarray(values, dtype)
    values[missing] = np.nan
    return values


def _markers(data: h5py.Dataset, name: str) -> Floats:
    """The values that mean "none". CF allows a list."""
    value = attribute(data.attrs, name)
    try:
        markers = np.array(value, float, ndmin=1)
    except (TypeError, ValueError):
        raise DataError(f"`{name}` of `{data.name[1:]}` is {value!r}, not a number") from None
    with np.errstate(over="ignore"):  # -999.9 in float32 is not -999.9 in float64
        return markers.astype(data.dtype) if data.dtype.kind == "f" else markers


def _stored(data: h5py.Dataset, dtype: Any) -> Any:
    if (shape := data.id.shape) is None:
        raise DataError(f"`{data.name[1:]}` holds no values")
    values = np.empty(shape, dtype)
    try:
        data.id.read(h5py.h5s.ALL, h5py.h5s.ALL, values)
    except OSError:
        if not _missing_filters(data):
            raise
        with contextlib.suppress(ImportError):
            importlib.import_module("hdf5plugin")  # registers the common filters
        if missing := _missing_filters(data):
            raise _MissingFilterError(
                f"`{data.name[1:]}` is compressed with the HDF5 filter {missing[0]}, which is not "
                "installed here; install hdf5plugin or set HDF5_PLUGIN_PATH"
            ) from None
        data.id.read(h5py.h5s.ALL, h5py.h5s.ALL, values)
    return values


def _missing_filters(data: h5py.Dataset) -> list[str]:
    storage = data.id.get_create_plist()
    missing = []
    for code, *_ in map(storage.get_filter, range(storage.get_nfilters())):
        with contextlib.suppress(*_HDF5_ERRORS):  # raised if there is no folder of plugins
            if h5py.h5z.filter_avail(code):
                continue
        missing.append(f"{code} ({_FILTER_NAMES[code]})" if code in _FILTER_NAMES else str(code))
    return missing


class _MissingFilterError(DataError):
    """A dataset needs a compression filter that this installation lacks."""


class _WatchedFile(io.FileIO):
    """A file that keeps the error of a failed read, which HDF5 may report as damage."""

    failure: OSError | None = None

    def readinto(self, buffer: Any) -> int:
        try:
            return super().readinto(buffer) or 0
        except OSError as error:
            self.failure = error
            raise


def _read_or_diagnose(
    path: Path, stream: _WatchedFile, read: Callable[[h5py.File], Result]
) -> Result:
    superblock = read_superblock(stream)
    # Older superblocks have these flags too, but old libraries left them set on closing.
    flags = superblock[11] if len(superblock) > 11 and superblock[8] >= 3 else 0
    if flags & (_WRITER_FLAG | _SWMR_WRITER_FLAG):
        writer = "a live SWMR writer" if flags & _SWMR_WRITER_FLAG else "a program"
        raise PassingFileError(
            path,
            f"{writer} has it open for writing; if it crashed, `h5clear -s` clears its mark",
        )
    try:
        with h5py.File(stream, "r") as file:
            return read(file)
    except _MissingFilterError as error:
        raise PassingFileError(path, str(error)) from None
    except (*_HDF5_ERRORS, OverflowError) as error:
        if stream.failure:
            raise stream.failure from None
        if is_disk_error(error):
            raise
        if is_locked(path):
            raise PassingFileError(path, "a program has it open for writing") from None
        if "memory allocation failed" in str(error):
            raise PassingFileError(path, NO_MEMORY) from None
        raise RawFileError(path, _fault(stream, superblock, error)) from None


def _fault(stream: _WatchedFile, superblock: bytes, error: Exception) -> str:
    if isinstance(error, DataError):
        return str(error)
    if not superblock:
        return "not an HDF5 file" if stream.seek(0, os.SEEK_END) else "the file is empty"
    # HDF5's own message can hold addresses and paths, which must stay out of products.
    return f"the HDF5 file is {'truncated' if 'truncated' in str(error) else 'damaged'}"
