"""Warn where the instrument's drift may be part of the slow sky that was restored."""

import numpy as np

from wetsky.kinds.phase.debias import Debiased
from wetsky.kinds.phase.loss import DetrendingLoss

_LIGHT_WIND_MPS = 4.0  # few seasons spend their quieter half in less
# The air that made one segment's mean has mostly gone by the next, but drift stays. If the part of
# the means that changes holds a share s of the variance, the part that lasts holds about this
# times s² under a 500 m layer, at 6 m/s or more across the baseline, and less along it.
_SKY_LASTING = 1.25
_LEAST_LASTING = 0.03  # of the variance; drift then raises the lower quartile by 5% to 10%


def drift_warnings(debiased: Debiased, loss: DetrendingLoss) -> list[str]:
    """Drift is the same in any weather, so it shows best in the quieter half of the season."""
    # Ranked by the fast sky alone, or the hours that drifted most would be left out.
    fast_um2 = debiased.variance_um2 * np.nan_to_num(debiased.kept_share)
    quieter = np.argsort(fast_um2, kind="stable")[: len(fast_um2) // 2 + 1]
    seen = quieter[np.isfinite(debiased.kept_share[quieter])]
    if 2 * len(seen) < len(quieter):
        return []
    kept, lasting = debiased.kept_share[seen].mean(), debiased.lasting_share[seen].mean()
    changing = debiased.means_share[seen].mean() - lasting
    by_chance = 2 * changing / np.sqrt(len(seen))
    if kept < loss.kept(_LIGHT_WIND_MPS).least:
        cause = "light wind does that, but so does instrument drift"
    elif lasting - _SKY_LASTING * changing**2 > max(_LEAST_LASTING, by_chance):
        cause = "it lasts longer than passing air explains, and may be instrument drift"
    else:
        return []
    return [
        f"in the quieter half of the season, {1 - kept:.0%} of the debiased variance is restored "
        f"slow change; {cause}, which would make the debiased values too high"
    ]
