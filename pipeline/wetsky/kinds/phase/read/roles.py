"""The values that a phase log can hold, how their columns are known, and the named layouts."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from wetsky.arrays import Bools, Floats
from wetsky.formats.logs.roles import (
    ERROR_WORDS,
    NEGATIVE_FILLS,
    SPREAD_WORDS,
    UNITS,
    Layout,
    Name,
    ValueRoles,
    columns_setting,
    word_set,
)
from wetsky.kinds.phase.read.rows import CONVERSIONS, DEG_PER_UNIT, IQ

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
_OTHER_KINDS = word_set("delay opd phi dphi theta φ fase")  # too vague to be chosen unasked
# With any other word, a name may be that of something other than the sky.
_SKY_WORDS = word_set("sky atm atmospheric excess raw wrapped unwrapped")
_LOGGER_WORDS = word_set("avg mean smp")
# These make a second candidate beside a plain name, as in corrected_phase_deg or phase_2_deg.
_VERSION = re.compile(
    r"sky|atm(ospheric)?|excess|raw|(un)?corr(ected)?|calibrated|detrended|filtered|smoothed"
    r"|resid(ual)?|zenith|scaled|total|measured|obs(erved)?|new|old|final|\d+|[abxy]|[abc]{2}"
)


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
        if values.shape[1] == len(IQ):  # with both at zero there is no signal, and so no phase
            return np.asarray(np.isnan(values).any(axis=1) | ~values.any(axis=1))
        return super().lacks_measurement(values)

    def example(self, name: Name | None = None) -> str:
        if name is None:
            return super().example() + ", or path_um, rms_um and so on"
        usual = "rms_um" if _is_rms(name) else "phase_deg" if "phase" in name.words else "path_um"
        return columns_setting(_named_role(name) or usual, name)

    def check_together(self, roles: Collection[str]) -> None:
        if len(set(roles) & set(IQ)) == 1:
            raise ValueError("give i and q together")
        super().check_together([role for role in roles if role != "q"])

    def contradicts(self, name: Name, role: str) -> bool:
        is_series_of_rms = _is_rms(name) and self.is_series(role)
        return role not in IQ and (is_series_of_rms or super().contradicts(name, role))

    def choose_measured(self, free: Mapping[int, Name], names: Sequence[Name]) -> dict[str, int]:
        named = {
            i: n
            for i, n in free.items()
            if _KINDS & set(n.words) and not ERROR_WORDS & set(n.words)
        }
        skies = [i for i, n in named.items() if self.qualifiers(n) <= _SKY_WORDS | _LOGGER_WORDS]
        found = [i for i in skies if not SPREAD_WORDS & set(names[i].words)]
        iq = [(role, i) for i, name in free.items() if (role := _iq_role(name))]
        has_iq = sorted(role for role, _ in iq) == list(IQ)
        if has_iq and not any(_named_role(names[i]) for i in found):
            return dict(iq)
        # A standard deviation is the sky's rms only if it can be the error of no other column.
        rivals = [i for i, name in free.items() if self.is_rival(name)]
        found = found or ([] if rivals else skies)
        found = [i for i in found if _named_role(names[i])] or found
        plain = [i for i in found if set(names[i].words) - UNITS.keys() <= _KINDS]
        plain = plain or [i for i in found if not self.qualifiers(names[i])]
        if plain:
            rivals = [i for i in rivals if i in named and self._competes(names[i], names[plain[0]])]
        elif not found and len(rivals) == 1:
            rivals = []  # alone, and with a word that may make it something else than the sky
        return self._only_choice(sorted({*(plain or found), *rivals}), names)

    def _competes(self, name: Name, plain: Name) -> bool:
        """Whether a column has as good a claim to be the value as one with a plain name."""
        words = self.qualifiers(name)
        if _is_rms(plain) and "phase" in name.words and not _is_rms(name) and words <= _SKY_WORDS:
            return True  # the rms may be its error bar
        return bool(words and _named_role(name)) and all(map(_VERSION.fullmatch, words))

    def role_of(self, name: Name) -> str | None:
        return _named_role(name)

    def is_rival(self, name: Name) -> bool:
        words = set(name.words)
        if words & (ERROR_WORDS | SPREAD_WORDS | {"s", "rate", "min", "max"}):
            return False
        is_plain = _named_role(name) or self.qualifiers(name) <= _OTHER_KINDS
        return bool(is_plain and words & (_KINDS | _OTHER_KINDS))


PHASE_ROLES = PhaseRoles(measured=(*CONVERSIONS, *IQ), layouts=LAYOUTS)


def _is_rms(name: Name) -> bool:
    return bool(_RMS_WORDS & set(name.words))


def _iq_role(name: Name) -> str | None:
    word, _, rest = name.bare.lower().partition("_")
    return word if word in IQ and rest in ("", "v", "mv", "volts", "counts", "avg") else None


def _named_role(name: Name) -> str | None:
    """The role that a name's words and unit give, if they give one."""
    if len(name.units) != 1:
        return None
    (unit,) = name.units
    role = f"{'rms' if _is_rms(name) else 'phase' if unit in DEG_PER_UNIT else 'path'}_{unit}"
    return role if role in CONVERSIONS else None
