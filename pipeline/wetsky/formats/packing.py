"""Times and logged values in two or three bytes a row, without loss.

A log's numbers have few decimals and change little from row to row, so their steps are small whole
numbers. Each byte of those steps is kept apart, and one that is mostly zero is kept as a list.
That is many times quicker than a general compressor.
"""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wetsky.arrays import Floats, Ints

MOST_DECIMALS = 12
_TRIED_ROWS = 200  # these show how many decimals the rest are likely to have
_BYTES_LISTED = 5  # for each entry of a list: its row and its value


@dataclass(frozen=True)
class Packed:
    """Whole numbers, or floats that are whole numbers over a power of ten."""

    length: int
    first: int
    usual_step: int
    unit: int  # of the steps' departures from the usual one
    # For each byte of the departures: its values, and their rows unless every row has one.
    planes: list[tuple[NDArray[np.uint8], NDArray[np.uint32] | None]]
    decimals: int | None = None  # None for whole numbers; -1 for the bits of any other floats

    def unpack(self) -> NDArray[Any]:
        folded = np.zeros(self.length, np.int64)
        as_bytes = folded[1:].view(np.uint8).reshape(-1, 8)
        for byte, (values, rows) in enumerate(self.planes):
            as_bytes[slice(None) if rows is None else rows, byte] = values
        if self.planes:
            folded = ((folded.view(np.uint64) >> 1).view(np.int64) ^ -(folded & 1)) * self.unit
        folded += self.usual_step
        folded[:1] = self.first
        whole = np.cumsum(folded, out=folded)
        if self.decimals is None:
            return whole
        return whole.view(np.float64) if self.decimals < 0 else whole / 10.0**self.decimals


def pack(values: Ints | Floats) -> Packed:
    """A 1-D array of int64 or float64, which `Packed.unpack` gives back exactly."""
    whole, decimals = _as_whole(values) if values.dtype.kind == "f" else (values, None)
    steps = np.diff(whole)
    first_steps = np.sort(steps[:_TRIED_ROWS])
    usual_step = int(first_steps[len(first_steps) // 2]) if len(steps) else 0
    steps -= usual_step
    unit, planes = 1, []
    if steps.any():
        if decimals is None:  # times are mostly whole seconds or milliseconds
            unit = max(int(np.gcd.reduce(steps[steps != 0])), 1)
            steps //= unit
        folded = (steps << 1) ^ (steps >> 63)  # small steps of either sign become small numbers
        n_bytes = (int(folded.view(np.uint64).max()).bit_length() + 7) // 8
        planes = [_plane(column) for column in folded.view(np.uint8).reshape(-1, 8).T[:n_bytes]]
    return Packed(
        len(whole), int(whole[0]) if len(whole) else 0, usual_step, unit, planes, decimals
    )


def _plane(column: NDArray[np.uint8]) -> tuple[NDArray[np.uint8], NDArray[np.uint32] | None]:
    values = np.ascontiguousarray(column)
    if np.count_nonzero(values) * _BYTES_LISTED >= len(values):
        return values, None
    rows = np.flatnonzero(values != 0)
    return values[rows], rows.astype(np.uint32)


def _as_whole(values: Any) -> tuple[Ints, int]:
    """The values times the least power of ten that makes them whole; failing that, their bits."""
    if np.abs(values).max(initial=0) < 2**53:  # and so not NaN
        for decimals in range(MOST_DECIMALS + 1):
            scale = 10.0**decimals
            if (np.rint(values[:_TRIED_ROWS] * scale) / scale == values[:_TRIED_ROWS]).all():
                whole = np.clip(np.rint(values * scale), -(2**53), 2**53).astype(np.int64)
                if (whole / scale == values).all():
                    return whole, decimals
    return np.ascontiguousarray(values).view(np.int64), -1


@dataclass(frozen=True)
class PackedArray:
    """An array of any type, with one axis or two, packed a column at a time."""

    dtype: str
    is_table: bool
    columns: list[Packed | bytes]

    def unpack(self) -> NDArray[Any]:
        columns = [
            each.unpack() if isinstance(each, Packed) else _inflated(each, np.dtype(self.dtype))
            for each in self.columns
        ]
        return np.array(columns).T if self.is_table else columns[0]


def pack_array(array: NDArray[Any]) -> PackedArray:
    """Times and a log's numbers have 8 bytes. A binary file's are shorter, and have no decimals."""
    packer = pack if array.itemsize == 8 else _deflated
    columns = array.reshape(len(array), -1).T
    return PackedArray(array.dtype.str, array.ndim == 2, [packer(column) for column in columns])


def _deflated(column: NDArray[Any]) -> bytes:
    """The numbers' first bytes, then their second bytes and so on: the high ones seldom change."""
    planes = np.ascontiguousarray(column).view(np.uint8).reshape(len(column), -1).T
    compressor = zlib.compressobj(1, strategy=zlib.Z_RLE)
    return compressor.compress(planes.tobytes()) + compressor.flush()


def _inflated(contents: bytes, dtype: np.dtype[Any]) -> NDArray[Any]:
    planes = np.frombuffer(zlib.decompress(contents), np.uint8).reshape(dtype.itemsize, -1)
    return np.stack(list(planes), axis=1).view(dtype)[:, 0]
