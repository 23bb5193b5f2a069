"""From the samples of one cycle to the sky, as one small matrix for each feed (§3.2).

The sky changes little in a cycle, so the signal is nearly periodic. Undoing the electronics,
resampling onto the sky grid and removing the mean are then all linear in that cycle alone.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wetsky.arrays import Complexes, Floats
from wetsky.errors import DataError
from wetsky.kinds.sweep.read.sweeps import Sweeps, SweepSetup

# Beyond this many cosines for each beam width in the window there is only receiver noise.
_MODES_PER_BEAM = 2.5
_ANGLES_PER_MODE = 8
# Harmonics this far beyond the finest mode hold no sky, and undoing the low-pass would only magnify
# their noise.
_HARMONIC_MARGIN = 1.5


@dataclass(frozen=True, eq=False)
class CycleGeometry:
    """How to read the sky out of a cycle."""

    first_sample: int  # cycles are cut here, at a turnaround, so that no sweep is split
    to_modes: Floats  # feed, sample, (direction, mode)
    sample_rate_hz: float
    beam_samples: float  # the FWHM at the mirror's top speed
    highest_harmonic: int  # of the sweep, that enters the modes
    noise_gains: Floats  # mode: its variance, for white noise of unit variance in each sample

    @property
    def n_samples(self) -> int:
        return int(self.to_modes.shape[1])


def window_modes(n_modes: int, n_angles: int) -> Floats:
    """Cosines of unit variance, (mode, angle), at the centres of equal cells across the window."""
    position = (np.arange(n_angles) + 0.5) / n_angles
    return np.asarray(np.sqrt(2) * np.cos(np.pi * np.outer(np.arange(1, n_modes + 1), position)))


def geometry_of(sweeps: Sweeps, setup: SweepSetup) -> CycleGeometry:
    """The geometry of a file. A season's files share one, so it is worked out once."""
    mirror = np.asarray(sweeps.mirror_angle_deg, dtype=float).tobytes()
    return _geometry(mirror, sweeps.sample_rate_hz, setup)


def electronics_response(frequency_hz: Floats, setup: SweepSetup) -> Complexes:
    """The AC coupling (one pole), the anti-alias filter (analogue Butterworth) and the delay."""
    s = 1j * frequency_hz
    response = np.exp(-2 * np.pi * s * setup.delay_s)
    if setup.highpass_hz:
        response *= s / (s + setup.highpass_hz)
    if setup.lowpass_hz:
        order = setup.lowpass_order
        for pole in np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order)):
            response /= s / setup.lowpass_hz - pole
    return np.asarray(response)


@lru_cache(maxsize=4)
def _geometry(mirror: bytes, sample_rate_hz: float, setup: SweepSetup) -> CycleGeometry:
    mirror_deg = np.frombuffer(mirror)
    n_samples, n_modes = (
        len(mirror_deg),
        math.ceil(_MODES_PER_BEAM * setup.window_deg / setup.beam_deg) + 2,
    )
    n_angles = n_modes * _ANGLES_PER_MODE
    crossings = _crossings(mirror_deg, setup, n_angles)
    cell_deg = setup.window_deg / n_angles
    top_speed_deg = cell_deg / np.percentile(np.abs(np.diff(crossings)), 25)  # for each sample

    cycles_per_deg = _HARMONIC_MARGIN * n_modes / (2 * setup.window_deg)
    highest = math.ceil(cycles_per_deg * top_speed_deg * n_samples)
    harmonics = np.arange(1, min(highest, (n_samples - 1) // 2) + 1)
    undo = 1 / electronics_response(harmonics * sample_rate_hz / n_samples, setup)

    first_sample = _first_sample(mirror_deg, setup.delay_s * sample_rate_hz)
    on_grid = np.exp(2j * np.pi / n_samples * (crossings[..., None] - first_sample) * harmonics)
    spectra = np.zeros((2, 2, n_modes, n_samples // 2 + 1), complex)
    spectra[..., harmonics] = window_modes(n_modes, n_angles) @ on_grid * undo / n_angles
    rows = np.fft.irfft(spectra.conj(), n_samples).reshape(2, 2 * n_modes, n_samples)
    return CycleGeometry(
        first_sample=first_sample,
        to_modes=np.ascontiguousarray(rows.swapaxes(1, 2), np.float32),
        sample_rate_hz=sample_rate_hz,
        beam_samples=float(setup.beam_deg / top_speed_deg),
        highest_harmonic=len(harmonics),
        noise_gains=(rows**2).sum(axis=-1).reshape(-1, n_modes).mean(axis=0),
    )


def _crossings(mirror_deg: Floats, setup: SweepSetup, n_angles: int) -> Floats:
    """The fractional sample at which each feed, in each direction, crosses each grid angle."""
    throw_deg = float(np.ptp(mirror_deg))
    offsets_deg = np.array(setup.feed_offsets_deg)
    overlap_deg = throw_deg - np.ptp(offsets_deg)
    # The samples may straddle a turnaround, and so fall short of it.
    if setup.window_deg > overlap_deg + np.abs(np.diff(mirror_deg)).max(initial=0):
        raise DataError(
            f"the feeds share {max(overlap_deg, 0):.2f}° of a {throw_deg:.2f}° sweep, less than "
            f"window_deg = {setup.window_deg:g}; check `window_deg` and `feed_offsets_deg`"
        )
    start = int(mirror_deg.argmin())
    cycle_deg = np.append(np.roll(mirror_deg, -start), mirror_deg[start])
    turn = int(cycle_deg.argmax())
    samples = start + np.arange(len(cycle_deg))
    centre_deg = mirror_deg.min() + throw_deg / 2 + offsets_deg.mean()
    grid_deg = centre_deg + setup.window_deg * ((np.arange(n_angles) + 0.5) / n_angles - 0.5)

    directions = []
    for branch in (slice(0, turn + 1), slice(None, turn - 1, -1)):
        rising_deg = np.maximum.accumulate(cycle_deg[branch])
        if (rising_deg - cycle_deg[branch]).max() > 0.05 * throw_deg:
            raise DataError("`mirror_angle_deg` is not one there-and-back cycle")
        directions.append(np.interp(grid_deg - offsets_deg[:, None], rising_deg, samples[branch]))
    crossings = np.stack(directions, axis=1)
    if np.ptp(crossings, axis=-1).min() < 4:
        raise DataError(
            "a sweep crosses the window in under four samples; "
            "`mirror_angle_deg` must be one there-and-back cycle"
        )
    return crossings


def _first_sample(mirror_deg: Floats, delay_samples: float) -> int:
    """The first turnaround in the signal; 0 if a cycle already starts at one."""
    n_samples = len(mirror_deg)
    turns = np.round([mirror_deg.argmin() + delay_samples, mirror_deg.argmax() + delay_samples])
    turns %= n_samples
    if np.minimum(turns, n_samples - turns).min() <= max(1, n_samples / 64):
        return 0
    return int(turns.min())
