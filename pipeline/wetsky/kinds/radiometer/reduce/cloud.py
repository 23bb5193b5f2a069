"""Tell liquid water from vapour by how the channels move together.

Once each channel is turned into water, vapour moves all of them alike. Liquid moves a channel far
from the line several times as much as one near it. So at each lag the channels are regressed on
those two patterns by weighted least squares, and the liquid's power gets a χ² test against noise.
"""

import numpy as np

from wetsky.arrays import Bools, Floats, Ints
from wetsky.kinds.radiometer.reduce.allan import Differences, degrees_of_freedom

_MIN_CONTRAST = 1.5  # in the channels' response to liquid; below it they cannot tell
_GAIN_ERROR = 0.15  # between two channels in a clear sky, from calibration and spectroscopy
# The share of the fluctuations' power that liquid may have. An error of gain imitates liquid that
# follows the vapour, so that is allowed more than liquid which comes and goes by itself.
_SHARE_FOLLOWING, _SHARE_APART = 0.2, 0.06
# Channels whose water differs by this factor are badly calibrated, and are allowed larger shares.
# A cloud thick enough to part them so far has nearly all the power, and is still found.
_MISCALIBRATED_RATIO, _MISCALIBRATED_ALLOWANCE = 2.0, 2.25
_SHORTEST_LAG_S = 7.0  # shorter ones hardly enter A
# Over the noise. A clear sky passes the first once in a thousand segments.
_SIGMAS, _SIGMAS_BESIDE_CLOUD = 3.5, 1.5
_DRIFT_ALLOWANCE = 1.3  # one channel may drift more than the others, by which drift is measured
_DRIFT_S = 32.0  # the lag at which a HATPRO's drift may be as large as its white noise


def liquid_sigmas(
    found: Differences, weights: Floats, liquid: Floats, pwv_mm: Floats, lags_s: Floats
) -> Floats:
    """By segment: how far liquid stands over the noise; 0 if its share is too small to matter.

    NaN where the channels cannot tell. `found` is in mm of water. The next three are (segment,
    channel); a segment's `weights` add up to 1, fall with the noise, and are 0 for unused channels.
    """
    used = weights > 0

    def span(by_channel: Floats) -> tuple[Floats, Floats]:
        limits = np.where(used, by_channel, np.inf), np.where(used, by_channel, -np.inf)
        return limits[0].min(axis=1), limits[1].max(axis=1)

    liquid = np.where(used, liquid, 0)
    liquid /= np.sum(weights * liquid, axis=1, keepdims=True)
    (least, most), (driest_mm, wettest_mm) = span(liquid), span(pwv_mm)
    able = most >= _MIN_CONTRAST * least
    miscalibrated = (wettest_mm > _MISCALIBRATED_RATIO * driest_mm) & (driest_mm > 0)
    allowance = np.where(miscalibrated, _MISCALIBRATED_ALLOWANCE, 1)[able]
    false_share = _GAIN_ERROR / (most - least)[able]

    following, apart, over_noise = _liquid(
        found.rows(able), weights[able], liquid[able] - 1, lags_s[able]
    )
    matters = (following >= allowance * _SHARE_FOLLOWING + false_share) | (
        apart >= allowance * _SHARE_APART + false_share**2
    )
    sigmas = np.full(len(weights), np.nan)
    sigmas[able] = np.where(matters, over_noise, 0)
    return sigmas


def _liquid(
    found: Differences, weights: Floats, excess: Floats, lags_s: Floats
) -> tuple[Floats, Floats, Floats]:
    """The shares of liquid that follows the vapour and that does not, and its size in sigmas.

    `excess` is how much more each channel responds to liquid than their weighted mean does.
    """
    measured = found.counts > 0

    def power(one: Floats, other: Floats) -> Floats:
        """Of two weighted sums of the channels, by lag; 1 at a lag that is not measured."""
        products = (found.second @ other[:, None, :, None])[..., 0] @ one[:, :, None]
        return np.where(measured, products[..., 0], 1)

    # Two sums of the channels: all the water, and the part of it that is really liquid.
    spread = np.sum(weights * excess**2, axis=1, keepdims=True)
    to_liquid = weights * excess / spread
    water, liquid = power(weights, weights), power(to_liquid, to_liquid)
    shared = power(weights, to_liquid)
    apart = np.maximum(liquid - shared**2 / water, 1e-6 * liquid)

    white = apart[:, :1] * np.where(measured, found.white / found.white[:, :1], 1)
    # With a third channel, what neither vapour nor liquid explains measures the receiver's drift.
    n_spare = np.count_nonzero(weights, axis=1, keepdims=True) - 2
    unexplained = np.einsum("skcc,sc->sk", found.second, weights) - water - spread * liquid
    drifting = _DRIFT_ALLOWANCE * unexplained / np.maximum(n_spare, 1) / spread
    noise = np.where(n_spare > 0, np.maximum(white, drifting), white * (1 + lags_s / _DRIFT_S))

    # Each lag counts by how well it measures a share.
    freedom = np.maximum(degrees_of_freedom(found.counts), 1)
    shortest_s = np.minimum(_SHORTEST_LAG_S, np.max(lags_s * measured, axis=1, keepdims=True))
    counts_for = freedom * (water / (water + noise)) ** 2 * (measured & (lags_s >= shortest_s))
    counts_for /= counts_for.sum(axis=1, keepdims=True) * water
    # Wilson and Hilferty's approximation to χ².
    scatter = 2 / (9 * freedom)
    sigmas = (np.cbrt(liquid / noise) - 1 + scatter) / np.sqrt(scatter)
    return (
        np.sum(counts_for * shared, axis=1),
        np.sum(counts_for * (apart - noise), axis=1),
        np.max(sigmas * measured, axis=1),
    )


def find_cloud(numbers: Ints, sigmas: Floats) -> Bools:
    """Which segments are cloudy, given their places on the clock. Cloud thins out at its edges."""
    suspect = sigmas > _SIGMAS_BESIDE_CLOUD
    joins_previous = np.append(False, suspect[1:] & suspect[:-1] & (np.diff(numbers) == 1))
    spell = np.cumsum(~joins_previous)
    return np.asarray(np.bincount(spell, sigmas > _SIGMAS)[spell] > 0)
