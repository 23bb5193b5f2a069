"""The mains line: found, followed as it drifts, and subtracted (§3.2).

The fit works on one demodulated value for each harmonic k in each short block of time (a whole
cycle, unless the mirror is slow). In each pointing the model is Re Σ_k a_k(t) exp(2πi k f t). The
frequency f maximises the periodogram summed over the harmonics. Each feed's envelopes a_k(t) are
Legendre series, fitted by linear least squares, which take up drift within the pointing.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre
from scipy import fft, sparse

from wetsky.arrays import Bools, Complexes, Floats, Ints
from wetsky.kinds.sweep.reduce.geometry import CycleGeometry

MAX_HARMONICS = 16  # higher ones are faint, and each shortens the blocks
_STRONG_HARMONICS = (2, 3)  # that are worth a warning if they cannot be removed
_ENVELOPE_TERMS_PER_S = 0.5  # follows a generator's drift, and takes little noise or sky
_FEWEST_ENVELOPE_TERMS = 6  # in a short pointing
_PASSBAND_MARGIN = 1.25  # blocks are so short that the highest harmonic stays in their passband
_FOUND = 5  # times the floor of the spectrum; noise alone gives about 2


@dataclass(frozen=True)
class MainsFit:
    """What was removed as the mains. By default, nothing."""

    removed_hz: Floats  # pointing, harmonic: where the samples show the line, if one stands out
    rms_mk: float = 0.0
    frequency_hz: float = math.nan  # the mean over pointings; NaN if no line stands out
    at_edge: bool = False  # of the search, in some pointing, so that the line may lie beyond it
    harmonic_aliased: bool = False  # a strong one is not removed, and lands among the sky's


class MainsModel:
    """Everything about the fit that the files of a season share."""

    def __init__(
        self, geometry: CycleGeometry, nominal_hz: float, search_hz: float, n_cycles: int
    ) -> None:
        rate_hz, n_samples = geometry.sample_rate_hz, geometry.n_samples
        below_nyquist = math.ceil(rate_hz / 2 / nominal_hz) - 1
        self._harmonics = np.arange(1, min(max(below_nyquist, 1), MAX_HARMONICS) + 1)
        self._nominal_hz = nominal_hz
        self._rate_hz = rate_hz
        left = np.setdiff1d(_STRONG_HARMONICS, self._harmonics)
        sky_top_hz = (geometry.highest_harmonic + 1) * rate_hz / n_samples
        self._harmonic_aliased = bool((self._sampled_hz(left * nominal_hz) < sky_top_hz).any())
        self._to_modes = geometry.to_modes

        cycle_s = n_samples / rate_hz
        self._n_blocks = math.ceil(_PASSBAND_MARGIN * cycle_s * search_hz * self._harmonics[-1])
        block_s = cycle_s / self._n_blocks
        centres_s = (np.arange(self._n_blocks) + 0.5) * block_s
        self._lag_s = (np.arange(n_samples) + 0.5) / rate_hz - centres_s[:, None]  # block, sample
        self._inside = (-block_s / 2 <= self._lag_s) & (self._lag_s < block_s / 2)
        taper = self._inside * np.cos(np.pi * self._lag_s / block_s) ** 2
        self._taper = taper / taper.sum(axis=1, keepdims=True)
        demodulator = 2 * self._taper[:, None] * self._tones(nominal_hz).conj()
        self._demodulator = _as_real(demodulator.reshape(-1, n_samples).T).astype(np.float32)

        n_times = n_cycles * self._n_blocks
        self._time_s = np.arange(n_times) * block_s
        self._n_fft = 2 ** math.ceil(math.log2(1.5 * n_times))
        step_hz = 1 / (3 * self._n_fft * block_s)
        n_steps = math.ceil(search_hz / step_hz)
        self._trials_hz = nominal_hz + step_hz * np.arange(-n_steps, n_steps + 1)
        self._to_scores = _summing_matrix(
            np.outer(self._trials_hz, self._harmonics) * block_s * self._n_fft, self._n_fft
        )

        n_wanted = max(_FEWEST_ENVELOPE_TERMS, round(n_times * block_s * _ENVELOPE_TERMS_PER_S))
        n_terms = max(1, min(n_wanted, n_times // 4))
        position = np.linspace(-1, 1, n_times)
        envelopes = legendre.legvander(position, n_terms - 1)  # time, term
        self._envelopes = envelopes.astype(np.float32)
        slopes = legendre.legval(position, legendre.legder(np.eye(n_terms))).T
        slopes_per_s = slopes * 2 / max(self._time_s[-1], block_s)
        self._envelopes_and_slopes = np.stack([envelopes, slopes_per_s]).astype(np.float32)
        self._to_terms = np.linalg.pinv(envelopes).astype(np.float32)
        self._in_block = np.tile(np.eye(self._n_blocks, dtype=np.float32), (n_cycles, 1))[:, None]
        self._line = lru_cache(maxsize=256)(self._work_out_line)

    def _sampled_hz(self, frequency_hz: Floats) -> Floats:
        """Where the samples show these frequencies: from 0 to the Nyquist frequency."""
        return np.abs((frequency_hz + self._rate_hz / 2) % self._rate_hz - self._rate_hz / 2)

    def fit(self, cycles_mk: Floats, kept: Bools) -> tuple[Floats, MainsFit]:
        """Fit the line to (pointing, feed, cycle, sample), which is zero where not `kept`.

        The array is the line as it appears on the sky: pointing, feed, cycle, (direction, mode).
        """
        n_pointings, _, n_cycles, _ = cycles_mk.shape
        varying = cycles_mk @ self._demodulator
        # The mirror offset repeats in every cycle and must not be taken for a line.
        varying -= varying.sum(axis=0).sum(axis=1, keepdims=True) / np.float32(kept.sum())
        if gaps := not kept.all():
            varying *= kept[:, None, :, None]
        phasors = varying.view(np.complex64).reshape(n_pointings, 2, len(self._time_s), -1)

        trials, found = self._search(phasors)
        carriers, responses = map(np.stack, zip(*map(self._line, trials.tolist()), strict=True))
        terms = self._envelope_terms(phasors, carriers.conj(), kept)

        # Axes: pointing, feed, amplitude or its slope, time, harmonic.
        line = (self._envelopes_and_slopes @ terms[:, :, None]).view(np.complex64)
        line *= carriers[:, None, None]
        by_cycle = line.view(np.float32).reshape(n_pointings, 2, 2, n_cycles, -1)
        modes_mk = by_cycle[:, :, 0] @ responses[:, :, 0]
        modes_mk += by_cycle[:, :, 1] @ responses[:, :, 1]
        amplitudes = by_cycle[:, :, 0] * kept[:, None, :, None] if gaps else by_cycle[:, :, 0]
        amplitudes = amplitudes.ravel()
        rms_mk = math.sqrt(amplitudes @ amplitudes / (4 * kept.sum() * self._n_blocks))
        if not found:  # and so it accounts for no line, not even for one just beyond its search
            return modes_mk, MainsFit(np.empty((n_pointings, 0)), rms_mk)
        removed_hz = self._sampled_hz(np.outer(self._trials_hz[trials], self._harmonics))
        at_edge = bool(trials.min() == 0 or trials.max() == len(self._trials_hz) - 1)
        frequency_hz = self._frequency_hz(line, trials)
        return modes_mk, MainsFit(removed_hz, rms_mk, frequency_hz, at_edge, self._harmonic_aliased)

    def _envelope_terms(self, phasors: Complexes, unwinding: Complexes, kept: Bools) -> Floats:
        """The least-squares envelopes: (pointing, feed, term, harmonic's real and imaginary part).

        The mean that was subtracted held a little of the line, so a constant is fitted with them.
        """
        envelopes, to_terms = self._envelopes[None], self._to_terms[None]
        if not kept.all():
            envelopes = envelopes * np.repeat(kept, self._n_blocks, axis=1)[..., None]
            to_terms = np.linalg.pinv(envelopes, rcond=1e-4)
        terms = _real_times(to_terms[:, None], phasors * unwinding[:, None])

        # Axes: harmonic, (pointing, term), and then block or feed.
        constants = (unwinding[..., None] * self._in_block).reshape(*unwinding.shape[:2], -1)
        shape = (-1, len(self._harmonics), self._n_blocks)
        absorbed = _real_times(to_terms, constants).reshape(shape).swapaxes(0, 1)
        overlap = _real_times(envelopes.mT, constants).reshape(shape).transpose(1, 2, 0).conj()
        # The ridge settles a line that sits on a harmonic of the sweep, where either may have it.
        normal = 1.01 * kept.sum() * np.eye(self._n_blocks) - overlap @ absorbed
        stacked = terms.transpose(3, 0, 2, 1)
        taken = np.linalg.solve(normal, overlap @ stacked.reshape(shape[1], -1, 2))
        stacked += (absorbed @ taken).reshape(stacked.shape)
        return terms.view(np.float32)

    def _search(self, phasors: Complexes) -> tuple[Ints, bool]:
        """Each pointing's best trial frequency, and whether a line stands out at all."""
        power = np.square(np.abs(fft.fft(phasors.swapaxes(2, 3), self._n_fft))).sum(axis=1)
        scores = (self._to_scores @ power.reshape(len(power), -1).T).T
        # The other pointings help to find a line that is too weak for one alone.
        together = scores.mean(axis=0)
        trials = (scores + together).argmax(axis=1)
        # In short pointings a line fills the search, so the whole spectrum gives the floor.
        floor = np.sort(power.mean(axis=0), axis=-1)[:, self._n_fft // 2].sum()
        return trials, bool(scores.max(axis=1).mean() > _FOUND * floor)

    def _frequency_hz(self, line: Complexes, trials: Ints) -> float:
        """The trial frequencies, refined by the rate at which the fitted amplitudes turn."""
        amplitudes, slopes = (line[:, :, part, ::4].swapaxes(2, 3) for part in (0, 1))
        turning = np.vecdot(amplitudes, slopes).imag.sum(axis=1) @ self._harmonics
        weights = np.vecdot(amplitudes, amplitudes).real.sum(axis=1) @ self._harmonics**2
        refined_hz = self._trials_hz[trials] + turning / np.maximum(2 * np.pi * weights, 1e-30)
        return float(refined_hz.mean())

    def _tones(self, frequency_hz: float) -> Complexes:
        """Unit tones with zero phase at the centre of each block: (block, harmonic, sample)."""
        cycles = frequency_hz * self._harmonics[:, None] * self._lag_s[:, None]
        return np.asarray(np.exp(2j * np.pi * cycles))

    def _work_out_line(self, trial: int) -> tuple[Complexes, Floats]:
        """A line's phase in each block, and what its amplitude and slope do to the sky modes."""
        frequency_hz = self._trials_hz[trial]
        carrier = np.exp(2j * np.pi * frequency_hz * np.outer(self._time_s, self._harmonics))
        gain = (self._taper[:, None] * self._tones(frequency_hz - self._nominal_hz)).sum(axis=-1)
        tones = self._inside[:, None] * self._tones(frequency_hz) / gain[..., None]
        shapes = np.stack([tones, tones * self._lag_s[:, None]]).reshape(2, -1, tones.shape[-1])
        # Re(a·tone) is the dot product of (Re a, Im a) with the parts of the tone's conjugate.
        rows = _as_real(shapes.conj().swapaxes(1, 2)).swapaxes(1, 2)
        return carrier.astype(np.complex64), (rows @ self._to_modes[:, None]).astype(np.float32)


mains_model = lru_cache(maxsize=4)(MainsModel)


def _summing_matrix(bins: Floats, n_fft: int) -> sparse.csr_array:
    """From the harmonics' spectra to each trial's total power, read at `bins` by parabolas."""
    nearest = np.round(bins)
    off = bins - nearest
    weights = np.stack([off * (off - 1) / 2, 1 - off**2, off * (off + 1) / 2])
    step, trial, harmonic = np.indices(weights.shape)
    column = harmonic * n_fft + (nearest.astype(int) + step - 1) % n_fft
    entries = weights.ravel(), (trial.ravel(), column.ravel())
    return sparse.csr_array(entries, (len(bins), bins.shape[1] * n_fft), np.float32)


def _real_times(matrix: Floats, values: Complexes) -> Complexes:
    """A real matrix times a complex one, at half the cost of making it complex."""
    return np.asarray(matrix @ values.view(np.float32)).view(np.complex64)


def _as_real(values: Complexes) -> Floats:
    """Real and imaginary parts, interleaved along the last axis."""
    return np.ascontiguousarray(values).view(np.float64)
