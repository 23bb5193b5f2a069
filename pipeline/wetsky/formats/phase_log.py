"""Phase logs in text, read as a stream of times and values. Plain, clean files only so far."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from wetsky.arrays import Floats, Ints
from wetsky.errors import RawFileError
from wetsky.formats.log_layouts import VALUE_ROLES
from wetsky.formats.log_options import LogOptions
from wetsky.formats.text.decode import TextFile
from wetsky.formats.text.time_formats import parse_count


@dataclass(frozen=True)
class LogChunk:
    time_us: Ints
    values: Floats


class PhaseLog:
    def __init__(self, path: Path, options: LogOptions, *, size_bytes: int | None = None) -> None:
        text = b"".join(block for _, block in TextFile(path, None, size_bytes).blocks())
        try:
            table = pd.read_csv(io.BytesIO(text), comment="#").dropna()
            columns = {name: name for name in table} | dict(options.columns or {})
            role = next(role for role in columns if role in VALUE_ROLES)
            self.quantity, factor = VALUE_ROLES[role]
            times = table[columns["time"]]
            if count := parse_count(options.time_format or "iso"):
                time_us = np.rint((times * count.unit_s + count.epoch_s) * 1e3) * 1000
            else:
                time_us = pd.to_datetime(times, format="ISO8601", utc=True).dt.as_unit("us")
            values = table[columns[role]].to_numpy(float) * factor
        except (ValueError, KeyError, StopIteration):
            raise RawFileError(path, "not a plain phase log") from None
        self._chunk = LogChunk(time_us.astype("int64").to_numpy(), values)
        self.synthetic = b"synthetic" in text[:1000].lower()
        self.description = {"layout": "plain"}
        self.dropped: dict[str, int] = {}

    def chunks(self) -> Iterator[LogChunk]:
        yield self._chunk
