"""Each segment's true sky variance: the noise subtracted, and the quadratic's loss restored.

A segment's own slow variance has too few degrees of freedom to use, but its fast modes show well
how rough it is beside its neighbours. So the three hours around it give the mean variance, slow
part included, and the mean spectrum, and its own spectrum scales them. No wind is assumed.
"""

from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.clock import HOUR_US
from wetsky.kinds.phase.segments import Shapes
from wetsky.kinds.phase.spectrum import N_OCTAVES, octave_edges, white_noise_um2
from wetsky.kinds.phase.structure import MIN_CROSSING_SAMPLES
from wetsky.kinds.phase.trend import slow_sky

STRONG_WIND_MPS = 25.0
_CELL_US = HOUR_US  # a neighbourhood is a segment's own cell and the two beside it
_LEAST_SEGMENTS_IN_CELL = 3  # or a long `segment_s` would leave too few neighbours
_MOST_MODES = 100  # that an octave counts for, as a real spectrum's shape wavers by 15% anyway
_CLEAR_NOISE = 0.6  # of the top octave; the sky's own slope cannot feign so much
_LEAST_NOISE_SLOTS = 24  # for three octaves


@dataclass(frozen=True)
class Debiased:
    """For each segment."""

    variance_um2: Floats  # of the sky alone; noise can make it negative
    error_um2: Floats  # the scatter that noise gives it
    noise_um: Floats  # the rms of one sample, NaN where it does not stand out from the sky
    # Of the mean variance around it:
    kept_share: Floats  # what the quadratic leaves
    wander_share: Floats  # how far the segments' means scatter beyond what their slopes explain
    doubtful_share: Floats  # what is white, and could be either noise or sky


class _Neighbourhoods:
    """Weighted means over the hours around each cell of the clock."""

    def __init__(self, time_us: Ints, weights: Floats, cell_us: int) -> None:
        number = time_us // cell_us
        begins = np.diff(number, prepend=number[0] - 1) > 0
        self.cell, self._first = np.cumsum(begins) - 1, np.flatnonzero(begins)
        self._touching = np.diff(number[self._first]) == 1
        self._weights = weights
        self._total = self._sums(weights)
        self.n_segments = self._total**2 / self._sums(weights**2)

    def _sums(self, values: Floats) -> Floats:
        own = np.add.reduceat(values, self._first, axis=-1)
        sums = own.copy()
        sums[..., 1:] += own[..., :-1] * self._touching
        sums[..., :-1] += own[..., 1:] * self._touching
        return sums

    def mean(self, values: Floats) -> Floats:
        """From (..., segment) to (..., cell)."""
        return np.asarray(self._sums(values * self._weights) / self._total)


def debias(
    time_us: Ints, rms_um: Floats, shapes: Shapes, segment_s: float, baseline_m: float
) -> Debiased:
    """Spectra of different cadences cannot be compared, so each cadence is treated apart."""
    cadence = np.round(np.log(shapes.n_slots) / np.log(1.25))
    if not np.ptp(cadence):
        return _debias_cadence(time_us, rms_um, shapes, segment_s, baseline_m)
    columns = np.empty((6, len(time_us)))
    cadences = np.unique(cadence)
    # A cadence on the border of two classes is still one cadence.
    lowest = cadences[np.diff(cadences, prepend=-np.inf) > 1]
    group = np.searchsorted(lowest, cadence, side="right")
    for number in np.unique(group):
        row = np.flatnonzero(group == number)
        found = _debias_cadence(time_us[row], rms_um[row], shapes.take(row), segment_s, baseline_m)
        columns[:, row] = list(vars(found).values())
    return Debiased(*columns)


def _debias_cadence(
    time_us: Ints, rms_um: Floats, shapes: Shapes, segment_s: float, baseline_m: float
) -> Debiased:
    n_slots = int(np.median(shapes.n_slots))
    n_modes = -np.diff(octave_edges(n_slots))[:, None]
    counted_modes = n_modes / (1 + n_modes / _MOST_MODES)
    power_um2 = shapes.octaves_um2.T
    cell_us = max(_CELL_US, round(_LEAST_SEGMENTS_IN_CELL * segment_s * 1e6))
    weights = _weights(time_us, power_um2, counted_modes[:, 0], cell_us)
    around = _Neighbourhoods(time_us, weights, cell_us)
    cell = around.cell

    mean_power_um2 = np.array([around.mean(octave) for octave in power_um2])
    # The sky itself looks white when the air can cross the baseline within a sample or two.
    resolved = baseline_m / STRONG_WIND_MPS >= MIN_CROSSING_SAMPLES * segment_s / n_slots
    doubtful_um2 = np.zeros(len(around.n_segments))
    if resolved and n_slots >= _LEAST_NOISE_SLOTS:
        noise_um2 = white_noise_um2(mean_power_um2.T)
    elif (floor_um2 := _steady_floor_um2(around, rms_um, mean_power_um2[0])) is not None:
        noise_um2 = np.full_like(doubtful_um2, floor_um2)
    else:
        noise_um2, doubtful_um2 = doubtful_um2, mean_power_um2[0]

    kept_um2 = around.mean(rms_um**2) - noise_um2 * around.mean(1 - 3 / shapes.n_samples)
    slow = slow_sky(time_us, rms_um, shapes, weights)
    means_um2, slopes_um2, curves_um2 = _slow_parts_um2(
        around.mean(slow.variance_um2), around.mean(slow.freedom), around.n_segments, kept_um2
    )
    slow_noise_um2 = 3 * noise_um2 * around.mean(1 / shapes.n_samples)
    total_um2 = kept_um2 + means_um2 + slopes_um2 + curves_um2 - slow_noise_um2

    # The most likely change of level, if the spectrum keeps its shape. The 1 stands for a prior
    # that leaves a segment at its neighbours' level where noise hides its own.
    sky_um2 = np.maximum(mean_power_um2 - noise_um2, 0)
    all_um2 = np.maximum(sky_um2 + noise_um2, 1e-30)
    clarity = sky_um2 / all_um2
    information = (counted_modes * clarity**2).sum(axis=0)
    gains = counted_modes * clarity / all_um2 / (information + 1 / (1 + information))
    change = np.zeros(len(time_us))
    for octave in range(N_OCTAVES):
        change += gains[octave, cell] * (power_um2[octave] - mean_power_um2[octave, cell])

    by_noise = 2 * (gains**2 * (all_um2**2 - sky_um2**2) / np.maximum(n_modes, 1)).sum(axis=0)
    floor_error_um4 = 4 * noise_um2**2 / (n_slots * around.n_segments)
    error_um2 = np.sqrt(total_um2**2 * by_noise + floor_error_um4)
    clear = noise_um2 > _CLEAR_NOISE * mean_power_um2[0]
    # Where noise hides the sky, shares of it mean nothing.
    seen_um2 = np.where(total_um2 > 2 * error_um2, total_um2, np.nan)
    return Debiased(
        variance_um2=total_um2[cell] * (1 + change),
        error_um2=error_um2[cell],
        noise_um=np.where(clear, np.sqrt(noise_um2), np.nan)[cell],
        kept_share=(kept_um2 / seen_um2)[cell],
        wander_share=((means_um2 - 2 * slopes_um2) / seen_um2)[cell],
        doubtful_share=(doubtful_um2 / seen_um2)[cell],
    )


def _weights(time_us: Ints, power_um2: Floats, n_modes: Floats, cell_us: int) -> Floats:
    """In inverse proportion to each segment's level, so that a storm does not drown the rest.

    A level from few modes would favour the segments that drew low by chance. The fewer the modes,
    the more it is taken from the neighbours.
    """
    own = np.zeros(len(time_us))
    for octave_um2, count in zip(power_um2, n_modes, strict=True):
        own += count / n_modes.sum() * np.log(np.maximum(octave_um2, 1e-12))
    alike = _Neighbourhoods(time_us, np.ones(len(own)), cell_us)
    trust = n_modes.sum() / (n_modes.sum() + 30)
    return np.asarray(np.exp(-trust * own - (1 - trust) * alike.mean(own)[alike.cell]))


def _steady_floor_um2(around: _Neighbourhoods, rms_um: Floats, white_um2: Floats) -> float | None:
    """The white power that stays when the sky falls still; None if the weather varies too little.

    The line through the quietest hours and the middling ones is followed to no sky at all.
    """
    variance_um2 = around.mean(rms_um**2)
    order = np.argsort(variance_um2)
    quiet, middling = order[: len(order) // 5], order[len(order) // 2 : len(order) * 9 // 10]
    if not len(quiet):
        return None
    (white_low, white_high), (red_low, red_high) = (
        (each[quiet].mean(), each[middling].mean())
        for each in (white_um2, variance_um2 - white_um2)
    )
    if red_high < 2 * abs(red_low):
        return None
    floor_um2 = white_low - red_low * (white_high - white_low) / (red_high - red_low)
    return float(np.clip(floor_um2, 0, white_low))


def _slow_parts_um2(
    variance_um2: Floats, freedom: Floats, n_segments: Floats, kept_um2: Floats
) -> list[Floats]:
    """The mean variance in the means, the slopes and the curves, with the trend fit's toll undone.

    Where the fit leaves a part no freedom, as among lone segments, the next faster stands in.
    """
    parts, faster_um2, prior = [], np.maximum(kept_um2, 0) / 5, 0.25 / n_segments
    for left_um2, share in zip(variance_um2[::-1], freedom[::-1], strict=True):
        faster_um2 = (left_um2 + prior * faster_um2) / (share + prior)
        parts.append(faster_um2)
    return parts[::-1]
