"""Take the level of A from long lags, and leave only its changes to the short ones.

Short lags have many differences, so they follow the weather closely. But the beam smooths them by
an amount that rests on the layer's height, which nobody knows. Long lags hardly feel the beam, but
a segment has few of them. So each segment is scaled by what the long lags of a whole day show:

    scale = 1 + Σ p A (A_long - A) / (Σ p A² + 1/σ²)

That is ridge regression, where p is the precision of A_long and σ the prior on the scale.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from wetsky.arrays import Floats

# The level is read where the air has moved this far: four widths of a 3.5° beam at 1 km. Much
# further, and the layer's thickness and outer scale would decide it.
LONG_LAG_M = 260.0
_LEAST_FREEDOM = 4.0  # a lag with fewer independent differences in a segment is too rough
_WINDOW_SEGMENTS = 145  # a day, which gives the level to about 4%
# How far the short lags may be expected to miss the level. It decides only where the long ones
# are as uncertain: in under an hour of data, or under a sky that is lost in the noise.
_SCALE_PRIOR, _CHANNEL_SCALE_PRIOR = 0.3, 1.0
_DEAD = 0.25  # a channel that shows less of the others' A must not have its noise magnified
_LEAST_SCALE = 0.02  # keeps A positive where the long lags show no sky at all


def lag_shares(distance_m: Floats, freedom: Floats) -> Floats:
    """(segment, lag): weights that interpolate to `LONG_LAG_M`, or take the longest good lag.

    They are all 0 if the air moves that far in two samples, as there are no short lags then.
    """
    longest = np.logical_and.accumulate(freedom >= _LEAST_FREEDOM, axis=1).sum(axis=1) - 1
    place = np.minimum(np.log2(LONG_LAG_M / distance_m[:, 0]), longest)[:, None]
    return np.asarray(np.maximum(1 - np.abs(np.arange(freedom.shape[1]) - place), 0) * (place > 1))


@dataclass(frozen=True)
class LongLagScale:
    """Both fields are by segment."""

    level: Floats  # A from all the lags, pooled, and never below zero
    precision: Floats  # one over the variance of A from the long lags; 0 if there are none

    def scale(self, excess: Floats) -> Floats:
        """The factor on A, given how much more A each segment's long lags show than `level`."""
        return np.maximum(1 + self._ridge_slope(excess, _SCALE_PRIOR), _LEAST_SCALE)

    def channel_scale(self, own: Floats, own_excess: Floats, excess: Floats) -> Floats:
        """The same for one channel's own A, which is NaN where the channel is left out.

        All the channels see the same eddies, so the long lags compare them well even in an hour.
        That keeps a receiver whose noise is not quite white from setting them at odds.
        """
        # The day's ratio, as dividing by each segment's noisy value would bias the result.
        over_level = np.maximum(
            1 + self._ridge_slope(own - self.level, _CHANNEL_SCALE_PRIOR), _DEAD
        )
        apart = self._ridge_slope(own_excess / over_level - excess, _CHANNEL_SCALE_PRIOR)
        return np.asarray(np.maximum(self.scale(excess) + apart, _LEAST_SCALE))

    @property
    def season_error(self) -> float:
        """The relative error that all the segments share, and that no resampling can show."""
        information = float(self.level**2 @ self.precision)
        return float(np.sqrt(information) / (information + _SCALE_PRIOR**-2))

    def _ridge_slope(self, excess: Floats, prior: float) -> Floats:
        """Excess over level in the day around each segment, shrunk toward 0 if it is uncertain."""
        weights = self.level * self.precision * np.isfinite(excess)
        moment, information = (
            ndimage.convolve1d(weights * each, np.ones(_WINDOW_SEGMENTS), mode="constant")
            for each in (np.nan_to_num(excess), self.level)
        )
        return np.asarray(moment / (information + prior**-2))
