"""Average each segment with its neighbours, for as long as the weather holds still.

Ten minutes hold only a few dozen eddies, so one segment's A scatters by a quarter or more. That
would spread the quartiles apart, and pull the median down, as the scatter is skewed. So each A
becomes an inverse-variance mean over the widest window that passes a χ² test of being constant.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from wetsky.arrays import Floats, Ints

_HALF_WIDTHS = (1, 2, 3, 4, 6)  # segments on each side; six are an hour
# A window is refused if steady weather would look so unsteady less often than this.
_SIGNIFICANCE = 0.01
_LEAST_HALF_WIDTH = 2
# A season's windows stop where segments differ this much more, in variance, than neighbours do.
# Beyond that, pooling would take away more weather than error.
_MOST_GROWTH = 1.25
_FRONT_SIGMAS = 3.0  # a larger difference is a front, which χ² keeps out of a window anyway


@dataclass(frozen=True)
class Pools:
    members: Ints  # segment, place in its window
    weights: Floats  # the same; each row adds up to 1

    def mean(self, values: Floats) -> Floats:
        """Of one value for each segment. NaN stays NaN, and does not count for its neighbours."""
        gathered = values[self.members]
        weights = self.weights * np.isfinite(gathered)
        total = np.where(np.isfinite(values), weights.sum(axis=1), np.nan)
        return np.asarray(np.sum(weights * np.nan_to_num(gathered), axis=1) / total)

    def error(self, errors: Floats) -> Floats:
        return np.asarray(np.sqrt(np.sum((self.weights * errors[self.members]) ** 2, axis=1)))


def find_pools(numbers: Ints, values: Floats, noise: Floats, scatter: Floats) -> Pools:
    """The widest window around each segment in which all the values could be one.

    `numbers` are the segments' places on the clock. The error of a value A is noise + scatter × A.
    """
    offsets = np.arange(-_HALF_WIDTHS[-1], _HALF_WIDTHS[-1] + 1)
    wanted = np.arange(len(values))[:, None] + offsets
    members = np.clip(wanted, 0, len(values) - 1)
    distance = np.where(wanted == members, np.abs(numbers[members] - numbers[:, None]), np.inf)
    values, noise, scatter = values[members], noise[members], scatter[members]

    own = offsets == 0
    middle = np.maximum(values + values[:, own], 0) / 2
    variance = (noise + scatter * middle) ** 2 + (noise[:, own] + scatter[:, own] * middle) ** 2
    squared_z = np.minimum((values - values[:, own]) ** 2 / variance, _FRONT_SIGMAS**2)

    def variogram(apart: int) -> float:
        pairs = squared_z[distance == apart]
        return float(pairs.mean()) if len(pairs) else 1.0

    chosen = (distance == 0) * 1.0
    for half_width in _HALF_WIDTHS:
        if half_width > _LEAST_HALF_WIDTH and variogram(half_width) > _MOST_GROWTH * min(
            variogram(1), 1
        ):
            break
        inside = distance <= half_width
        weights = inside / inside.sum(axis=1, keepdims=True)
        for _ in range(2):
            # Errors are taken at the window's mean: a segment's own value would favour low draws.
            mean = np.sum(weights * values, axis=1, keepdims=True)
            precision = inside / (noise + scatter * np.maximum(mean, 0)) ** 2
            weights = precision / precision.sum(axis=1, keepdims=True)
        chi_squared = np.sum(precision * (values - mean) ** 2, axis=1)
        steady = special.chdtrc(np.maximum(inside.sum(axis=1) - 1, 1), chi_squared) > _SIGNIFICANCE
        chosen[steady] = weights[steady]

    # Pooling should take away the errors' variance and no more. Any more was weather, so each
    # segment gets that much of its own value back.
    mean = np.sum(chosen * values, axis=1, keepdims=True)
    error = noise[:, own] + scatter[:, own] * np.maximum(mean, 0)
    pooled = chosen[:, own] < 1
    removed = np.mean(((values[:, own] - mean) / error)[pooled] ** 2) if pooled.any() else 0.0
    given_back = np.sqrt(1 - 1 / max(removed, 1))
    return Pools(members, (1 - given_back) * chosen + given_back * own)
