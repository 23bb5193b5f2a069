"""The .BRT files of RPG's radiometers, such as the HATPRO. See docs/reference/files.md."""

import math
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from wetsky.arrays import Floats
from wetsky.errors import DataError
from wetsky.formats.rpg_header import (
    FLOAT_ANGLES,
    HEAD,
    INTEGER_ANGLES,
    MAX_CHANNELS,
    MAX_HEADER_BYTES,
    is_brt,
)
from wetsky.formats.text.decode import Contents
from wetsky.kinds.radiometer.read.samples import Band, Flag, Samples

LOCAL_TIME, UTC = 0, 1  # the time references
_EPOCH_S = 978_307_200  # 2001-01-01
_RAIN_BIT = 1  # the other bits grade the quality of a retrieval, and are seldom set
_CHUNK_RECORDS = 2**17
_SYNTHETIC_MARK = b"SYNT"  # from `wetsky simulate`, in place of the first channel's minimum
# Housekeeping, scans, spectra and retrievals; the software can also copy each to text and netCDF.
_OTHER_FILES = re.compile(
    r"(?i)\.(HKD|MET|IRT|BLB|BLS|SPC|OLC|WVL|TRK|LV0|VLT|HIS|CLB|IWV|LWP|DLY|ATN|ATS|TPC|TPB|HPC"
    r"|LPR|STA|CBH|BLH|BRT(?=\.(ASC|NC)))(\.(ASC|NC))?(\.(gz|bz2|xz))?$"
)

_LINE_GHZ = 183.31
# RPG's receivers at that line take in both sidebands, and their files name the upper one.
_UPPER_SIDEBANDS_GHZ = (183.91, 184.81, 185.81, 186.81, 188.31, 190.81)


def rpg_band(ghz: float) -> Band:
    ghz = round(float(ghz), 3)  # without the digits that single precision adds
    if ghz in _UPPER_SIDEBANDS_GHZ:
        return Band((ghz,), (round(2 * _LINE_GHZ - ghz, 3), ghz))
    return Band((ghz,), (ghz,))


def other_rpg_file(path: Path) -> str:
    """The type, such as "HKD", of a file named as those that RPG's software writes beside a BRT."""
    found = _OTHER_FILES.search(path.name)
    return found[1].upper() if found else ""


class BrtFile:
    """The records in the first `size_bytes` of a file. Faults in its contents raise `DataError`."""

    def __init__(self, path: Path, size_bytes: int | None) -> None:
        self._contents, self._size_bytes = Contents(path, size_bytes), size_bytes
        head = self._contents.start(MAX_HEADER_BYTES)
        if len(head) < HEAD.size:
            raise DataError("the BRT header is cut short" if head else "the file is empty")
        self.code, self._n_declared, self.time_reference, n_channels = HEAD.unpack_from(head)
        if not is_brt(head):
            raise DataError(
                f"its file code is {self.code}, where an RPG BRT file has {INTEGER_ANGLES} or "
                f"{FLOAT_ANGLES}"
            )
        if not 0 < n_channels <= MAX_CHANNELS or self._n_declared < 0:
            raise DataError(
                f"the BRT header is damaged: {n_channels} channels and {self._n_declared} records"
            )
        self._header_bytes = HEAD.size + 12 * n_channels
        if len(head) < self._header_bytes:
            raise DataError("the BRT header is cut short")
        frequencies_ghz = np.frombuffer(head, "<f4", n_channels, HEAD.size)
        if not (np.isfinite(frequencies_ghz) & (frequencies_ghz > 0)).all():
            raise DataError("the BRT header is damaged: a channel has no frequency")
        self.bands = tuple(map(rpg_band, frequencies_ghz))
        self.synthetic = head.startswith(_SYNTHETIC_MARK, HEAD.size + 4 * n_channels)
        angle = "<f4" if self.code == FLOAT_ANGLES else "<i4"
        self._record = np.dtype(
            [("time", "<i4"), ("flag", "u1"), ("tb", "<f4", (n_channels,)), ("angle", angle)]
        )
        self.n_truncated = 0  # known once the records have been read

    def chunks(self) -> Iterator[Samples]:
        """A file that is still being written has more records than it declares, and part of one."""
        size, n_records, n_spare = self._record.itemsize, 0, 0
        pieces = self._contents.pieces(self._header_bytes, _CHUNK_RECORDS * size)
        for contents in islice(pieces, 1, None):
            n_whole, n_spare = divmod(len(contents), size)
            records = np.frombuffer(contents, self._record, n_whole)
            if np.isin(records["time"], (FLOAT_ANGLES, INTEGER_ANGLES)).any():
                raise DataError("it has a second header, so it is several files joined together")
            n_records += n_whole
            yield Samples(
                self.bands,
                (records["time"].astype(np.int64) + _EPOCH_S) * 1_000_000,
                records["tb"],
                *decode_angles(records["angle"]),
                np.where(records["flag"] & _RAIN_BIT, Flag.RAIN, Flag.GOOD).astype(np.uint8),
            )
        # The header of a file that has grown since the run began counts the later records too.
        has_grown = self._contents.path.stat().st_size > (self._size_bytes or math.inf)
        self.n_truncated = max(0 if has_grown else self._n_declared - n_records, int(n_spare > 0))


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
