"""The .BRT files of RPG's radiometers, such as the HATPRO. docs/radiometer.md has the layout."""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wetsky.arrays import Floats
from wetsky.errors import DataError
from wetsky.kinds.radiometer.read.samples import Band, Flag, Samples

FLOAT_ANGLES, INTEGER_ANGLES = 666666, 666000  # the two file codes
_HEAD = struct.Struct("<4i")
_EPOCH_S = 978_307_200  # 2001-01-01
_RAIN_BIT = 1  # the other bits grade the quality of a retrieval, and are seldom set
_MAX_CHANNELS = 1000
_CHUNK_RECORDS = 2**17
_SYNTHETIC_MARK = b"SYNT"  # from `wetsky simulate`, in place of the first channel's minimum

_LINE_GHZ = 183.31
# RPG's receivers at that line take in both sidebands, and their files name the upper one.
_UPPER_SIDEBANDS_GHZ = (183.91, 184.81, 185.81, 186.81, 188.31, 190.81)


def rpg_band(ghz: float) -> Band:
    ghz = round(float(ghz), 3)  # without the digits that single precision adds
    if ghz in _UPPER_SIDEBANDS_GHZ:
        return Band((ghz,), (round(2 * _LINE_GHZ - ghz, 3), ghz))
    return Band((ghz,), (ghz,))


def is_brt(start: bytes) -> bool:
    return int.from_bytes(start[:4], "little") in (FLOAT_ANGLES, INTEGER_ANGLES)


class BrtFile:
    """The records in the first `size_bytes` of a file. Faults in its contents raise `DataError`."""

    def __init__(self, path: Path, size_bytes: int) -> None:
        self._path = path
        with path.open("rb") as stream:
            head = stream.read(min(_HEAD.size + 8 * _MAX_CHANNELS, size_bytes))
        if len(head) < _HEAD.size:
            raise DataError("the BRT header is cut short" if head else "the file is empty")
        self.code, n_declared, time_reference, n_channels = _HEAD.unpack_from(head)
        if not is_brt(head):
            raise DataError(
                f"its file code is {self.code}, where an RPG BRT file has {INTEGER_ANGLES} or "
                f"{FLOAT_ANGLES}"
            )
        if not 0 < n_channels <= _MAX_CHANNELS or n_declared < 0 or time_reference not in (0, 1):
            raise DataError(
                f"the BRT header is damaged: {n_channels} channels, {n_declared} records and "
                f"time reference {time_reference}"
            )
        self._start = _HEAD.size + 12 * n_channels
        if size_bytes < self._start:
            raise DataError("the BRT header is cut short")
        frequencies_ghz = np.frombuffer(head, "<f4", n_channels, _HEAD.size)
        if not (np.isfinite(frequencies_ghz) & (frequencies_ghz > 0)).all():
            raise DataError("the BRT header is damaged: a channel has no frequency")
        self.bands = tuple(map(rpg_band, frequencies_ghz))
        self.synthetic = head.startswith(_SYNTHETIC_MARK, _HEAD.size + 4 * n_channels)
        self.local_time = time_reference == 0
        angle = "<f4" if self.code == FLOAT_ANGLES else "<i4"
        self._record = np.dtype(
            [("time", "<i4"), ("flag", "u1"), ("tb", "<f4", (n_channels,)), ("angle", angle)]
        )
        self._n_records, n_spare = divmod(size_bytes - self._start, self._record.itemsize)
        # A file that is still being written has whole records beyond those that it declares.
        if size_bytes - self._start > n_declared * self._record.itemsize and n_spare and n_declared:
            raise DataError(
                f"its size does not fit the {n_declared:,} records of {n_channels} channels that "
                "its header declares; it may be damaged, or several files joined together"
            )
        self.n_truncated = max(n_declared - self._n_records, int(n_spare > 0))

    def chunks(self) -> Iterator[Samples]:
        with self._path.open("rb") as stream:
            stream.seek(self._start)
            for first in range(0, self._n_records, _CHUNK_RECORDS):
                size = min(_CHUNK_RECORDS, self._n_records - first) * self._record.itemsize
                contents = stream.read(size)
                records = np.frombuffer(
                    contents, self._record, len(contents) // self._record.itemsize
                )
                yield Samples(
                    self.bands,
                    (records["time"].astype(np.int64) + _EPOCH_S) * 1_000_000,
                    records["tb"],
                    *decode_angles(records["angle"]),
                    np.where(records["flag"] & _RAIN_BIT, Flag.RAIN, Flag.GOOD).astype(np.uint8),
                )


def decode_angles(packed: Floats) -> tuple[Floats, Floats]:
    """Elevation and azimuth in degrees. In both codes the sign is the elevation's."""
    with np.errstate(invalid="ignore"):
        size = np.abs(packed.astype(float))
        if packed.dtype.kind == "i":
            elevation_deg, azimuth_deg = size // 1e5 / 100, size % 1e5 / 100
        else:
            # Elevation has two digits and a tenth. For 100° or more, a million stands for the 100.
            hundreds, tenths = np.divmod(np.round(size * 10), 1e7)
            elevation_deg, azimuth_deg = 100 * hundreds + tenths % 1000 / 10, tenths // 1000 / 10
        return np.copysign(elevation_deg, packed).astype(np.float32), azimuth_deg.astype(np.float32)
