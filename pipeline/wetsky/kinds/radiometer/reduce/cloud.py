"""Tell liquid water from vapour, by the channels' fluctuations and by their mean brightness.

Once each channel is turned into water, vapour moves all of them alike. Liquid moves a channel far
from the line several times as much as one near it. So at each lag the channels are regressed on
those two patterns by weighted least squares, and the liquid's power gets a χ² test against the
receiver's noise and drift. The mean brightness finds cloud that holds still.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from wetsky.arrays import Bools, Floats, Ints, row_quantile
from wetsky.kinds.radiometer.reduce.allan import LAGS, Differences, degrees_of_freedom
from wetsky.kinds.radiometer.reduce.cuts import SIGMA_PER_MEDIAN
from wetsky.kinds.radiometer.reduce.stares import SAME_VIEW_DEG
from wetsky.kinds.radiometer.reduce.water import Response

# Of the channels' responses to liquid. Under the first they cannot tell, and under the second they
# miss thin cloud.
_MIN_CONTRAST, _SURE_CONTRAST = 1.5, 2.5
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
_QUIET_SHARE = 0.25  # of a day's segments, which are taken to show the receiver alone
_DRIFT_ALLOWANCE = 1.3  # for the error of the drift, and its changes during the day
_UNEQUAL_DRIFT = 3.0  # no channel is taken to drift more than this, over the rest of them
_MOST_SKEW_SAMPLES = 0.5  # between two channels, once `timing` has put them in step

# Of the mean liquid along the beam. A calibration may be off by the first pair, whichever is more,
# and move during a day by the second. A spillover at Mauna Kea looks like 0.25 mm, and one of
# Payerne's channels wanders 2 K each way.
_OFFSET_MM, _OFFSET_K = 0.3, 5.0
_WANDER_MM, _WANDER_K = 0.05, 2.0
# Within an hour or so it moves far less, so a thin cloud stands out from the segments around it.
_NEIGHBOURS, _DEPTH_ERROR_MM = 9, 0.004


class Liquid(NamedTuple):
    """What the fluctuations show, by segment."""

    sigmas: Floats  # over the noise; 0 if its share is too small to matter
    like_drift: Bools  # what was taken for drift would matter, if it were a lasting cloud


def can_tell(channels: Response, used: Bools) -> Bools:
    """The segments in which these channels differ enough in their response to liquid."""
    least, most = _span(channels.liquid, used)
    return np.asarray(most >= _MIN_CONTRAST * least)


def _span(by_channel: Floats, used: Bools) -> tuple[Floats, Floats]:
    return (
        by_channel.min(axis=1, initial=np.inf, where=used),
        by_channel.max(axis=1, initial=-np.inf, where=used),
    )


def fluctuating_liquid(
    found: Differences, weights: Floats, channels: Response, lags_s: Floats
) -> Liquid:
    """For one day's segments, in each of which the channels `can_tell`.

    `found` is in mm of water. `weights` is (segment, channel); a segment's add up to 1, fall with
    the noise, and are 0 for unused channels.
    """
    used, measured = weights > 0, found.counts > 0
    excess = np.where(used, channels.liquid, 0)
    excess = excess / np.sum(weights * excess, axis=1, keepdims=True) - 1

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

    (least, most), (driest_mm, wettest_mm) = _span(excess, used), _span(channels.pwv_mm, used)
    false_share = _GAIN_ERROR / (most - least)

    # The day's quiet segments show the receiver's drift, unless the cloud never lifts.
    freedom = np.maximum(degrees_of_freedom(found.counts), 1)
    mm2_per_k2 = np.sum((to_liquid / channels.k_per_mm) ** 2, axis=1, where=used, keepdims=True)
    drift = mm2_per_k2 * _quiet_level(liquid / mm2_per_k2, found.counts)
    # With more channels, what neither vapour nor liquid explains is drift for certain.
    n_spare = np.count_nonzero(used, axis=1, keepdims=True) - 2
    unexplained = np.einsum("skcc,sc->sk", found.second, weights) - water - spread * liquid
    white = apart[:, :1] * np.where(measured, found.white / found.white[:, :1], 1)
    certain = np.maximum(white, (n_spare > 0) * unexplained / np.maximum(n_spare, 1) / spread)
    drift = np.where(n_spare > 1, np.minimum(drift, _UNEQUAL_DRIFT * certain), drift)
    noise = _DRIFT_ALLOWANCE * np.maximum(certain, drift)

    # Each lag counts by how well it measures a share.
    shortest_s = np.minimum(_SHORTEST_LAG_S, np.max(lags_s * measured, axis=1, keepdims=True))
    counts_for = freedom * (water / (water + noise)) ** 2 * (measured & (lags_s >= shortest_s))
    counts_for /= counts_for.sum(axis=1, keepdims=True) * water

    def share(of: Floats) -> Floats:
        return np.asarray(np.sum(counts_for * of, axis=1))

    miscalibrated = (wettest_mm > _MISCALIBRATED_RATIO * driest_mm) & (driest_mm > 0)
    allowance = np.where(miscalibrated, _MISCALIBRATED_ALLOWANCE, 1)
    # A second difference passes periods of about twice its lag, so a skew turns it by this angle.
    skew = share(water * (np.pi * _MOST_SKEW_SAMPLES / LAGS) ** 2)
    most_following = allowance * _SHARE_FOLLOWING + false_share
    most_apart = allowance * _SHARE_APART + false_share**2 + skew / (most - least) ** 2
    matters = (share(shared) >= most_following) | (share(apart - noise) >= most_apart)
    # Wilson and Hilferty's approximation to χ².
    scatter = 2 / (9 * freedom)
    over_noise = (np.cbrt(liquid / noise) - 1 + scatter) / np.sqrt(scatter)
    # Cloud moves the window channels with those near the line, and further. Drift moves one channel
    # alone. So Student's test of that slope finds cloud even on a day with no quiet segment.
    line = weights * (excess < 0) / np.sum(weights * (excess < 0), axis=1, keepdims=True)
    slope, spare = power(line, to_liquid) / power(line, line), np.maximum(freedom - 1, 1e-3)
    slope_variance = np.maximum(liquid / power(line, line) - slope**2, 1e-9) / spare
    t = (slope - false_share[:, None]) / np.sqrt(slope_variance)
    sigmas = np.maximum(over_noise, -special.ndtri(special.stdtr(spare, -t)))
    is_faint = 1 + most < _SURE_CONTRAST * (1 + least)
    return Liquid(
        sigmas=np.where(matters, sigmas.max(axis=1, initial=0, where=measured), 0),
        like_drift=is_faint | (share(drift - _UNEQUAL_DRIFT * certain) >= most_apart),
    )


def _quiet_level(power: Floats, counts: Ints) -> Floats:
    """By lag, from (segment, lag): the mean of χ² draws that have the segments' lower quartile."""
    level, freedom = np.zeros(len(LAGS)), degrees_of_freedom(counts)
    for lag in np.flatnonzero(counts.any(axis=0)):
        known = counts[:, lag] > 0, lag
        of_chi_squared = special.chdtri(freedom[known], 1 - _QUIET_SHARE) / freedom[known]
        level[lag] = np.quantile(power[known] / of_chi_squared, _QUIET_SHARE)
    return level


def find_cloud(numbers: Ints, sigmas: Floats) -> Bools:
    """Which segments are cloudy, given their places on the clock.

    Cloud thins out at its edges, so a run of suspect segments is judged by its cumulative sum.
    """
    suspect = sigmas > _SIGMAS_BESIDE_CLOUD
    joins_previous = np.append(False, suspect[1:] & suspect[:-1] & (np.diff(numbers) == 1))
    spell = np.cumsum(~joins_previous)
    evidence = np.bincount(spell, np.where(suspect, sigmas - _SIGMAS_BESIDE_CLOUD, 0))
    return np.asarray(evidence[spell] > _SIGMAS - _SIGMAS_BESIDE_CLOUD)


def mean_liquid_sigmas(
    channels: Response, used: Bools, seems_clear: Bools, numbers: Ints, elevation_deg: Floats
) -> Floats:
    """By segment: how far its mean liquid stands over that of the clear sky around it.

    It is infinite where the window channels are brighter than vapour and calibration can explain.
    Each pair of channels gives a depth of liquid, whose zero is its median where the sky seems
    clear. The median over the pairs is taken, so that one bad channel of many makes no cloud.
    """
    liquid = np.where(used, channels.liquid, np.nan)
    is_pair = liquid[:, None] >= _MIN_CONTRAST * liquid[..., None]
    line, window = np.nonzero(is_pair.any(axis=0))
    if not len(line):
        return np.zeros(len(used))
    # By segment and pair.
    contrast = np.where(is_pair[:, line, window], liquid[:, window] - liquid[:, line], np.nan)
    water_mm = channels.pwv_mm / np.sin(np.radians(elevation_deg))[:, None]
    depths_mm = (water_mm[:, window] - water_mm[:, line]) / contrast
    mm_per_k = np.hypot(1 / channels.k_per_mm[:, line], 1 / channels.k_per_mm[:, window]) / contrast
    zero_mm = row_quantile(np.where(seems_clear, depths_mm.T, np.nan), 0.5)
    depths_mm -= np.fmin(zero_mm, np.maximum(_OFFSET_MM, _OFFSET_K * mm_per_k))
    thick = row_quantile(depths_mm - _WANDER_MM - _WANDER_K * mm_per_k, 0.5) > 0

    depth_mm, sigmas = row_quantile(depths_mm, 0.5), np.zeros(len(used))
    if (clear := seems_clear & ~thick & np.isfinite(depth_mm)).any():
        # A calibration's error changes with elevation, so a segment is set beside those like it.
        alike = np.abs(elevation_deg[:, None] - elevation_deg[clear]) < SAME_VIEW_DEG
        apart = np.where(alike, np.abs(numbers[:, None] - numbers[clear]), np.inf)
        nearest = np.argsort(apart, kind="stable")[:, :_NEIGHBOURS]
        around_mm = np.take_along_axis(np.where(alike, depth_mm[clear], np.nan), nearest, 1)
        over_mm = depth_mm - row_quantile(around_mm, 0.5)
        scatter_mm = SIGMA_PER_MEDIAN * np.median(np.abs(over_mm[clear]))
        sigmas = over_mm / np.hypot(_DEPTH_ERROR_MM, scatter_mm)
    return np.where(thick, np.inf, sigmas)
