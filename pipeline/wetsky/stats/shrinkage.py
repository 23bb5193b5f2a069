"""Empirical-Bayes shrinkage toward a local mean, and the weighted local means that it uses.

Sampling scatter in a set of estimates would push their quartiles apart. So each residual about the
local mean is scaled by √(1 - sampling variance / observed variance), which leaves their spread the
weather's. Where the weather truly changes, that factor is nearly 1.
"""

import numpy as np

from wetsky.arrays import Floats, Ints

TINY = 1e-30  # keeps a division finite where there is no power at all
_OUTLIER_SIGMAS = 2.5  # a lull in a storm must not be pulled toward the storm
_CELLS_IN_DAY = 24  # for cells of an hour


class Neighbourhoods:
    """The clock is cut into cells, and a cell's neighbourhood is itself and the two beside it."""

    def __init__(self, time_us: Ints, weights: Floats, cell_us: int) -> None:
        number = time_us // cell_us
        begins = np.diff(number, prepend=number[0] - 1) > 0
        self.cell = np.cumsum(begins) - 1  # of each segment, counting only cells that hold any
        self._first = np.flatnonzero(begins)
        number = number[self._first]
        self._touching = np.diff(number) == 1
        self._day_start = np.searchsorted(number, number - _CELLS_IN_DAY // 2)
        self._day_stop = np.searchsorted(number, number + _CELLS_IN_DAY // 2, side="right")
        self._weights = weights
        self.total_weight = self._sums(weights)
        self.n_segments = self.total_weight**2 / self._sums(weights**2)  # in effect

    def mean(self, values: Floats) -> Floats:
        """From (..., segment) to (..., cell)."""
        return np.asarray(self._sums(values * self._weights) / self.total_weight)

    def variance_of_mean(self, residuals: Floats) -> Floats:
        """For each cell, from the scatter of its neighbourhood's segments."""
        return np.asarray(self._sums((residuals * self._weights) ** 2) / self.total_weight**2)

    def sum_over_day(self, by_cell: Floats) -> Floats:
        """Of (..., cell), over the half day on either side."""
        running = np.cumulative_sum(by_cell, axis=-1, include_initial=True)
        return running[..., self._day_stop] - running[..., self._day_start]

    def _sums(self, values: Floats) -> Floats:
        own = np.add.reduceat(values, self._first, axis=-1)
        sums = own.copy()
        sums[..., 1:] += own[..., :-1] * self._touching
        sums[..., :-1] += own[..., 1:] * self._touching
        return sums


def shrinkage(around: Neighbourhoods, observed: Floats, sampling: Floats) -> Floats:
    """By cell, the share to take off each residual, from the two variances summed over the day."""
    observed, sampling = around.sum_over_day(np.array([observed, sampling]))
    return np.asarray(1 - np.sqrt(np.clip(1 - sampling / np.maximum(observed, TINY), 0, 1)))


def redescending(residual: Floats, variance: Floats) -> Floats:
    """r / (1 + (r / kσ)⁴): each residual, faded out where it is too large for sampling scatter."""
    excess = residual**2 / np.maximum(_OUTLIER_SIGMAS**2 * variance, TINY)
    return np.asarray(residual / (1 + excess**2))
