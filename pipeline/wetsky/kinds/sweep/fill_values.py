"""Find one exact value in many samples, which a recorder wrote in place of a measurement."""

from functools import lru_cache

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.kinds.sweep.data import FillValue

_SCREENED = 4096  # samples of a file
_RUN = 4
_MANY = 8  # of those, or 0.2%; two are enough for a value far from the rest
_OVER_NEIGHBOURS = 10  # a digitiser's steps are each about as common as the next


def fill_value(signal_mk: Floats) -> FillValue | None:
    """The value that is far more common than those next to it, if there is one."""
    samples = signal_mk.reshape(-1)
    some = np.sort(samples.take(_places(len(samples))))
    some = some[np.isfinite(some)]
    if len(some) < _MANY:
        return None
    at_ends = some[0] == some[1] or some[-2] == some[-1]
    if not (at_ends or (some[_MANY - 1 :] == some[: 1 - _MANY]).any()):
        return None
    values, counts = np.unique(some, return_counts=True)
    if len(values) < 3:
        return None
    neighbours = np.maximum(np.append(counts[1:], 0), np.append(0, counts[:-1]))
    piled_up = (counts >= _MANY) & (counts > _OVER_NEIGHBOURS * neighbours)
    # A rail lies next to the data. What lies further off than they are wide cannot be one.
    gaps, far = np.diff(values.astype(float)), np.zeros(len(values), bool)
    far[[0, -1]] = (gaps[[0, -1]] > gaps[1:-1].sum()) & (counts[[0, -1]] > 1)
    far &= len(values) > _MANY  # a few values have no width to judge by
    if not (far | piled_up).any():
        return None
    chosen = np.argmax(counts * (far if far.any() else piled_up))
    value = values[chosen]
    return FillValue(
        float(value), np.count_nonzero(samples == value) / len(samples), bool(far.any())
    )


@lru_cache(maxsize=4)
def _places(n_samples: int) -> Ints:
    """Short runs, which are quick to fetch, at golden-ratio steps that keep time with no cycle."""
    starts = (np.arange(_SCREENED // _RUN) * (5**0.5 - 1) / 2 % 1 * n_samples).astype(int)
    return np.unique((starts[:, None] + np.arange(_RUN)) % n_samples)
