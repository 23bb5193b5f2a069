"""Rows of a log, once they are parsed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class LogRows:
    """In the file's order."""

    time_us: Ints  # since 1970, UTC
    values: Floats  # a column for each role, in the file's unit; NaN where one is missing
    lines: Ints  # of the file, from 1

    def __len__(self) -> int:
        return len(self.time_us)

    def __getitem__(self, rows: slice | Bools) -> "LogRows":
        return LogRows(self.time_us[rows], self.values[rows], self.lines[rows])


def joined(parts: Sequence[LogRows]) -> LogRows:
    if len(parts) == 1:
        return parts[0]
    return LogRows(
        np.concatenate([part.time_us for part in parts]),
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.lines for part in parts]),
    )
