"""Each segment's true sky variance: the noise subtracted, and the quadratic's loss restored.

A segment's own slow variance has too few degrees of freedom to use, but its fast modes show well
how rough it is beside its neighbours. So the three hours around it give the mean variance, slow
part included, and the mean spectrum, and its own spectrum scales them. No wind is assumed.
"""

from dataclasses import dataclass, fields

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.clock import HOUR_US
from wetsky.kinds.phase import chance
from wetsky.kinds.phase.chance import TINY
from wetsky.kinds.phase.neighbourhoods import Neighbourhoods
from wetsky.kinds.phase.noise import measure_noise_um2
from wetsky.kinds.phase.segments import Shapes
from wetsky.kinds.phase.spectrum import octave_edges
from wetsky.kinds.phase.trend import SlowSky, slow_sky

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
    means_share: Floats  # what is in the segments' means
    lasting_share: Floats  # the part of that which one segment hands on to the next
    doubtful_share: Floats  # what is white, and could be either noise or sky


@dataclass(frozen=True)
class _Variances:
    """For each cell, the mean variance of the sky in the hours around it, and its parts."""

    total_um2: Floats
    kept_um2: Floats
    means_um2: Floats
    lasting_um2: Floats


@dataclass(frozen=True)
class _Levels:
    level: Floats  # each segment's roughness over that of the hours around it
    # For each cell:
    clear_modes: Floats  # (octave, cell): a segment's modes, counted by how far they clear noise
    chance_variance: Floats  # of a level
    noise_variance: Floats  # the part of that which is due to noise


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
    n_modes = -np.diff(octave_edges(n_slots))
    power_um2 = np.ascontiguousarray(shapes.octaves_um2.T)
    cell_us = max(HOUR_US, round(_LEAST_SEGMENTS_IN_CELL * segment_s * 1e6))
    weights = _weights(time_us, power_um2, _counted(n_modes), cell_us)
    around = Neighbourhoods(time_us, weights, cell_us)
    cell = around.cell

    mean_power_um2 = np.array([around.mean(octave) for octave in power_um2])
    paper_um2 = around.mean(rms_um**2)
    measured_um2 = measure_noise_um2(mean_power_um2, paper_um2, n_slots, segment_s, baseline_m)
    noise_um2 = np.zeros_like(paper_um2) if measured_um2 is None else measured_um2
    slow = slow_sky(time_us, rms_um, shapes, weights)
    sky = _variances(around, paper_um2, noise_um2, slow, shapes.n_samples)
    levels = _levels(cell, power_um2, mean_power_um2, noise_um2, n_modes[:, None])

    own_total_um2 = rms_um**2 + slow.variance_um2.sum(axis=0) - noise_um2[cell]
    scatter_um4 = around.variance_of_mean(own_total_um2 - sky.total_um2[cell] * levels.level)
    total_um2 = chance.toward_spectrum(
        around, sky.total_um2, scatter_um4, mean_power_um2 - noise_um2, levels.clear_modes
    )
    level = chance.toward_neighbours(around, levels.level, levels.chance_variance)

    # The noise comes from the top octave, which has half of the modes.
    floor_error_um4 = 4 * noise_um2**2 / (n_slots * around.n_segments)
    error_um2 = np.sqrt(total_um2**2 * levels.noise_variance + floor_error_um4)
    seen_um2 = np.where(sky.total_um2 > 2 * error_um2, sky.total_um2, np.nan)
    clear = noise_um2 > _CLEAR_NOISE * mean_power_um2[0]
    by_cell = {
        "error_um2": error_um2,
        "noise_um": np.where(clear, np.sqrt(noise_um2), np.nan),
        "kept_share": sky.kept_um2 / seen_um2,
        "means_share": sky.means_um2 / seen_um2,
        "lasting_share": sky.lasting_um2 / seen_um2,
        "doubtful_share": (measured_um2 is None) * mean_power_um2[0] / seen_um2,
    }
    by_segment = {name: each.astype(np.float32)[cell] for name, each in by_cell.items()}
    return Debiased(total_um2[cell] * level, **by_segment)


def _variances(
    around: Neighbourhoods, paper_um2: Floats, noise_um2: Floats, slow: SlowSky, n_samples: Floats
) -> _Variances:
    # The quadratic takes three samples' worth of the noise into the slow parts.
    kept_um2 = paper_um2 - noise_um2 * around.mean(1 - 3 / n_samples)
    slow_um2 = _slow_parts_um2(
        around.mean(slow.variance_um2), around.mean(slow.freedom), around.n_segments, kept_um2
    )
    # What the trend takes from a segment's mean, it takes from its neighbour's too.
    taken_um2 = slow_um2[0] * around.mean(slow.joined * (1 - slow.freedom[0]))
    return _Variances(
        total_um2=paper_um2 + slow_um2.sum(axis=0) - noise_um2,
        kept_um2=kept_um2,
        means_um2=slow_um2[0],
        lasting_um2=around.mean(slow.shared_um2) + taken_um2,
    )


def _levels(
    cell: Ints, power_um2: Floats, mean_power_um2: Floats, noise_um2: Floats, n_modes: Ints
) -> _Levels:
    """Each segment's likeliest level, if its spectrum has the shape of the mean around it."""
    sky_um2 = np.maximum(mean_power_um2 - noise_um2, 0)
    all_um2 = np.maximum(sky_um2 + noise_um2, TINY)
    clear_modes = _counted(n_modes) * (sky_um2 / all_um2) ** 2
    information = clear_modes.sum(axis=0)
    # The added term leaves a segment at its neighbours' level where noise hides its own.
    gains = _counted(n_modes) * sky_um2 / all_um2**2 / (information + 1 / (1 + information))
    level = np.ones(len(cell))
    for own_um2, mean_um2, gain in zip(power_um2, mean_power_um2, gains, strict=True):
        level += gain[cell] * (own_um2 - mean_um2[cell])

    def variance(octaves_um2: Floats) -> Floats:
        """The mean of n Gaussian modes has 2/n of their power squared for its variance."""
        return np.asarray(2 * ((gains * octaves_um2) ** 2 / np.maximum(n_modes, 1)).sum(axis=0))

    by_chance = variance(all_um2)
    return _Levels(level, clear_modes, by_chance, by_chance - variance(sky_um2))


def _counted(n_modes: Ints) -> Floats:
    return n_modes / (1 + n_modes / _MOST_MODES)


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
    """(part, cell): the variance in the means, slopes and curves, as if no trend were fitted.

    Where the fit leaves a part no freedom, as among lone segments, the next faster stands in,
    with the weight of a quarter of a segment. A random walk's curve holds a quarter of `kept_um2`.
    """
    parts, faster_um2, prior = [], np.maximum(kept_um2, 0) / 4, 0.25 / n_segments
    for left_um2, share in zip(variance_um2[::-1], freedom[::-1], strict=True):
        faster_um2 = (left_um2 + prior * faster_um2) / (share + prior)
        parts.append(faster_um2)
    return np.array(parts[::-1])
