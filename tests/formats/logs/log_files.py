"""Logs whose rows are known, and the reading of them with the phase kind's roles."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from wetsky.errors import RawFileError
from wetsky.formats.logs.options import LogOptions
from wetsky.formats.logs.reader import Log
from wetsky.formats.logs.summary import reading_warnings
from wetsky.kinds.phase.read.roles import PHASE_ROLES
from wetsky.kinds.phase.read.rows import PhaseRows, quantity_of

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Across a midnight, and from a date that could be read either way to one that could not.
TIMES = [datetime(1996, 3, 12, 23, 59, 56, tzinfo=UTC) + timedelta(seconds=i) for i in range(8)]
CHILE = [time.astimezone(timezone(timedelta(hours=-4))) for time in TIMES]
VALUES = [-36.93, 5.125, 179.999, -0.25, 0.0, 42.5, -120.001, 7.75]


def microseconds(time):
    return (time - EPOCH) // timedelta(microseconds=1)


def at(text):
    return microseconds(datetime.fromisoformat(text).replace(tzinfo=UTC))


def log_text(header="time,phase_deg", row="{t:%Y-%m-%dT%H:%M:%S},{v:.3f}", times=TIMES, n_rows=8):
    """In `row`, t is the time, v the value, c the value with a comma, and the rest counts."""
    lines = [header] if header else []
    for t, v in zip(times[:n_rows], VALUES, strict=False):
        comma, unix = f"{v:.3f}".replace(".", ","), int(t.timestamp())
        counts = {"unix": unix, "mjd": unix / 86400 + 40587, "day_mjd": unix // 86400 + 40587}
        second_of_day = t.hour * 3600 + t.minute * 60 + t.second
        lines.append(row.format(t=t, v=v, c=comma, sod=second_of_day, **counts))
    return "\n".join(lines) + "\n"


def column_text(header, cells, delimiter=",", end="\n"):
    """A log of these value cells, one for each second."""
    rows = [f"{1_000_000_000 + i}{delimiter}{cell}" for i, cell in enumerate(cells)]
    return "\n".join([f"time{delimiter}{header}", *rows]) + end


def stamped_text(time_s, cells, name="phase_deg"):
    """A log whose stamps are these seconds of 14 March 2021, cut to whole ones."""
    stamps = np.datetime64("2021-03-14") + np.floor(time_s).astype("timedelta64[s]")
    return f"time,{name}\n" + "".join(map("{},{}\n".format, stamps.astype(str), cells))


def rms_text(cells, name="rms_um"):
    return stamped_text(600 * np.arange(len(cells)), cells, name)


@dataclass
class Reading:
    log: Log
    time_us: list
    values: list  # in the unit of `quantity`
    warnings: list  # of a season that has only this file

    @property
    def quantity(self):
        return quantity_of(self.log.roles[0])

    def is_the_clean_log(self):
        return self.time_us == [microseconds(time) for time in TIMES] and self.values == VALUES


class Reader:
    def __init__(self, folder, name="log.txt"):
        self.path = folder / name
        self.path.parent.mkdir(exist_ok=True)

    def __call__(self, contents, size_bytes=None, **options):
        self.path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        log = self.open(size_bytes, **options)
        chunks = [PhaseRows(log.roles[0], rows.time_us, rows.values) for rows in log.chunks()]
        return Reading(
            log,
            [time for chunk in chunks for time in chunk.time_us.tolist()],
            [value for chunk in chunks for value in chunk.values.tolist()],
            reading_warnings({self.path.name: log.summary()}, None),
        )

    def open(self, size_bytes=None, **options):
        return Log(self.path, LogOptions(**options), PHASE_ROLES, size_bytes=size_bytes)

    def warning(self, contents, **options):
        (only,) = self(contents, **options).warnings
        return only

    def refusal(self, contents, **options):
        with pytest.raises(RawFileError) as caught:
            self(contents, **options)
        assert caught.value.file == str(self.path)
        assert self.path.name not in caught.value.reason
        return caught.value.reason
