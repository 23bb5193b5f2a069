"""What one file knows of the pattern's motion, before any wind is known (§3.5).

In frozen flow, a pattern that drifts at u obeys (∂t + u ∂θ) T = 0, and two of them obey the product
of two such operators. The derivatives are taken of tapers that vanish at the ends of the window and
of a stretch of time, so these laws hold exactly whatever the spectrum, and nothing leaks.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from wetsky.arrays import Bools, Floats
from wetsky.kinds.sweep.read.file import read_sweep_file
from wetsky.kinds.sweep.read.sweeps import SweepSetup
from wetsky.kinds.sweep.reduce.geometry import window_modes
from wetsky.kinds.sweep.reduce.power import SkyViews, clean_file, snapshot_power

STRETCH_CYCLES = (8, 16, 32, 64, 128)  # short ones follow a fast pattern, long ones a slow one
_STRETCH_OVERLAP = 4  # stretches that hold each cycle
_MODES_PER_TAPER = 3  # finer tapers would be mostly noise
_QUIET_SIGMAS = 10  # a file with less power than this many errors shows no structure
_FINE_DAMPING = 3.5  # e-folds on the finest taper, where the beam leaves more noise than sky
_MAX_BRIDGED = 0.1  # the weight that cut cycles may have in a stretch


@dataclass(frozen=True, eq=False)
class Moments:
    """Covariances of one feed's derivatives with the other's, in which the noise averages away.

    Angles are in radians divided by sin(elevation), so a speed is wind / height, in 1/s, at any
    elevation. The blocks are nearly independent parts of the data, and add up.
    """

    first: Floats  # block, stretch, 3, 3: of T / (√2 times the stretch's rms width), -∂θ T, ∂t T
    second: Floats  # block, stretch, 3, 3: of ∂θ² T, -∂θ ∂t T, ∂t² T
    snapshot: float  # the variance of ∂θ T with no smoothing in time
    snapshot_error: float  # if there were only noise
    next_cycle: float  # its covariance with the next cycle


@dataclass(frozen=True, eq=False)
class FileMotion:
    elevation_deg: float
    azimuth_deg: float
    moments: Moments | None  # None if the file is too quiet


def track_file(path: Path, setup: SweepSetup) -> FileMotion:
    """The step for one file."""
    return file_motion(clean_file(read_sweep_file(path), setup))


def file_motion(views: SkyViews) -> FileMotion:
    """The few sums of one file that `pattern_speeds` needs."""
    power = snapshot_power(views)
    return FileMotion(
        elevation_deg=float(views.elevation_deg.mean()),
        azimuth_deg=mean_azimuth_deg(views.azimuth_deg),
        moments=_moments(views) if shows_pattern(power.power_mk2, power.error_mk2) else None,
    )


def shows_pattern(power_mk2: float, error_mk2: float) -> bool:
    return power_mk2 > _QUIET_SIGMAS * error_mk2


def mean_azimuth_deg(azimuth_deg: Floats) -> float:
    return float(np.angle(np.exp(1j * np.radians(azimuth_deg)).sum(), deg=True) % 360)


def cycle_modes_mk(views: SkyViews) -> Floats:
    """The mean of each cycle's two sweeps, (feed, pointing, cycle, mode), with cuts bridged."""
    modes_mk = (views.modes_mk[..., 0, :] + views.modes_mk[..., 1, :]).astype(float) / 2
    for pointing in np.flatnonzero(~views.kept.all(axis=1)):
        kept = np.flatnonzero(views.kept[pointing])
        place = np.interp(np.arange(views.kept.shape[1]), kept, np.arange(len(kept)))
        before, after = (
            modes_mk[:, pointing, kept[f(place).astype(int)]] for f in (np.floor, np.ceil)
        )
        modes_mk[:, pointing] = before + (place % 1)[:, None] * (after - before)
    return np.asarray(modes_mk)


def _moments(views: SkyViews) -> Moments:
    modes_mk = cycle_modes_mk(views)[:, :, None].swapaxes(-1, -2)
    per_radian = np.sin(np.radians(views.elevation_deg)) / math.radians(views.window_deg)
    # Each is (feed, pointing, taper, cycle), for 0, 1 or 2 derivatives in angle.
    first, second = (
        [
            per_radian[:, None, None] ** n * (tapers @ modes_mk[:, :, 0])
            for n, tapers in enumerate(_angle_tapers(modes_mk.shape[-2], order))
        ]
        for order in (1, 2)
    )
    by_length = {}
    lengths = [min(length, views.kept.shape[1]) for length in STRETCH_CYCLES]
    for length in set(lengths):
        tapers = _time_tapers(length, views.cycle_s)
        by_length[length] = [
            _covariances([first[0], first[1], first[0]], tapers[0], views.kept),
            _covariances(second[::-1], tapers[1], views.kept),
        ]
    stacked = np.array([by_length[length] for length in lengths]).transpose(1, 2, 0, 3, 4)

    slopes = first[1] * views.kept[:, None]
    neighbours = np.sum(views.kept[:, 1:] & views.kept[:, :-1])
    lagged = np.sum(slopes[..., 1:] * slopes[::-1, ..., :-1]) / 2
    return Moments(
        first=stacked[0].astype(np.float32),
        second=stacked[1].astype(np.float32),
        snapshot=float(np.sum(slopes[0] * slopes[1])),
        snapshot_error=float(np.linalg.norm((slopes[0] - slopes[1]) ** 2) / math.sqrt(12)),
        next_cycle=float(lagged * views.kept.sum() / max(neighbours, 1)),
    )


def _covariances(series: list[Floats], tapers: Floats, kept: Bools) -> Floats:
    """The two feeds' covariance, (block, 3, 3), of three series, each under its own time taper."""
    length, n_cycles = tapers.shape[1], kept.shape[1]
    n_steps = math.ceil(_STRETCH_OVERLAP * (n_cycles - length) / length)
    starts = np.linspace(0, n_cycles - length, n_steps + 1)
    stretches = starts.round().astype(int)[:, None] + np.arange(length)
    usable = (~kept[:, stretches] @ tapers[0] <= _MAX_BRIDGED * tapers[0].sum())[:, None, :]
    count = max(usable.sum(), 1)
    terms = usable * np.array(
        [each[..., stretches] @ taper for each, taper in zip(series, tapers, strict=True)]
    )
    # The offset took a pattern that stands still. Without their means the laws are exact again.
    terms -= usable * terms.sum(axis=(2, 4), keepdims=True) / count
    one, other = terms.transpose(1, 2, 3, 0, 4)
    products = one @ other.swapaxes(-1, -2) * (kept.sum() / count)
    # The even and the odd tapers of a pointing make a block each.
    blocks = np.concatenate([products[:, parity::2].sum(axis=1) for parity in (0, 1)])
    return np.asarray((blocks + blocks.swapaxes(1, 2)) / 2)


@lru_cache(maxsize=8)
def _angle_tapers(n_modes: int, order: int) -> Floats:
    """Orthonormal tapers and their derivatives, (derivative, taper, mode), on a window of length 1.

    They have no mean, since the sweeps have none, and stop where the beam leaves only noise.
    """
    n_angles = 16 * n_modes
    waves = np.pi * np.arange(max(n_modes // _MODES_PER_TAPER, 2) + 1)[:, None]
    position = (np.arange(n_angles) + 0.5) / n_angles
    shapes = _derivatives(lambda x: np.sin(np.pi * x) ** order * np.cos(waves * x), position)
    # Gram-Schmidt, which keeps each taper even or odd. The first shape pays for the others' means.
    means = shapes[0].mean(axis=1, keepdims=True)
    shapes = (shapes - means / means[0] * shapes[:, :1])[: order + 1, 1:]
    shapes = np.linalg.solve(np.linalg.cholesky(shapes[0] @ shapes[0].T / n_angles), shapes)
    shapes *= np.exp(-_FINE_DAMPING * (waves[1:] / waves[-1]) ** 2)
    return np.asarray(shapes @ window_modes(n_modes, n_angles).T / n_angles)


@lru_cache(maxsize=32)
def _time_tapers(length: int, cycle_s: float) -> tuple[Floats, Floats]:
    """The weights in time of the three terms of `Moments.first`, and of `Moments.second`."""
    position, duration_s = (np.arange(length) + 0.5) / length, length * cycle_s
    # Integrating by parts changes the sign.
    per_second = (-1 / duration_s) ** np.arange(3)[:, None]
    hann = _derivatives(lambda x: np.sin(np.pi * x) ** 2, position) * per_second
    hann /= hann[0].sum()
    squared = _derivatives(lambda x: np.sin(np.pi * x) ** 4, position) * per_second
    width_s = duration_s * math.sqrt(hann[0] @ (position - 0.5) ** 2)
    squared /= squared[0].sum()
    return np.array([hann[0] / (math.sqrt(2) * width_s), hann[0], hann[1]]), squared


def _derivatives(shape: Callable[[Floats], Floats], x: Floats, step: float = 1e-4) -> Floats:
    before, here, after = shape(x - step), shape(x), shape(x + step)
    return np.array([here, (after - before) / (2 * step), (after - 2 * here + before) / step**2])
