"""Tell liquid water from vapour by how the channels move together.

Once each channel is turned into water, vapour moves all of them alike. Liquid moves a channel far
from the line several times as much as one near it.
"""

import numpy as np

from wetsky.arrays import Bools, Floats, Ints
from wetsky.kinds.radiometer.differences import Differences, degrees_of_freedom

_MIN_CONTRAST = 1.5  # in the channels' response to liquid; below it they cannot tell
_GAIN_ERROR = 0.15  # between two channels in a clear sky, from calibration and spectroscopy
# The share of the fluctuations' power that liquid may have. An error of gain imitates liquid that
# follows the vapour, so that is allowed more than liquid which comes and goes by itself.
_SHARE_FOLLOWING, _SHARE_APART = 0.2, 0.06
# Channels whose water differs by this factor are badly calibrated, and are allowed larger shares.
# A cloud thick enough to part them so far has nearly all the power, and is still found.
_DOUBTFUL_RATIO, _DOUBTFUL_ALLOWANCE = 2.0, 2.25
_SHORTEST_LAG_S = 7.0  # shorter ones hardly enter A
# Over the noise. A clear sky passes the first once in a thousand segments.
_SIGMAS, _SIGMAS_BESIDE_CLOUD = 3.5, 1.5
_DRIFT_ALLOWANCE = 1.3  # one channel may drift more than the others, by which drift is measured
_DRIFT_S = 32.0  # the lag at which a HATPRO's drift may be as large as its white noise


def can_see_cloud(liquid: Floats) -> bool:
    return bool(liquid.max() >= _MIN_CONTRAST * liquid.min())


def liquid_sigmas(
    found: Differences, weights: Floats, liquid: Floats, pwv_mm: Floats, lags_s: Floats
) -> float:
    """How far liquid stands over the noise, or 0 if it has too small a share to matter.

    `found` is in mm of water. The `weights` of the channels add up to 1, and fall with their noise.
    """
    n_lags = np.count_nonzero(found.counts)
    second, lags_s = found.second[:n_lags], lags_s[:n_lags]
    # Two sums of the channels: all the water, and the part of it that is really liquid.
    excess = liquid / (weights @ liquid) - 1
    spread = weights @ excess**2
    to_liquid = weights * excess / spread
    water_power = second @ weights @ weights
    liquid_power = second @ to_liquid @ to_liquid
    shared_power = second @ weights @ to_liquid
    apart_power = np.maximum(liquid_power - shared_power**2 / water_power, 1e-6 * liquid_power)

    noise = apart_power[0] * found.white[:n_lags] / found.white[0]
    if len(weights) > 2:
        # What neither vapour nor liquid explains is the receiver's, whether white or not.
        unexplained = np.einsum("kcc,c->k", second, weights) - water_power - spread * liquid_power
        noise = np.maximum(noise, _DRIFT_ALLOWANCE * unexplained / (len(weights) - 2) / spread)
    else:
        noise *= 1 + lags_s / _DRIFT_S

    # Each lag counts by how well it measures a share.
    freedom = degrees_of_freedom(found.counts)[:n_lags]
    counts_for = freedom * (water_power / (water_power + noise)) ** 2
    counts_for *= lags_s >= min(_SHORTEST_LAG_S, lags_s[-1])
    counts_for /= counts_for.sum() * water_power
    false_share = _GAIN_ERROR / (excess.max() - excess.min())
    allowance = _DOUBTFUL_ALLOWANCE if pwv_mm.max() > _DOUBTFUL_RATIO * pwv_mm.min() > 0 else 1
    if (
        counts_for @ shared_power < allowance * _SHARE_FOLLOWING + false_share
        and counts_for @ (apart_power - noise) < allowance * _SHARE_APART + false_share**2
    ):
        return 0.0
    # Wilson and Hilferty's approximation to χ².
    scatter = 2 / (9 * freedom)
    return float(np.max((np.cbrt(liquid_power / noise) - 1 + scatter) / np.sqrt(scatter)))


def find_cloud(numbers: Ints, sigmas: Floats) -> Bools:
    """Which segments are cloudy, given their places on the clock. Cloud thins out at its edges."""
    suspect = sigmas > _SIGMAS_BESIDE_CLOUD
    joins_previous = np.append(False, suspect[1:] & suspect[:-1] & (np.diff(numbers) == 1))
    spell = np.cumsum(~joins_previous)
    return np.asarray(np.bincount(spell, sigmas > _SIGMAS)[spell] > 0)
