"""Each segment's true sky variance: the noise subtracted, and the quadratic's loss restored.

A ratio estimator. A segment's own slow variance has too few degrees of freedom to use, but its fast
modes show well how rough it is beside its neighbours. With ⟨ ⟩ a weighted mean over three hours,

    variance_i = (⟨rms²⟩ + ⟨slow variance⟩ - noise) × level_i
    level_i = 1 + Σ_b g_b (P_ib - ⟨P_b⟩)

P_ib is the segment's power in octave b. The gains g_b make the level a maximum-likelihood scale for
the mean spectrum. Both factors then get empirical-Bayes shrinkage. No wind is assumed.
"""

from dataclasses import dataclass, fields

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.clock import HOUR_US
from wetsky.kinds.phase.estimate.satellite import SlowSky, slow_sky
from wetsky.kinds.phase.reduce.band_power import octave_edges, white_noise_um2
from wetsky.kinds.phase.reduce.segments import Shapes
from wetsky.stats.shrinkage import TINY, Neighbourhoods, redescending, shrinkage

_CELL_US = HOUR_US  # a neighbourhood is three cells
_LEAST_SEGMENTS_IN_CELL = 3  # or a long `segment_s` would leave too few neighbours
_MOST_MODES = 100  # that an octave counts for, as a real spectrum's shape wavers by 15% anyway
_FEW_MODES = 30  # a level from so few scatters by a quarter
_CLEAR_NOISE = 0.6  # of the top octave; the sky's own slope cannot feign so much
_SAME_CADENCE = 1.25  # a wider ratio shifts the octaves by over a third of their width
_LEAST_CLEAR_MODES = 3  # in a segment; with fewer, noise hides the spectrum
_STRONG_WIND_MPS = 25.0
# Down to two, even a thin layer's power nearly doubles from the top octave to the next.
_LEAST_CROSSING_SAMPLES = 1.9
_LEAST_SLOTS = 24  # for three octaves
_QUIET_SHARE = 0.2  # of the hours
_LEAST_CONTRAST = 2  # between quiet hours and middling ones, for a line through them to be sure


@dataclass(frozen=True)
class SkyVariances:
    """For each segment."""

    variance_um2: Floats  # of the sky alone; noise can make it negative
    error_um2: Floats  # the scatter that noise gives it
    noise_um: Floats  # the rms of one sample, NaN where it does not stand out from the sky
    # Shares of the mean variance around it, NaN where noise hides that:
    kept_share: Floats  # what the quadratic leaves
    means_share: Floats  # what is in the segments' means
    lasting_share: Floats  # the part of that which one segment hands on to the next
    ambiguous_share: Floats  # what is white, and could be either noise or sky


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
    sampling_variance: Floats  # of a level
    noise_variance: Floats  # the part of that which is due to noise


def sky_variances(
    time_us: Ints, rms_um: Floats, shapes: Shapes, segment_s: float, baseline_m: float
) -> SkyVariances:
    """Spectra of different cadences cannot be compared, so each cadence is treated apart."""
    lengths = np.unique(shapes.n_slots)
    shortest = lengths[np.append(True, lengths[1:] > _SAME_CADENCE * lengths[:-1])]
    if len(shortest) == 1:
        return _at_one_cadence(time_us, rms_um, shapes, segment_s, baseline_m)
    columns = np.empty((len(fields(SkyVariances)), len(time_us)))
    cadence = np.searchsorted(shortest, shapes.n_slots, side="right") - 1
    for number in range(len(shortest)):
        row = np.flatnonzero(cadence == number)
        found = _at_one_cadence(time_us[row], rms_um[row], shapes.rows(row), segment_s, baseline_m)
        columns[:, row] = list(vars(found).values())
    return SkyVariances(*columns)


def _at_one_cadence(
    time_us: Ints, rms_um: Floats, shapes: Shapes, segment_s: float, baseline_m: float
) -> SkyVariances:
    n_slots = int(np.median(shapes.n_slots))
    n_modes = -np.diff(octave_edges(n_slots))
    power_um2 = np.ascontiguousarray(shapes.octaves_um2.T)
    cell_us = max(_CELL_US, round(_LEAST_SEGMENTS_IN_CELL * segment_s * 1e6))
    weights = _weights(time_us, power_um2, _effective_modes(n_modes), cell_us)
    around = Neighbourhoods(time_us, weights, cell_us)
    cell = around.cell

    mean_power_um2 = np.array([around.mean(octave) for octave in power_um2])
    paper_um2 = around.mean(rms_um**2)
    measured_um2 = _noise_um2(mean_power_um2, paper_um2, n_slots, segment_s, baseline_m)
    noise_um2 = np.zeros_like(paper_um2) if measured_um2 is None else measured_um2
    slow = slow_sky(time_us, rms_um, shapes, weights)
    sky = _variances(around, paper_um2, noise_um2, slow, shapes.n_samples)
    levels = _levels(cell, power_um2, mean_power_um2, noise_um2, n_modes[:, None])

    own_total_um2 = rms_um**2 + slow.variance_um2.sum(axis=0) - noise_um2[cell]
    scatter_um4 = around.variance_of_mean(own_total_um2 - sky.total_um2[cell] * levels.level)
    total_um2 = _shrunk_toward_spectrum(
        around, sky.total_um2, scatter_um4, mean_power_um2 - noise_um2, levels.clear_modes
    )
    level = _shrunk_toward_neighbours(around, levels.level, levels.sampling_variance)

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
        "ambiguous_share": (measured_um2 is None) * mean_power_um2[0] / seen_um2,
    }
    by_segment = {name: each.astype(np.float32)[cell] for name, each in by_cell.items()}
    return SkyVariances(total_um2[cell] * level, **by_segment)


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
    """Each segment's maximum-likelihood level, for a spectrum shaped like the mean around it."""
    sky_um2 = np.maximum(mean_power_um2 - noise_um2, 0)
    all_um2 = np.maximum(sky_um2 + noise_um2, TINY)
    clear_modes = _effective_modes(n_modes) * (sky_um2 / all_um2) ** 2
    information = clear_modes.sum(axis=0)
    # The added term leaves a segment at its neighbours' level where noise hides its own.
    gains = _effective_modes(n_modes) * sky_um2 / all_um2**2 / (information + 1 / (1 + information))
    level = np.ones(len(cell))
    for own_um2, mean_um2, gain in zip(power_um2, mean_power_um2, gains, strict=True):
        level += gain[cell] * (own_um2 - mean_um2[cell])

    def variance(octaves_um2: Floats) -> Floats:
        """The mean of n Gaussian modes has 2/n of their power squared for its variance."""
        return np.asarray(2 * ((gains * octaves_um2) ** 2 / np.maximum(n_modes, 1)).sum(axis=0))

    sampling = variance(all_um2)
    return _Levels(level, clear_modes, sampling, sampling - variance(sky_um2))


def _shrunk_toward_spectrum(
    around: Neighbourhoods,
    total_um2: Floats,
    sampling_um4: Floats,
    sky_um2: Floats,
    clear_modes: Floats,
) -> Floats:
    """Each cell's variance, shrunk toward what its fast modes and the day's mean spectrum predict.

    `sky_um2` and `clear_modes` are (octave, cell). A change of wind is a real departure.
    """
    day_total = around.sum_over_day(around.total_weight * total_um2)
    day_sky = around.sum_over_day(around.total_weight * sky_um2)
    modes = np.where(day_sky > 0, clear_modes, 0)
    predicted_um2 = day_total * (modes * sky_um2 / np.where(day_sky > 0, day_sky, 1)).sum(axis=0)
    predicted_um2 /= np.maximum(modes.sum(axis=0), TINY)
    usable = (predicted_um2 > 0) & (modes.sum(axis=0) > _LEAST_CLEAR_MODES)
    residual_um2 = np.where(usable, total_um2 - predicted_um2, 0)
    scale = usable / np.where(usable, predicted_um2, 1) ** 2
    share = shrinkage(around, scale * residual_um2**2, scale * sampling_um4)
    return np.asarray(total_um2 - share * redescending(residual_um2, sampling_um4))


def _shrunk_toward_neighbours(around: Neighbourhoods, level: Floats, variance: Floats) -> Floats:
    """Each segment's level, shrunk toward 1. The sampling `variance` is for each cell."""
    expected = variance * (1 - 1 / around.n_segments)  # about their own mean
    share = shrinkage(around, around.mean((level - 1) ** 2), expected)[around.cell]
    return np.asarray(level - share * redescending(level - 1, variance[around.cell]))


def _effective_modes(n_modes: Ints) -> Floats:
    return n_modes / (1 + n_modes / _MOST_MODES)


def _weights(time_us: Ints, power_um2: Floats, n_modes: Floats, cell_us: int) -> Floats:
    """In inverse proportion to each segment's level, so that a storm does not drown the rest.

    A level from few modes would favour the segments that happened to draw low. The fewer the modes,
    the more it is taken from the neighbours.
    """
    own = np.zeros(len(time_us))
    for octave_um2, count in zip(power_um2, n_modes, strict=True):
        own += count / n_modes.sum() * np.log(np.maximum(octave_um2, 1e-6))
    alike = Neighbourhoods(time_us, np.ones(len(own)), cell_us)
    own_share = n_modes.sum() / (n_modes.sum() + _FEW_MODES)
    return np.asarray(np.exp(-own_share * own - (1 - own_share) * alike.mean(own)[alike.cell]))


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


def _noise_um2(
    octaves_um2: Floats, variance_um2: Floats, n_slots: int, segment_s: float, baseline_m: float
) -> Floats | None:
    """The white noise in each neighbourhood, from its mean (octave, cell) powers and mean variance.

    None if the data cannot tell noise from sky.
    """
    # The sky itself looks white when the air can cross the baseline within a sample or two.
    crossing_samples = baseline_m / _STRONG_WIND_MPS * n_slots / segment_s
    if crossing_samples >= _LEAST_CROSSING_SAMPLES and n_slots >= _LEAST_SLOTS:
        return white_noise_um2(octaves_um2.T)
    return _steady_floor_um2(octaves_um2[0], variance_um2)


def _steady_floor_um2(white_um2: Floats, variance_um2: Floats) -> Floats | None:
    """The white power that would stay if the sky fell still.

    It is where the line through the quietest fifth of the hours and the middling ones meets no
    sky. The roughest tenth is left out, as a few storms would set its mean.
    """
    order = np.argsort(variance_um2, kind="stable")
    quiet = order[: int(_QUIET_SHARE * len(order))]
    middling = order[len(order) // 2 : len(order) * 9 // 10]
    if not len(quiet):
        return None
    white_low, white_high = white_um2[quiet].mean(), white_um2[middling].mean()
    red_low = variance_um2[quiet].mean() - white_low
    red_high = variance_um2[middling].mean() - white_high
    if red_high <= _LEAST_CONTRAST * abs(red_low):
        return None
    floor_um2 = white_low - red_low * (white_high - white_low) / (red_high - red_low)
    return np.full(len(order), np.clip(floor_um2, 0, white_low))
