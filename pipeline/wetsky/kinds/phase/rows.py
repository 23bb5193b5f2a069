"""A log's rows as path, with one row for each time."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Bools, Floats, Ints

SAME_VALUE_UM = 1.0  # two copies of a row may be rounded differently


@dataclass(frozen=True)
class Rows:
    """Rows of a log, in any order."""

    time_us: Ints
    value_um: Floats
    from_phase: Bools  # and so known only to a whole turn

    def take(self, index: Ints | Bools) -> "Rows":
        return Rows(self.time_us[index], self.value_um[index], self.from_phase[index])


def join_rows(parts: list[Rows]) -> Rows:
    if len(parts) == 1:
        return parts[0]
    return Rows(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def distinct_rows(rows: Rows, turn_um: float) -> tuple[Rows, Counter[str]]:
    """One row for each time. Rows that disagree about a time all go, as none has a better claim."""
    cuts = Counter(repeated_rows=0, conflicting_rows=0)
    if (rows.time_us[1:] > rows.time_us[:-1]).all():
        return rows, cuts
    rows = rows.take(np.lexsort((rows.from_phase, rows.value_um, rows.time_us)))
    _, first, copies = np.unique(rows.time_us, return_index=True, return_counts=True)
    apart_um = rows.value_um - np.repeat(rows.value_um[first], copies)
    if np.isfinite(turn_um):
        apart_um -= rows.from_phase * turn_um * np.round(apart_um / turn_um)
    agree = np.maximum.reduceat(np.abs(apart_um), first) <= SAME_VALUE_UM
    cuts["repeated_rows"] = int((copies[agree] - 1).sum())
    cuts["conflicting_rows"] = int(copies[~agree].sum())
    return rows.take(first[agree]), cuts
