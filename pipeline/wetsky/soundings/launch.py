"""What every radiosonde reader hands back."""

import math
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from wetsky.soundings.profile import Levels

_MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC)


@dataclass(frozen=True)
class Launch:
    """One sounding as its file has it."""

    station: str
    time_mjd: float
    levels: Levels
    latitude_deg: float | None = None
    surface: int | None = None  # which level is at the ground
    ground_m: float = math.nan  # above sea level, if the file says


@dataclass
class Reading:
    """The launch times that are wanted, and a count of what has been left out, by cause."""

    start_mjd: float = -math.inf
    end_mjd: float = math.inf
    dropped: Counter[str] = field(default_factory=Counter)

    def wants(self, time_mjd: float) -> bool:
        """Whether a launch is in range. One that is not is counted."""
        wanted = self.start_mjd <= time_mjd <= self.end_mjd
        self.dropped["soundings_outside_range"] += not wanted
        return wanted


def as_mjd(time: datetime) -> float:
    """A time with no zone is UTC."""
    return (time.replace(tzinfo=time.tzinfo or UTC) - _MJD_ZERO) / timedelta(days=1)


def latitude_or_none(latitude_deg: float) -> float | None:
    """Archives mark an unknown position with an impossible one."""
    return latitude_deg if abs(latitude_deg) <= 90 else None
