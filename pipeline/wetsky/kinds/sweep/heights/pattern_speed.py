"""The angular speeds of one or two layers, from the motions of an hour's files (§3.5).

Every wave in the pattern has its own speed, frequency over wavenumber, and `Moments` holds the
moments of those speeds. One layer is one sharp speed and two layers are two. A wind across the
sweep, or a deep layer, is a smear, which must not be taken for either.

The estimates are by the method of moments. One layer has u = −⟨∂θT ∂tT⟩ / ⟨(∂θT)²⟩, the
least-squares solution of the frozen-flow equation. Two have the roots of u² = total u − product,
whose coefficients come from the second derivatives (Prony's method). Errors are by the jackknife.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Floats
from wetsky.kinds.sweep.heights.motion import FileMotion, Moments

MAX_ERROR = 0.2  # relative; a speed that is known less well is not given
MAX_SPREAD = 0.45  # rms of the waves' speeds over their mean; about a wind 30° off the sweep
MIN_SHARE = 0.05  # of the power; a weaker layer may be only the misfit of the stronger
_DETECTION_SIGMAS = 5  # a season tests thousands of hours, and noise must pass in none
_METHOD_ERROR = 0.02  # relative: a sweep is not an instant, and the tapers are sampled
_MAX_BLUR = 0.15  # see `_two_speeds`
# Whatever blurs one layer moves the other's speed, by this × the blur × their difference.
_BLUR_GAIN = 2
_LEAST_KEPT_POWER = 0.7  # a long stretch could smooth away all but a slow tail of the speeds
_MIN_SEPARATION = 0.35  # of two speeds, relative to the faster

TOO_QUIET = "the sky is too quiet to show a moving pattern"
TOO_FAST = "the pattern changes too fast to follow from one cycle to the next"
UNCERTAIN = "the sky is too quiet, or the pattern too slow, for its speed to be measured"
NOT_ALONG = (
    "the pattern does not move along the sweep: the wind is across it, "
    "or there are layers that cannot be told apart"
)
UNSTEADY = "the pattern's speed changes from file to file"


@dataclass(frozen=True)
class LayerSpeed:
    speed_rad_s: float  # along the sweep, positive toward larger mirror angles
    error_rad_s: float
    share: float  # of the power on scales from about two beams to the window


class NoSpeedError(Exception):
    """Its message is the reason why the files give no speed."""


# A stretch with no signal gives NaN or nonsense, which no test below lets through.
@np.errstate(all="ignore")
def pattern_speeds(motions: Sequence[FileMotion], elevation_deg: float) -> list[LayerSpeed]:
    """Up to two layers, strongest first, from one or more files under the same wind."""
    files = [motion.moments for motion in motions if motion.moments]
    if not files:
        raise NoSpeedError(TOO_QUIET)
    first = np.concatenate([file.first for file in files], dtype=float)
    second = np.concatenate([file.second for file in files], dtype=float)
    snapshot = sum(file.snapshot for file in files)
    if snapshot < _DETECTION_SIGMAS * math.hypot(*(file.snapshot_error for file in files)):
        raise NoSpeedError(TOO_QUIET)
    if sum(file.next_cycle for file in files) < 0.2 * snapshot:
        raise NoSpeedError(TOO_FAST)

    if pair := _pair(first, second):
        if _between_files(files) > 0.7:
            raise NoSpeedError(UNSTEADY)
        (slow, _), (fast, _) = pair
        share = _slow_share(first[:, 0].sum(axis=0), snapshot, slow, fast)
        layers = [(*pair[0], share), (*pair[1], 1 - share)]
    else:
        layers = [(*_single(first), 1.0)]
    layers = [(u, math.hypot(error, _METHOD_ERROR * u), share) for u, error, share in layers]
    layers = [each for each in layers if each[1] < MAX_ERROR * abs(each[0]) and each[2] > MIN_SHARE]
    if not layers:
        raise NoSpeedError(UNCERTAIN)
    sine = math.sin(math.radians(elevation_deg))
    speeds = (LayerSpeed(float(u * sine), float(e * sine), float(share)) for u, e, share in layers)
    return sorted(speeds, key=lambda each: -each.share)


def _single(first: Floats) -> tuple[float, float]:
    """The speed and error of a lone layer, from the stretch that measures it best."""
    (power, speed, variance), (_, error, variance_error) = _jackknife(_one_speed, first)
    fair = power > _LEAST_KEPT_POWER * abs(power[0])
    # A cross-wind or a hidden layer would move the answer by about the squared spread.
    total = np.hypot(error, np.hypot(np.maximum(variance, 0), variance_error) / speed)
    sharp = fair & (variance < (MAX_SPREAD * speed) ** 2) & (total < MAX_ERROR * abs(speed))
    if not sharp.any():
        smeared = fair & (variance - 2 * variance_error > 0.5 * (MAX_SPREAD * speed) ** 2)
        raise NoSpeedError(NOT_ALONG if smeared.any() else UNCERTAIN)
    best = np.argmin(np.where(sharp, total, np.inf))
    return speed[best], total[best]


def _one_speed(first: Floats) -> Floats:
    """The power, and the mean and variance of the waves' speeds."""
    level, power, cross, change = (first[..., i, j] for i, j in ((0, 0), (1, 1), (1, 2), (2, 2)))
    unexplained = change - cross**2 / power
    # Smoothing in time pulls a smear toward zero and narrows it; for Gaussians, by this factor.
    shrink = np.clip(1 - unexplained / level, 0.5, 1)
    return np.array([power, cross / power / shrink, unexplained / power / shrink])


def _pair(first: Floats, second: Floats) -> list[tuple[float, float]] | None:
    """The speed and error of the slower and the faster layer, if two speeds are distinct."""
    (slow, fast, weight, variance, blur), errors = _jackknife(_two_speeds, second)
    blur_limit = np.maximum(blur, 0) + 2 * errors[4]
    distinct = (
        (blur_limit < _MAX_BLUR)
        & (variance > 2 * errors[3])
        & (abs(fast - slow) > _MIN_SEPARATION * abs(fast))
    )
    if not distinct.any():
        return None
    shift = _BLUR_GAIN * np.hypot(np.maximum(blur, 0), errors[4]) * abs(fast - slow)
    slow_error, fast_error = np.hypot(errors[:2], shift * np.array([weight, 1 - weight]))
    best = np.argmin(np.where(distinct, fast_error, np.inf))
    faster = fast[best], fast_error[best]

    # With the faster speed known, first derivatives give the slower one with less noise.
    def given_faster(sums: Floats, u: float = faster[0]) -> Floats:
        return np.asarray(
            (sums[..., 2, 2] - u * sums[..., 1, 2]) / (sums[..., 1, 2] - u * sums[..., 1, 1])
        )

    refined, error = _jackknife(given_faster, first)
    sums = first.sum(axis=0)
    error = np.hypot(error, given_faster(sums, faster[0] + faster[1]) - refined)
    error = np.hypot(error, 2 * max(blur[best], 0) * (sums[:, 1, 2] / sums[:, 1, 1] - refined))
    speeds = np.append(slow[distinct], refined)
    slow_errors = np.append(slow_error[distinct], error)
    agrees = abs(speeds - slow[best]) <= 3 * slow_error[best]
    best = np.argmin(np.where(agrees, slow_errors, np.inf))
    return [(speeds[best], slow_errors[best]), faster]


def _two_speeds(second: Floats) -> Floats:
    """Two speeds, the weight of the faster, the variance of all speeds, and the blur.

    The blur is the part of that variance which is left within the layers. It is 0 for two sharp
    speeds, 0.2 for an even smear and 0.5 for a Gaussian one.
    """
    m = second / second[..., :1, :1]
    mean = m[..., 0, 1]
    variance = m[..., 1, 1] - mean**2
    # Least squares for u² = total u - product.
    total = (m[..., 1, 2] - mean * m[..., 0, 2]) / variance
    product = total * mean - m[..., 0, 2]
    residual = m[..., 2, 2] - total * m[..., 1, 2] + product * m[..., 0, 2]
    gap = np.copysign(np.sqrt(total**2 - 4 * product), total)
    slow, fast = (total - gap) / 2, (total + gap) / 2
    return np.array([slow, fast, (mean - slow) / gap, variance, residual / variance / gap**2])


def _slow_share(first: Floats, snapshot: float, slow: float, fast: float) -> float:
    """The slower layer's part of the power as it was before the smoothing in time."""
    power = (first[1, 2] - fast * first[1, 1]) / (slow - fast)
    smoothed_away = slow**2 * first[1, 1] / first[0, 0] / 2
    return float(np.clip(power * np.exp(smoothed_away) / snapshot, 0, 1))


def _between_files(files: list[Moments]) -> float:
    """The part of the variance of the speeds that goes away if each file has its own speed."""
    each = np.array([file.first[:, 0].sum(axis=0, dtype=float) for file in files])
    within, overall = (
        np.nansum(sums[..., 2, 2] - sums[..., 1, 2] ** 2 / sums[..., 1, 1])
        for sums in (each, each.sum(axis=0))
    )
    return float(1 - within / overall)


def _jackknife(statistic: Callable[[Floats], Floats], blocks: Floats) -> tuple[Floats, Floats]:
    """The statistic of the blocks' sum for each stretch, and its delete-one-block error."""
    total = blocks.sum(axis=0)
    count = blocks.any(axis=(2, 3)).sum(axis=0)
    value = statistic(total)
    squares = ((statistic(total - blocks) - value[..., None, :]) ** 2).sum(axis=-2)
    # Student's variance, as a few blocks may happen to agree.
    return value, np.sqrt(squares * (count - 1) ** 2 / (count * np.maximum(count - 3, 0)))
