"""The power of each segment in bands of its discrete cosine transform.

The modes are nearly independent, and mode m of a segment has m half-cycles in it. Power is the
mean square of a band's orthonormal coefficients, so white noise has its own variance in every band.
"""

import math
from functools import lru_cache

import numpy as np

from wetsky.arrays import Bools, Floats, Ints

FIRST_MODE = 3  # the quadratic takes nearly all of those below
N_OCTAVES = 8  # counted down from the Nyquist frequency; the last takes whatever is left
_BANDS_PER_OCTAVE = 6  # enough to show the first nulls of a wind along the baseline
# For sampled power laws of index -5/3 (a thin layer) and -8/3 (a thick one): the rise from the
# second octave to the third over that from the top to the second, and the second over the top.
_RISE_RATIOS, _TOP_GROWTHS = (3.37, 6.48), (2.06, 5.06)
_LEAST_RESTORED = 0.1  # of a band's power, however much of it bridging a gap seems to have added
_MAX_SLOTS = 4096  # a faster log is thinned, as shorter lags than this tell nothing more


def thinned(on_clock_um: Floats) -> Floats:
    return on_clock_um[:, :: math.ceil(on_clock_um.shape[1] / _MAX_SLOTS)]


def octave_edges(n_slots: int) -> Ints:
    """Mode numbers from the top down. A short segment has empty octaves."""
    halving = np.append(0.5 ** np.arange(N_OCTAVES), 0)
    return np.asarray(np.maximum(np.round(n_slots * halving), FIRST_MODE), int)


@lru_cache
def band_edges(n_slots: int) -> Ints:
    """Rising mode numbers, with the octaves' edges among them."""
    steps = np.arange(math.ceil(math.log2(n_slots) * _BANDS_PER_OCTAVE))
    edges = np.round(n_slots * 0.5 ** (steps / _BANDS_PER_OCTAVE))
    return np.unique(np.maximum(edges, FIRST_MODE)).astype(int)


def octave_power_um2(band_power_um2: Floats, n_slots: int) -> Floats:
    """(segment, octave from the top down); zero in an empty octave."""
    edges, octaves = band_edges(n_slots), octave_edges(n_slots)
    inside = (edges[:-1, None] >= octaves[1:]) & (edges[:-1, None] < octaves[:-1])
    n_modes = inside * np.diff(edges)[:, None]
    return np.asarray(band_power_um2 @ (n_modes / np.maximum(n_modes.sum(axis=0), 1)))


def band_power_um2(residual_um: Floats) -> Floats:
    """(segment, band), from (segment, time slot) with NaN in the gaps, which are allowed for."""
    from scipy import fft  # slow to load, and reading a workflow does not need it

    n_slots = residual_um.shape[1]
    edges = band_edges(n_slots)
    present = np.isfinite(residual_um)
    gappy = np.flatnonzero(~present.all(axis=1))
    # Single precision is quicker, and its rounding is far below any band's power.
    filled_um = residual_um.astype(np.float32)
    _bridge_gaps(filled_um, present)
    power: Floats = np.add.reduceat(fft.dct(filled_um, norm="ortho") ** 2, edges[:-1], axis=1)
    power = power / np.diff(edges)
    if len(gappy):
        # Over a gap, any segment is close to a random walk plus white noise.
        one_um2, two_um2 = (_structure_um2(residual_um[gappy], lag)[:, None] for lag in (1, 2))
        white_um2 = np.maximum(one_um2 - two_um2 / 2, 0)
        walk_gain, white_gain = _bridging_gains(present[gappy], edges)
        restored = (power[gappy] - white_gain * white_um2) / walk_gain + white_um2
        power[gappy] = np.maximum(restored, _LEAST_RESTORED * power[gappy])
    return power


def _bridge_gaps(rows: Floats, present: Bools) -> None:
    """Fill each gap with a straight line, and one at a row's end with the nearest value."""
    gaps = np.flatnonzero(~present)
    slot = gaps % rows.shape[1]
    begins = (np.diff(gaps, prepend=-2) > 1) | (slot == 0)
    gap, ends = np.cumsum(begins) - 1, np.roll(begins, -1)
    before = np.where(slot[begins] > 0, gaps[begins] - 1, gaps[ends] + 1)[gap]
    after = np.where(slot[ends] < rows.shape[1] - 1, gaps[ends] + 1, gaps[begins] - 1)[gap]
    along = (gaps - before) / np.maximum(after - before, 1)
    rows.flat[gaps] = rows.flat[before] + along * (rows.flat[after] - rows.flat[before])


def _structure_um2(residual_um: Floats, lag: int) -> Floats:
    squares_um2 = (residual_um[:, lag:] - residual_um[:, :-lag]) ** 2
    n_pairs = np.count_nonzero(np.isfinite(squares_um2), axis=1)
    return np.asarray(np.fmax(squares_um2, 0).sum(axis=1) / np.maximum(n_pairs, 1))


def _bridging_gains(present: Bools, edges: Ints) -> tuple[Floats, Floats]:
    """What straight lines across the gaps do to the power of a random walk and of white noise."""
    row, slot = np.divmod(np.flatnonzero(present), present.shape[1])
    same_row = np.diff(row) == 0
    cells = row[1:][same_row] * present.shape[1] + np.diff(slot)[same_row]
    counts = np.bincount(cells, minlength=present.size).reshape(present.shape)
    spans = np.flatnonzero(counts.any(axis=0))
    counts = counts[:, spans]

    # The transform of the ramp by which a sample's weight falls to zero across each span.
    angle = np.pi * (edges[:-1] + edges[1:] - 1) / 2 / present.shape[1]
    span = spans[:, None]
    ramp = (1 - np.exp(1j * span * angle)) / span + 1j * np.sin(angle)
    ramp /= 4 * np.sin(angle / 2) ** 2
    total = counts @ ramp
    white = counts @ abs(ramp) ** 2 + (total**2).real / counts.sum(axis=1, keepdims=True)
    n_steps = present.shape[1] - 1
    return 2 * total.real / n_steps, 2 * white / n_steps


def white_noise_um2(octaves_um2: Floats) -> Floats:
    """The variance of the noise, from the top three octaves of many segments' mean power.

    The sky's power doubles from the top octave to the next under a thin layer, and grows fivefold
    under a thick one. The rise to the third octave, in which noise cancels, tells which.
    """
    top, second, third = octaves_um2[:, :3].T
    rise = np.maximum(second - top, 1e-9 * top + 1e-30)
    growth = np.interp((third - second) / rise, _RISE_RATIOS, _TOP_GROWTHS)
    # Where noise swamps the sky the rise may be negative by chance, and must count as such.
    return np.asarray(np.clip(top - (second - top) / (growth - 1), 0, 1.2 * top))
