"""Take out the scatter that chance gives to estimates, which would push the quartiles apart.

Each departure from a wider mean keeps only as much of its variance as chance does not explain.
Where the weather truly changes, that is nearly all of it.
"""

import numpy as np

from wetsky.arrays import Floats
from wetsky.kinds.phase.neighbourhoods import Neighbourhoods

TINY = 1e-30  # keeps a division finite where there is no power at all
_LEAST_CLEAR_MODES = 3  # in a segment; with fewer, noise hides the spectrum
_SURELY_REAL_SIGMAS = 2.5  # a lull in a storm must not be pulled toward the storm


def toward_spectrum(
    around: Neighbourhoods,
    total_um2: Floats,
    chance_um4: Floats,
    sky_um2: Floats,
    clear_modes: Floats,
) -> Floats:
    """Each cell's variance, drawn toward what its fast modes and the day's mean spectrum predict.

    `sky_um2` and `clear_modes` are (octave, cell). A change of wind is a real departure.
    """
    day_total = around.sum_over_day(around.total_weight * total_um2)
    day_sky = around.sum_over_day(around.total_weight * sky_um2)
    modes = np.where(day_sky > 0, clear_modes, 0)
    predicted_um2 = day_total * (modes * sky_um2 / np.where(day_sky > 0, day_sky, 1)).sum(axis=0)
    predicted_um2 /= np.maximum(modes.sum(axis=0), TINY)
    usable = (predicted_um2 > 0) & (modes.sum(axis=0) > _LEAST_CLEAR_MODES)
    departure_um2 = np.where(usable, total_um2 - predicted_um2, 0)
    scale = usable / np.where(usable, predicted_um2, 1) ** 2
    share = _chance_share(around, scale * departure_um2**2, scale * chance_um4)
    return np.asarray(total_um2 - share * _if_chance(departure_um2, chance_um4))


def toward_neighbours(around: Neighbourhoods, level: Floats, chance_variance: Floats) -> Floats:
    """Each segment's level, drawn toward 1. `chance_variance` is for each cell."""
    expected = chance_variance * (1 - 1 / around.n_segments)  # about their own mean
    share = _chance_share(around, around.mean((level - 1) ** 2), expected)[around.cell]
    return np.asarray(level - share * _if_chance(level - 1, chance_variance[around.cell]))


def _chance_share(around: Neighbourhoods, seen: Floats, by_chance: Floats) -> Floats:
    """The share to take off each departure, from the variances seen and expected over the day."""
    seen, by_chance = around.sum_over_day(np.array([seen, by_chance]))
    return np.asarray(1 - np.sqrt(np.clip(1 - by_chance / np.maximum(seen, TINY), 0, 1)))


def _if_chance(departure: Floats, variance: Floats) -> Floats:
    """Each departure, faded out where it is too large for chance."""
    excess = departure**2 / np.maximum(_SURELY_REAL_SIGMAS**2 * variance, TINY)
    return np.asarray(departure / (1 + excess**2))
