"""The values that a phase log can hold, how their columns are known, and the named layouts."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Literal

import numpy as np

from wetsky.arrays import Bools, Floats
from wetsky.errors import DataError
from wetsky.formats.logs.names import Name, bare, excerpt, word_set
from wetsky.formats.logs.roles import (
    ERROR_WORDS,
    NEGATIVE_FILLS,
    SPREAD_WORDS,
    Layout,
    ValueRoles,
    columns_setting,
)

Quantity = Literal["phase_deg", "path_um", "rms_um", "rms_deg"]

DEG_PER_UNIT = {"deg": 1.0, "rad": 180 / math.pi, "mrad": 0.18 / math.pi, "turns": 360.0}
UM_PER_UNIT = {"um": 1.0, "nm": 1e-3, "mm": 1e3, "cm": 1e4, "m": 1e6}

_QUANTITIES: dict[Quantity, dict[str, float]] = {
    "phase_deg": DEG_PER_UNIT,
    "path_um": UM_PER_UNIT,
    "rms_um": UM_PER_UNIT,
    "rms_deg": DEG_PER_UNIT,
}
# A role such as path_mm, the quantity that it gives, and the factor to that quantity's unit.
_CONVERSIONS: dict[str, tuple[Quantity, float]] = {
    f"{quantity.partition('_')[0]}_{unit}": (quantity, factor)
    for quantity, units in _QUANTITIES.items()
    for unit, factor in units.items()
}
_IQ = ("i", "q")  # the two outputs of a quadrature detector, in any one unit

# A new layout is one entry.
LAYOUTS = {
    "nrao-rms": Layout(5, {"year": 1, "month": 2, "day": 3, "hour": 4, "rms_deg": 5}),
    "nrao-database": Layout(12, {"year": 1, "month": 2, "day": 3, "hour": 4, "rms_deg": 9}),
    "carma-1sec": Layout(9, {"time": 1, "path_um": 2}, "mjd"),
    "carma-sample": Layout(10, {"time": 1, "rms_um": 4}, "mjd"),
}

# A path or a phase passes through these values; an rms does not.
_RMS_FILLS = (*NEGATIVE_FILLS, 9999, 9999.9, 9999.99, 99999, 999999)
_KINDS = word_set("phase path pathlength rms")
_RMS_WORDS = SPREAD_WORDS | {"rms", "sigma"}
_SKY_WORDS = word_set("sky atm atmospheric excess raw wrapped unwrapped")
# These name another version of the sky's value. Any other word may name something else altogether.
_VERSION_WORDS = _SKY_WORDS | word_set(
    "corr corrected uncorrected calibrated detrended filtered smoothed resid residual zenith "
    "scaled total measured observed obs new old final"
)


def quantity_of(role: str) -> Quantity:
    return "phase_deg" if role in _IQ else _CONVERSIONS[role][0]


def in_quantity(role: str, columns: Sequence[Floats]) -> Floats:
    """A log's columns as values of its quantity. `role` is that of the first."""
    if role in _IQ:
        return np.degrees(np.arctan2(columns[1], columns[0]))
    factor = _CONVERSIONS[role][1]
    return columns[0] if factor == 1 else columns[0] * factor


class PhaseRoles(ValueRoles):
    @property
    def measured_words(self) -> frozenset[str]:
        return _KINDS | _RMS_WORDS | {"delay"}

    def is_measured(self, name: Name) -> bool:
        return super().is_measured(name) or bool(_iq_role(name))

    def is_series(self, role: str) -> bool:
        return not role.startswith("rms")

    def fill_values(self, role: str) -> Sequence[float]:
        return NEGATIVE_FILLS if self.is_series(role) else _RMS_FILLS

    def lacks_measurement(self, values: Floats) -> Bools:
        if values.shape[1] == len(_IQ):  # with both at zero there is no signal, and so no phase
            return np.asarray(np.isnan(values).any(axis=1) | ~values.any(axis=1))
        return super().lacks_measurement(values)

    def example(self, name: Name | None = None) -> str:
        if name is None:
            return super().example() + ", or path_um, rms_um and so on"
        usual = "rms_um" if _is_rms(name) else "phase_deg" if "phase" in name.words else "path_um"
        return columns_setting(_named_role(name) or usual, name)

    def check_together(self, roles: Collection[str]) -> None:
        if len(set(roles) & set(_IQ)) == 1:
            raise ValueError("give i and q together")
        super().check_together([role for role in roles if role != "q"])

    def check_column(self, name: Name, role: str) -> None:
        kind, _, unit = role.partition("_")
        wrong_unit = name.units and unit not in name.units
        if role not in _IQ and (wrong_unit or (_is_rms(name) and kind != "rms")):
            advice = f"set {self.example(name)}" if _named_role(name) else "correct `columns`"
            raise DataError(
                f"the column {excerpt(name.text)} contradicts its role {role}; {advice}"
            )

    def choose_measured(self, free: Mapping[int, Name], names: Sequence[Name]) -> dict[str, int]:
        measures = [i for i, name in free.items() if self._could_be_value(name)]
        iq = [(role, i) for i, name in free.items() if (role := _iq_role(name))]
        has_iq = sorted(role for role, _ in iq) == list(_IQ)
        # A standard deviation is the sky's rms only if it can be the error of no other column.
        found = [i for i in measures if not SPREAD_WORDS & set(names[i].words)]
        spreads = [i for i in measures if i not in found and _KINDS & set(names[i].words)]
        if spreads and not has_iq and not any(self._is_a_version(names[i]) for i in found):
            found = spreads
        usable = [i for i in found if _named_role(names[i])]
        if has_iq and all(self.qualifiers(names[i]) - _SKY_WORDS for i in usable):
            return dict(iq)
        found = usable or found
        if any(not self.qualifiers(names[i]) for i in found):
            found = [i for i in found if self._is_a_version(names[i])]
        if len(found) == 1 and self.qualifiers(names[found[0]]) - _SKY_WORDS:
            found = []
        self._refuse_unless_one(found, names)
        if (role := _named_role(names[found[0]])) is None:
            raise self._no_unit(names[found[0]])
        return {role: found[0]}

    def _is_a_version(self, name: Name) -> bool:
        """Whether its further words only say which one it is, as in phase_2 or corrected_phase."""
        others = self.qualifiers(name) - _VERSION_WORDS
        return all(re.fullmatch(r"\d+|[abcdxy]{1,2}", word) for word in others)

    def _could_be_value(self, name: Name) -> bool:
        return bool(self.measured_words & set(name.words)) and not ERROR_WORDS & set(name.words)

    def is_rival(self, name: Name) -> bool:
        is_plain = _named_role(name) or not self.qualifiers(name)
        return bool(is_plain) and self._could_be_value(name) and super().is_rival(name)

    def doubt(self, name: Name) -> str | None:
        if SPREAD_WORDS & set(name.words):
            return f"the column {name.text!r} was taken for the sky's rms, and not for an error bar"
        return None


PHASE_ROLES = PhaseRoles(measured=(*_CONVERSIONS, *_IQ), layouts=LAYOUTS)


def _is_rms(name: Name) -> bool:
    return bool(_RMS_WORDS & set(name.words))


def _iq_role(name: Name) -> str | None:
    word, _, rest = bare(name).lower().partition("_")
    return word if word in _IQ and rest in ("", "v", "mv", "volts", "counts", "avg") else None


def _named_role(name: Name) -> str | None:
    """The role that a name's words and unit give, if they give one."""
    if len(name.units) != 1:
        return None
    (unit,) = name.units
    role = f"{'rms' if _is_rms(name) else 'phase' if unit in DEG_PER_UNIT else 'path'}_{unit}"
    return role if role in _CONVERSIONS else None
