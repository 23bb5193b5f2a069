"""Each segment's true sky variance: the noise subtracted, and the quadratic's loss restored.

A segment's own slow variance has too few degrees of freedom to use, but its fast modes show well
how rough it is beside its neighbours. So the three hours around it give the mean variance, slow
part included, and the mean spectrum, and its own spectrum scales them. No wind is assumed.
"""

from dataclasses import dataclass, fields

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.clock import HOUR_US
from wetsky.kinds.phase.neighbourhoods import Neighbourhoods
from wetsky.kinds.phase.noise import measure_noise_um2
from wetsky.kinds.phase.segments import Shapes
from wetsky.kinds.phase.spectrum import octave_edges
from wetsky.kinds.phase.trend import slow_sky

_LEAST_SEGMENTS_IN_CELL = 3  # or a long `segment_s` would leave too few neighbours
_MOST_MODES = 100  # that an octave counts for, as a real spectrum's shape wavers by 15% anyway
_FEW_MODES = 30  # a level from so few scatters by a quarter
_CLEAR_NOISE = 0.6  # of the top octave; the sky's own slope cannot feign so much
_SAME_CADENCE = 1.25  # a wider ratio shifts the octaves by over a third of their width


@dataclass(frozen=True)
class Debiased:
    """For each segment."""

    variance_um2: Floats  # of the sky alone; noise can make it negative
    error_um2: Floats  # the scatter that noise gives it
    noise_um: Floats  # the rms of one sample, NaN where it does not stand out from the sky
    # Shares of the mean variance around it, NaN where noise hides that:
    kept_share: Floats  # what the quadratic leaves
    wander_share: Floats  # how far the segments' means scatter beyond what their slopes explain
    doubtful_share: Floats  # what is white, and could be either noise or sky


def debias(
    time_us: Ints, rms_um: Floats, shapes: Shapes, segment_s: float, baseline_m: float
) -> Debiased:
    """Spectra of different cadences cannot be compared, so each cadence is treated apart."""
    lengths = np.unique(shapes.n_slots)
    shortest = lengths[np.append(True, lengths[1:] > _SAME_CADENCE * lengths[:-1])]
    if len(shortest) == 1:
        return _debias_cadence(time_us, rms_um, shapes, segment_s, baseline_m)
    columns = np.empty((len(fields(Debiased)), len(time_us)))
    cadence = np.searchsorted(shortest, shapes.n_slots, side="right") - 1
    for number in range(len(shortest)):
        row = np.flatnonzero(cadence == number)
        found = _debias_cadence(time_us[row], rms_um[row], shapes.take(row), segment_s, baseline_m)
        columns[:, row] = list(vars(found).values())
    return Debiased(*columns)


def _debias_cadence(
    time_us: Ints, rms_um: Floats, shapes: Shapes, segment_s: float, baseline_m: float
) -> Debiased:
    n_slots = int(np.median(shapes.n_slots))
    n_modes = -np.diff(octave_edges(n_slots))[:, None]
    counted_modes = n_modes / (1 + n_modes / _MOST_MODES)
    power_um2 = np.ascontiguousarray(shapes.octaves_um2.T)
    cell_us = max(HOUR_US, round(_LEAST_SEGMENTS_IN_CELL * segment_s * 1e6))
    weights = _weights(time_us, power_um2, counted_modes[:, 0], cell_us)
    around = Neighbourhoods(time_us, weights, cell_us)
    cell = around.cell

    # For each cell: the noise, and the mean variance of the sky.
    mean_power_um2 = np.array([around.mean(octave) for octave in power_um2])
    paper_um2 = around.mean(rms_um**2)
    measured_um2 = measure_noise_um2(mean_power_um2, paper_um2, n_slots, segment_s, baseline_m)
    noise_um2 = np.zeros_like(paper_um2) if measured_um2 is None else measured_um2
    kept_um2 = paper_um2 - noise_um2 * around.mean(1 - 3 / shapes.n_samples)
    slow = slow_sky(time_us, rms_um, shapes, weights)
    freedom = around.mean(slow.freedom)
    slow_um2 = _slow_parts_um2(around.mean(slow.variance_um2), freedom, around.n_segments, kept_um2)
    total_um2 = paper_um2 + slow_um2.sum(axis=0) - noise_um2

    # For each segment: the likeliest change from that level, if the spectrum keeps its shape.
    sky_um2 = np.maximum(mean_power_um2 - noise_um2, 0)
    all_um2 = np.maximum(sky_um2 + noise_um2, 1e-30)
    clear_modes = counted_modes * (sky_um2 / all_um2) ** 2
    information = clear_modes.sum(axis=0)
    # The added term leaves a segment at its neighbours' level where noise hides its own.
    gains = counted_modes * sky_um2 / all_um2**2 / (information + 1 / (1 + information))
    level = np.ones(len(time_us))
    for own_um2, mean_um2, gain in zip(power_um2, mean_power_um2, gains, strict=True):
        level += gain[cell] * (own_um2 - mean_um2[cell])

    own_total_um2 = rms_um**2 + slow.variance_um2.sum(axis=0) - noise_um2[cell]
    scatter_um4 = around.variance_of_mean(own_total_um2 - total_um2[cell] * level)
    steadied_um2 = _steadied(
        around, total_um2, scatter_um4, mean_power_um2 - noise_um2, clear_modes
    )

    by_chance, by_sky = (
        2 * ((gains * each) ** 2 / np.maximum(n_modes, 1)).sum(axis=0)
        for each in (all_um2, sky_um2)
    )
    chance_share = 1 - _real_share(
        around, around.mean((level - 1) ** 2), by_chance * (1 - 1 / around.n_segments)
    )
    level -= chance_share[cell] * _if_chance(level - 1, by_chance[cell])
    floor_error_um4 = 4 * noise_um2**2 / (n_slots * around.n_segments)
    error_um2 = np.sqrt(steadied_um2**2 * (by_chance - by_sky) + floor_error_um4)
    seen_um2 = np.where(total_um2 > 2 * error_um2, total_um2, np.nan)
    clear = noise_um2 > _CLEAR_NOISE * mean_power_um2[0]
    by_cell = (
        error_um2,
        np.where(clear, np.sqrt(noise_um2), np.nan),
        kept_um2 / seen_um2,
        (slow_um2[0] - 2 * slow_um2[1]) / seen_um2,
        (measured_um2 is None) * mean_power_um2[0] / seen_um2,
    )
    return Debiased(
        steadied_um2[cell] * level, *(each.astype(np.float32)[cell] for each in by_cell)
    )


def _weights(time_us: Ints, power_um2: Floats, n_modes: Floats, cell_us: int) -> Floats:
    """In inverse proportion to each segment's level, so that a storm does not drown the rest.

    A level from few modes would favour the segments that drew low by chance. The fewer the modes,
    the more it is taken from the neighbours.
    """
    own = np.zeros(len(time_us))
    for octave_um2, count in zip(power_um2, n_modes, strict=True):
        own += count / n_modes.sum() * np.log(np.maximum(octave_um2, 1e-6))
    alike = Neighbourhoods(time_us, np.ones(len(own)), cell_us)
    trust = n_modes.sum() / (n_modes.sum() + _FEW_MODES)
    return np.asarray(np.exp(-trust * own - (1 - trust) * alike.mean(own)[alike.cell]))


def _slow_parts_um2(
    variance_um2: Floats, freedom: Floats, n_segments: Floats, kept_um2: Floats
) -> Floats:
    """(part, cell): the variance in the means, slopes and curves, with the trend fit's toll undone.

    Where the fit leaves a part no freedom, as among lone segments, the next faster stands in,
    with the weight of a quarter of a segment. A random walk's curve holds a quarter of `kept_um2`.
    """
    parts, faster_um2, prior = [], np.maximum(kept_um2, 0) / 4, 0.25 / n_segments
    for left_um2, share in zip(variance_um2[::-1], freedom[::-1], strict=True):
        faster_um2 = (left_um2 + prior * faster_um2) / (share + prior)
        parts.append(faster_um2)
    return np.array(parts[::-1])


def _steadied(
    around: Neighbourhoods,
    total_um2: Floats,
    scatter_um4: Floats,
    sky_um2: Floats,
    clear_modes: Floats,
) -> Floats:
    """Each cell's variance, less the chance scatter that would spread the season's quartiles.

    The day's mean spectrum predicts the variance from a cell's fast modes. The departures from
    that keep only as much of their spread as chance does not explain, which is nearly all of it
    when the wind changes.
    """
    day_total = around.sum_over_day(around.total_weight * total_um2)
    day_sky = around.sum_over_day(around.total_weight * sky_um2)
    votes = np.where(day_sky > 0, clear_modes, 0)
    predicted_um2 = day_total * (votes * sky_um2 / np.where(day_sky > 0, day_sky, 1)).sum(axis=0)
    predicted_um2 /= np.maximum(votes.sum(axis=0), 1e-30)
    # With under three clear modes to a segment, noise hides the spectrum.
    usable = (predicted_um2 > 0) & (votes.sum(axis=0) > 3)
    departure_um2 = np.where(usable, total_um2 - predicted_um2, 0)
    scale = usable / np.where(usable, predicted_um2, 1) ** 2
    real_share = _real_share(around, scale * departure_um2**2, scale * scatter_um4)
    return np.asarray(total_um2 - (1 - real_share) * _if_chance(departure_um2, scatter_um4))


def _real_share(around: Neighbourhoods, seen: Floats, by_chance: Floats) -> Floats:
    """The factor that leaves departures with the part of their variance that is not chance."""
    seen, by_chance = around.sum_over_day(np.array([seen, by_chance]))
    return np.asarray(np.sqrt(np.clip(1 - by_chance / np.maximum(seen, 1e-30), 0, 1)))


def _if_chance(departure: Floats, variance: Floats) -> Floats:
    """Each departure, faded out beyond 2.5σ: a lull in a storm must not be pulled toward it."""
    excess = departure**2 / np.maximum(2.5**2 * variance, 1e-30)
    return np.asarray(departure / (1 + excess**2))
