"""Find the lasting steps of the instrument's phase, so that a segment can be kept without them.

A small step shows only in calm air, so cutting its segment would leave the rough weather behind.
Left in, it would count as slow sky for hours.
"""

import numpy as np

from wetsky.arrays import Floats
from wetsky.kinds.phase.reduce.cuts import (
    GAP_TICKS,
    GLITCH_STEPS,
    LONGEST_GLITCH,
    Increments,
    outlying_steps,
)

_N_NEIGHBOURS = 4  # steps on each side that predict one; more add little
_GUST_STEPS = 10  # on each side: few enough to follow a squall
# A wrong correction changes good data, so it needs more proof than masking a sample does.
_SURE_SIGMAS = 6.5
# A glitch or a short excursion may have one leap over the threshold and one just under it. Taking
# out only the first would make a lasting step where there was none. So no step within 30 samples
# may undo most of a leap, and what the nearest steps leave of it must be almost as sure.
_RETURN_SAMPLES, _RETURN_SHARE = 30, 0.6
_ALMOST = 0.8


def lasting_steps_um(steps: Increments, factor: float) -> Floats:
    """The instrument's part of each step over `factor` times those nearby; zero for the rest."""
    row, column = outlying_steps(steps, factor, n_ignored=GLITCH_STEPS)
    found_um = np.zeros(steps.size_um.shape)
    if not len(row):
        return found_um
    struck, place = np.unique(row, return_inverse=True)
    leap_um, ticks = steps.size_um[row, column], steps.ticks[row, column]
    ordinary_um = np.where(steps.ticks[struck] < GAP_TICKS, steps.size_um[struck], 0)
    ordinary_um[place, column] = 0
    predicted_um = _predicted_um(ordinary_um)

    def nearby_um(rows_um: Floats, half_width: int) -> Floats:
        return np.asarray(_windows(rows_um, half_width)[place, column])

    residual_um = ordinary_um - predicted_um
    error_um = np.maximum(_rms(residual_um)[place], _rms(nearby_um(residual_um, _GUST_STEPS)))
    # The neighbours say little of a step that is longer than theirs.
    across_um = steps.usual_um[row] * ticks ** (5 / 6)
    error_um = np.where(ticks > 1.1, np.maximum(error_um, across_um), error_um)

    excess_um, sign = leap_um - predicted_um[place, column], np.sign(leap_um)
    lasting = sign * excess_um > _SURE_SIGMAS * error_um

    def largest_return_um(half_width: int, leaps_um: Floats) -> Floats:
        residual_um[place, column] = leaps_um
        return np.asarray((-sign[:, None] * nearby_um(residual_um, half_width)).max(axis=1))

    # Two leaps close together are a glitch. Further apart, both may be removed.
    left_um = sign * excess_um - largest_return_um(LONGEST_GLITCH, excess_um)
    lasting &= left_um > _ALMOST * _SURE_SIGMAS * error_um
    far_um = largest_return_um(_RETURN_SAMPLES, np.where(lasting, 0, excess_um))
    lasting &= far_um < _RETURN_SHARE * sign * excess_um
    found_um[row, column] = np.where(lasting, excess_um, 0)
    return found_um


def _predicted_um(step_um: Floats) -> Floats:
    """Each step by two-sided linear prediction, fitted by least squares in each segment.

    A smooth sky carries on as it was going, where noise undoes itself.
    """
    windows_um = _windows(step_um, _N_NEIGHBOURS)
    pairs_um = windows_um[..., :_N_NEIGHBOURS] + windows_um[..., :_N_NEIGHBOURS:-1]
    across = pairs_um.swapaxes(1, 2)
    coefficients = np.linalg.pinv(across @ pairs_um, hermitian=True) @ (across @ step_um[..., None])
    return np.asarray((pairs_um @ coefficients)[..., 0])


def _windows(rows: Floats, half_width: int) -> Floats:
    """(row, column, offset from -half_width to half_width), with zeros beyond the ends."""
    padded = np.pad(rows, ((0, 0), (half_width, half_width)))
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * half_width + 1, axis=1)


def _rms(rows: Floats) -> Floats:
    """Of each row, without the zeros that pad it."""
    return np.asarray(np.sqrt(np.vecdot(rows, rows) / np.maximum((rows != 0).sum(axis=1), 1)))
