"""The angular power spectrum of the sweeps, and the model's through the same window (§3.3).

Channel k holds k cycles across the window: P_k = 2 Re(g_k C g_k*), where C is the covariance of
the window's modes and g_k their tapered Fourier transform. That is linear in C, so the data and
the model pass through one function.
"""

from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Floats
from wetsky.kinds.sweep.reduce.geometry import window_modes
from wetsky.physics.layer import beam_structure_function

TAPERS = ("none", "hann")
_ANGLES_PER_MODE = 8


@dataclass(frozen=True)
class AngularSpectrum:
    power_mk2: Floats  # taper, channel
    error_mk2: Floats  # of the shape, from the scatter of the files; NaN for a lone file
    total_mk2: float  # the snapshot power
    n_modes: int


def mean_spectrum(covariances_mk2: Floats) -> AngularSpectrum:
    """From each file's covariance of the two feeds: (file, mode, mode)."""
    spectra_mk2 = _channels(covariances_mk2)
    totals_mk2 = np.trace(covariances_mk2, axis1=1, axis2=2)
    mean_mk2, total_mk2 = spectra_mk2.mean(axis=0), float(totals_mk2.mean())
    error_mk2 = np.full_like(mean_mk2, np.nan)
    if len(totals_mk2) > 1 and total_mk2:
        # The weather scales all channels alike, and that is no error in the shape.
        misfit_mk2 = spectra_mk2 - np.multiply.outer(totals_mk2 / total_mk2, mean_mk2)
        error_mk2 = misfit_mk2.std(axis=0, ddof=1) / np.sqrt(len(totals_mk2))
    return AngularSpectrum(mean_mk2, error_mk2, total_mk2, covariances_mk2.shape[-1])


def model_spectrum_mk2(
    measured: AngularSpectrum, window_deg: float, **view: float | None
) -> Floats:
    """The model at the measured snapshot power. `view` is as for `beam_structure_function`."""
    n_angles = measured.n_modes * _ANGLES_PER_MODE
    cells = np.arange(n_angles)
    differences = beam_structure_function(cells * window_deg / n_angles, **view)  # type: ignore[arg-type]
    modes = window_modes(measured.n_modes, n_angles)
    # The modes have no mean, so the structure function stands in for the covariance.
    covariance = -modes @ differences[abs(cells[:, None] - cells)] @ modes.T
    return np.asarray(_channels(covariance) * measured.total_mk2 / np.trace(covariance))


def _channels(covariance: Floats) -> Floats:
    """(..., taper, channel). Both signs of wavenumber count, and each taper has unit power."""
    n_modes = covariance.shape[-1]
    n_angles = n_modes * _ANGLES_PER_MODE
    position = (np.arange(n_angles) + 0.5) / n_angles
    tapers = np.array([np.ones(n_angles), np.sqrt(8 / 3) * np.sin(np.pi * position) ** 2])
    waves = np.exp(2j * np.pi * np.outer(np.arange(1, max(n_modes // 2 - 1, 2)), position))
    gains = tapers[:, None] * waves @ window_modes(n_modes, n_angles).T / n_angles
    weights = 2 * (gains[..., :, None] * gains[..., None, :].conj()).real
    return np.tensordot(covariance, weights, axes=([-2, -1], [-2, -1]))
