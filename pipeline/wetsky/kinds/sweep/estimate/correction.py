"""Measure how much sky goes out with the mirror's offset (§3.2)."""

import math
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Bools, Floats, Ints

# The atmosphere dominates a file when its power is this many times the noise and the offset.
DOMINANCE = 10
_ENOUGH_FILES = 20  # for a factor that is good to about 4%
_WINSORISED = 0.1  # the strongest share of files: a few great storms must not speak for the season


@dataclass(frozen=True)
class Correction:
    """Power without the offset subtraction, over power with it."""

    factor: float
    error: float  # 1σ, as a fraction of the factor; NaN from one file
    n_files: int  # that measured it
    by_file: Floats  # the factor, or that of the file's own kind where enough were measured


def measure_correction(
    power_mk2: Floats,
    error_mk2: Floats,
    offsets_mk: Floats,
    *,
    offset_noise_mk2: Floats,
    n_pointings: Ints,
    duration_us: Ints,
) -> Correction | None:
    """From the files that the atmosphere dominates; None if it dominates none, nor their sum.

    `offsets_mk` is what was subtracted: (file, feed, direction, mode). It holds the instrument's
    offset and a share of sky. The other files, weighted to the quiet ones, tell the two apart.

    The factor is the ratio estimator 1 + Σ w taken / Σ w left, where `taken` is the covariance of
    the feeds' offsets less the instrument's, and `left` is the file's power. Its standard error
    comes from the residuals, w (taken − (factor − 1) left). The other arrays are (file,).
    """
    sky_mk, others_sky_mk2 = _less_the_instrument(offsets_mk, np.maximum(power_mk2, error_mk2))
    taken_mk2 = (sky_mk[:, 0] * sky_mk[:, 1]).sum(axis=-1).mean(axis=-1)
    # Both feeds see one sky, so what differs between them is instrument.
    mismatch_mk2 = ((sky_mk[:, 0] - sky_mk[:, 1]) ** 2).sum(axis=-1).mean(axis=-1) / 2
    # Choosing by what is left would favour the files that lost least, but a lone file's
    # offset cannot be trusted to be sky.
    sky_mk2 = power_mk2 + taken_mk2 * (len(power_mk2) > 2)
    used = (sky_mk2 > DOMINANCE * error_mk2) & (power_mk2 > 3 * error_mk2)
    used &= sky_mk2 > 2 * DOMINANCE * mismatch_mk2
    if used.sum() < _ENOUGH_FILES <= len(used) and _dominated_together(
        power_mk2, error_mk2, mismatch_mk2 - offset_noise_mk2
    ):
        used[:] = True
    if not used.any():
        return None

    cap_mk2 = np.quantile(sky_mk2[used], 1 - _WINSORISED)
    cap_mk2 = max(cap_mk2, DOMINANCE * np.median(error_mk2[used]))
    weights = used * cap_mk2 / np.maximum(sky_mk2, cap_mk2)
    taken, left = weights * taken_mk2, weights * (power_mk2 + others_sky_mk2)
    if left.sum() <= 0 or (factor := float(1 + taken.sum() / left.sum())) <= 0:
        return None

    by_file = np.full(len(used), factor)
    for alike in _files_of_one_kind(n_pointings, duration_us):
        if (used & alike).sum() >= _ENOUGH_FILES and left[alike].sum() > 0:
            by_file[alike] = max(1 + taken[alike].sum() / left[alike].sum(), 1e-3)
    n_files, misfit = int(used.sum()), taken - (by_file - 1) * left
    variance = misfit @ misfit * n_files / (n_files - 1) if n_files > 1 else math.nan
    return Correction(factor, math.sqrt(variance) / left.sum() / factor, n_files, by_file)


def _less_the_instrument(offsets_mk: Floats, level_mk2: Floats) -> tuple[Floats, Floats]:
    """Each offset less the mean of the others, and the power of the sky that is in that mean."""
    if len(level_mk2) == 1:
        return offsets_mk, np.zeros(1)
    # Files of like weather get like weights: one file's power says little about its weather.
    weights = 1 / (level_mk2 + np.median(level_mk2) + 1e-6 * level_mk2.max() + 1e-30)
    others = _of_the_others(weights)
    instrument_mk = (_of_the_others((offsets_mk.T * weights).T).T / others).T
    return offsets_mk - instrument_mk, _of_the_others(weights**2 * level_mk2) / others**2


def _of_the_others(values: Floats) -> Floats:
    return np.asarray(values.sum(axis=0) - values)


def _dominated_together(power_mk2: Floats, error_mk2: Floats, unsteady_mk2: Floats) -> bool:
    """Whether the sum of many quiet files stands well over their noise and the offset's changes."""
    over_noise = power_mk2.sum() > DOMINANCE * math.sqrt(error_mk2 @ error_mk2)
    return bool(over_noise and power_mk2.sum() > 2 * DOMINANCE * unsteady_mk2.sum())


def _files_of_one_kind(n_pointings: Ints, duration_us: Ints) -> list[Bools]:
    """Fewer or shorter pointings lose more, so files are grouped by both, to a factor of 1.5."""
    shapes = np.stack([n_pointings, duration_us], axis=1)
    steps = np.round(np.log(shapes / np.median(shapes, axis=0)) / math.log(1.5))
    kind = np.unique(steps, axis=0, return_inverse=True)[1].ravel()
    return [kind == each for each in range(kind.max() + 1)]
