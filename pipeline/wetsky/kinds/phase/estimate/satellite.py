"""Tell the slow sky from the satellite's motion, by fitting that motion over hours.

A segment's quadratic has three orthogonal parts: a mean, a slope and a curve. The satellite's
share of them follows a line and a sidereal sinusoid. What that leaves is sky.
"""

from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Bools, Floats, Ints
from wetsky.kinds.phase.reduce.cuts import shortest_way_um
from wetsky.kinds.phase.reduce.segments import Shapes

WINDOW_S = 6 * 3600  # long beside the air's crossing time, and short beside a day's warming
_SIDEREAL_RATE = 2 * np.pi / 86_164.0905  # radians a second
_LONGEST_OUTAGE_S = 2 * 3600  # inside one window
_JOIN_FACTOR = 6  # times the rms; the sky's slow part can be twice the rms, and this is 3σ of it
_LEAP_FACTOR = 5  # times the step expected, which Gaussian steps exceed once in a million
_CHUNK = 2**15  # segments fitted at once, which bounds the memory


@dataclass(frozen=True)
class SlowSky:
    """What the trend leaves of each segment's quadratic."""

    # As (part, segment), for the mean, the slope and the curve:
    variance_um2: Floats  # what the part adds to the segment's variance, once the trend has gone
    freedom: Floats  # the share of the sky's own that the fit is expected to leave in it
    # For each segment:
    joined: Bools  # it carries on from the one before
    shared_um2: Floats  # its mean times that of the one before; zero if it is not joined


def slow_sky(time_us: Ints, rms_um: Floats, shapes: Shapes, weights: Floats) -> SlowSky:
    """Fit the trend in each window, with `weights` in inverse proportion to the sky's variance."""
    start_s = (time_us - time_us[0]) / 1e6
    joined, mean_um = _join(start_s, rms_um, shapes)
    window = _windows(start_s)
    joined[1:] &= np.diff(window) == 0
    left_um, freedom = np.empty((2, 3, len(start_s)))
    edges = np.unique(np.searchsorted(window, window[::_CHUNK]))
    for part in map(slice, edges, [*edges[1:], None]):
        left_um[:, part], freedom[:, part] = _fit_windows(
            start_s[part] + shapes.centre_s[part],
            shapes.spread_s[part].astype(float),
            np.array([mean_um[part], shapes.slope_um_per_s[part], shapes.curve_um_per_s2[part]]),
            weights[part],
            window[part] - window[part][0],
            np.cumsum(~joined[part]) - 1,
        )
    return SlowSky(left_um**2, freedom, joined, joined * left_um[0] * np.roll(left_um[0], 1))


def _join(start_s: Floats, rms_um: Floats, shapes: Shapes) -> tuple[Bools, Floats]:
    """Whether each segment carries on from the one before, and its mean on their common scale.

    A missing segment, or a leap between two, may hide a jump or whole turns. So it ends a run.
    """
    gap_s = np.diff(start_s) + shapes.first_s[1:] - shapes.last_s[:-1]
    span_s = shapes.last_s - shapes.first_s
    drift_um = gap_s * (shapes.slope_um_per_s[1:] + shapes.slope_um_per_s[:-1]) / 2
    turn_um = np.minimum(shapes.turn_um[1:], shapes.turn_um[:-1])
    logged_um = np.diff(shapes.first_um) - shapes.rise_um[:-1] - shapes.mended_um[:-1]
    leap_um = shortest_way_um(logged_um - drift_um, turn_um)
    both_rms_um = np.hypot(rms_um[1:], rms_um[:-1])
    joined = gap_s < span_s[1:] / 2
    joined &= np.abs(leap_um) <= np.minimum(_JOIN_FACTOR * both_rms_um, turn_um / 3)
    # A leap under a quarter of the rms does no harm, however small the steps are.
    ticks = np.maximum(gap_s * shapes.n_samples[1:] / span_s[1:], 1)
    step_um = np.maximum(shapes.step_um[1:], shapes.step_um[:-1]) * ticks ** (5 / 6)
    steps = np.abs(leap_um) / np.maximum(step_um, both_rms_um / (4 * _LEAP_FACTOR) + 1e-9)
    if joined.any():
        # Where most segments begin with a leap, the largest leaps belong to the largest means.
        # Breaking the runs at those would select the sky, so the limit eases fast.
        joined &= steps <= _LEAP_FACTOR * max(np.median(steps[joined]), 1) ** 2
    onward_um = np.where(joined, shapes.rise_um[:-1] + drift_um + leap_um, 0)
    first_um = np.cumulative_sum(onward_um, include_initial=True)
    return np.append(False, joined), first_um + shapes.mean_um


def _windows(start_s: Floats) -> Ints:
    """Each segment's window: every stretch without a long outage is cut into equal ones."""
    begins = np.diff(start_s, prepend=-np.inf) > _LONGEST_OUTAGE_S
    stretch, first = np.cumsum(begins) - 1, np.flatnonzero(begins)
    since_s = start_s - start_s[first][stretch]
    length_s = np.maximum.reduceat(since_s, first) + 1
    n_windows = np.maximum(np.round(length_s / WINDOW_S), 1)
    within = (since_s * (n_windows / length_s)[stretch]).astype(int)
    return np.asarray(np.cumsum(begins | (np.diff(within, prepend=0) != 0)) - 1)


def _fit_windows(
    time_s: Floats, spread_s: Floats, parts: Floats, weights: Floats, window: Ints, run: Ints
) -> tuple[Floats, Floats]:
    """Weighted least squares in each window, with a free offset for each run.

    Returns what is left of each part, as the rms that it adds, and its freedom.
    """
    first, first_of_run = (np.flatnonzero(np.diff(each, prepend=-1)) for each in (window, run))
    weights = weights / np.add.reduceat(weights, first)[window]
    angle = _SIDEREAL_RATE * (time_s - np.add.reduceat(weights * time_s, first)[window])
    sine, cosine, spread = np.sin(angle), np.cos(angle), _SIDEREAL_RATE * spread_s
    # Each part is scaled to the rms that it adds. For even sampling the curve's is √(4/5) s².
    bowl = np.sqrt(0.8) * spread**2
    observed = parts * [np.ones_like(spread), spread_s, np.sqrt(0.8) * spread_s**2]
    blur = 1 - spread**2 / 2
    # As (term, part, segment). These three span the same trends as a line, a sine and a cosine,
    # but stay distinct in a short window.
    terms = np.array(
        [
            [angle, spread, np.zeros_like(spread)],
            [1 - cosine * blur, sine * spread, cosine * bowl / 2],
            [angle - sine * blur, (1 - cosine) * spread, sine * bowl / 2],
        ]
    )

    in_run = weights / np.add.reduceat(weights, first_of_run)[run]
    for means in (observed[0], *terms[:, 0]):
        means -= np.add.reduceat(in_run * means, first_of_run)[run]
    leverage = np.zeros_like(observed)
    leverage[0] = in_run

    def dot(one: Floats, other: Floats) -> Floats:
        return np.asarray(np.add.reduceat(weights * (one * other).sum(axis=0), first)[window])

    for index, term in enumerate(terms):
        for earlier in terms[:index]:
            term -= dot(term, earlier) * earlier
        # A lone segment has two parts for three terms, and the third is then only rounding.
        norm = np.sqrt(dot(term, term))
        term *= np.where(norm > 1e-10, 1 / np.maximum(norm, 1e-10), 0)
        observed -= dot(observed, term) * term
        leverage += weights * term**2
    return observed, np.clip(1 - leverage, 0, 1)
