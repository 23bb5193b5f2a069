"""The beam's direction in a text log, in whichever angles it is written."""

from collections.abc import Iterator, Sequence

import numpy as np

from wetsky.arrays import Floats
from wetsky.formats.logs.reader import Log
from wetsky.formats.logs.summary import Notice
from wetsky.kinds.radiometer.settings import ROLES

_RADIAN_DEG = float(np.degrees(1))
# By role, the best first: the degrees at its zero, and in its unit.
ELEVATION = {
    "elevation_deg": (0, 1.0),
    "elevation_rad": (0, _RADIAN_DEG),
    "zenith_deg": (90, -1.0),
    "zenith_rad": (90, -_RADIAN_DEG),
}
AZIMUTH = {"azimuth_deg": (0, 1.0), "azimuth_rad": (0, _RADIAN_DEG)}


def direction_deg(values: Floats, roles: Sequence[str]) -> Floats:
    """Elevation and azimuth, from a column of `values` for each role; NaN where there is none."""
    found = np.full((2, len(values)), np.nan, np.float32)
    for row, angle in zip(found, (ELEVATION, AZIMUTH), strict=True):
        if role := next((role for role in angle if role in roles), None):
            zero_deg, unit_deg = angle[role]
            row[:] = zero_deg + unit_deg * values[:, roles.index(role)]
    return found


def unread_angles(log: Log) -> Iterator[Notice]:
    """The columns that are named for an angle of the beam, where no other column gave it."""
    for angle, other_words in (ELEVATION, {"airmass"}), (AZIMUTH, set()):
        words = {role.partition("_")[0] for role in angle} | other_words
        for name in () if angle.keys() & set(log.roles) else log.unused:
            if ROLES.names_an_angle(name, words):
                yield Notice(
                    f"the column {name.text!r} was passed over, but may be the beam's direction",
                    f"if it is, give it one of the roles {', '.join(angle)} in `columns`",
                )
