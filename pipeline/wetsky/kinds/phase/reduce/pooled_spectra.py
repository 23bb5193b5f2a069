"""The mean spectrum of each two hours of segments, and what a frozen slab predicts for it."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wetsky.arrays import Columns, Floats, Ints
from wetsky.clock import HOUR_US
from wetsky.kinds.phase.reduce.band_power import (
    FIRST_MODE,
    band_edges,
    octave_power_um2,
    white_noise_um2,
)
from wetsky.physics.frozen_flow import filtered_variances
from wetsky.stats.spectral_fit import LogSpectra

POOL_US = 2 * HOUR_US
MIN_SLOTS = 50  # fewer modes cannot hold a corner and a slope
_LEAST_SKY = 0.5  # over the noise, in a band that is used
# The noise's error, over the sky in the top band. It also stands for a logger that averages, and so
# lacks some of the top octave.
_NOISE_ERROR = 0.5
_LEAKY_MODES = 24  # below this, a mode's neighbours and the quadratic alter its power


@dataclass(frozen=True)
class PooledSpectra(Columns):
    """A row for each pool, at one cadence."""

    time_us: Ints  # the start of its first segment
    n_segments: Ints
    power: Floats  # (pool, band): the mean of each segment's power over its `spectrum_level_um2`
    n_slots: int  # in each segment

    @classmethod
    def of(cls, start_us: Ints, levelled: Floats, n_slots: int) -> "PooledSpectra":
        """From (segment, band) powers in time order, each over its `spectrum_level_um2`."""
        _, first, counts = np.unique(start_us // POOL_US, return_index=True, return_counts=True)
        mean = np.add.reduceat(levelled, first) / counts[:, None]
        return cls(start_us[first], counts, np.maximum(mean, 1e-30, dtype=np.float32), n_slots)

    def less_noise(self) -> LogSpectra:
        power = self.power.astype(float)
        noise = white_noise_um2(octave_power_um2(power, self.n_slots))[:, None]
        # A null can take one band under the noise, so the sky ends at two such bands in a row.
        faint = power < (1 + _LEAST_SKY) * noise
        used = ~faint & np.logical_and.accumulate(~(faint & np.roll(faint, -1, axis=1)), axis=1)
        noise_error = _NOISE_ERROR * np.maximum(power[:, -1:] - noise, 0.03 * noise)
        freedom = np.outer(self.n_segments, np.diff(band_edges(self.n_slots))).astype(float)
        return LogSpectra.of(power - noise, freedom, used, noise_error, power)


def spectrum_level_um2(power_um2: Floats, n_slots: int) -> Floats:
    """Each segment's geometric mean power. Over it, all count alike, however rough the weather."""
    n_modes = np.diff(band_edges(n_slots))
    return np.asarray(np.exp(np.log(np.maximum(power_um2, 1e-30)) @ n_modes / n_modes.sum()))


def band_frequencies_hz(n_slots: int, segment_s: float) -> Floats:
    edges = band_edges(n_slots)
    return np.asarray(np.sqrt(edges[:-1] * (edges[1:] - 1)) / (2 * segment_s))


def log_band_power(spectra: Floats, speeds_mps: Floats, n_slots: int, segment_s: float) -> Floats:
    """(..., speed, band) for A = 1, from `along_wind_spectra`."""
    edges, gains = _cumulative_gains(n_slots)

    def cumulative_gain(frequency_hz: Floats) -> Floats:
        # Sampling folds every faster wave back below the Nyquist frequency, at `n_slots`.
        folds = np.round(frequency_hz * segment_s / n_slots)
        mode = 2 * (frequency_hz * segment_s - folds * n_slots)
        within = np.array([np.interp(abs(mode), edges, gain) for gain in gains])
        in_modes = np.multiply.outer(2 * gains[:, -1], folds) + np.sign(mode) * within
        return np.asarray(in_modes * n_slots / (2 * segment_s))

    power = filtered_variances(spectra, speeds_mps, cumulative_gain)
    power += 1e-30  # in place, as there are millions
    return np.asarray(np.log(power, out=power))


@lru_cache(maxsize=8)
def _cumulative_gains(n_slots: int) -> tuple[Floats, Floats]:
    """Frequencies in modes, and (band, frequency): each band's gain, integrated up to there."""
    edges = band_edges(n_slots)
    n_leaky = int(np.searchsorted(edges, _LEAKY_MODES))
    fine_edges = np.arange(0, edges[n_leaky], 0.5)
    cell_edges = np.append(fine_edges, edges[n_leaky:] - 0.5 * (edges[n_leaky:] < n_slots))
    cell_edges = np.unique(cell_edges)
    middles = (cell_edges[1:] + cell_edges[:-1]) / 2
    gain = ((middles[:, None] > edges[:-1] - 0.5) & (middles[:, None] < edges[1:] - 0.5)) * 1.0

    x = (np.arange(n_points := 256) + 0.5) / n_points
    quadratics = np.linalg.qr(np.vander(x, 3)).Q
    numbers = np.arange(FIRST_MODE, edges[n_leaky])
    modes = math.sqrt(2 / n_points) * np.cos(np.pi * numbers[:, None] * x)
    modes -= modes @ quadratics @ quadratics.T
    fine = middles < edges[n_leaky]
    by_mode = abs(np.exp(1j * np.pi * middles[fine, None] * x) @ modes.T) ** 2 / n_points
    in_band = np.add.reduceat(by_mode, edges[:n_leaky] - FIRST_MODE, axis=1)
    # What leaks from the last fine band upward is made good by what leaks down into it.
    gain[fine, : n_leaky - 1] = in_band[:, :-1]
    by_cell = (gain / np.diff(edges)).T * np.diff(cell_edges)
    return cell_edges, np.cumulative_sum(by_cell, axis=1, include_initial=True)
