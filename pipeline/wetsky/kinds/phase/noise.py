"""A phase monitor's white noise, as the hours around each segment show it."""

import numpy as np

from wetsky.arrays import Floats
from wetsky.kinds.phase.spectrum import white_noise_um2

_STRONG_WIND_MPS = 25.0
# Down to two, even a thin layer's power nearly doubles from the top octave to the next.
_LEAST_CROSSING_SAMPLES = 1.9
_LEAST_SLOTS = 24  # for three octaves
_LEAST_CONTRAST = 2  # between quiet hours and middling ones, for a line through them to be sure


def measure_noise_um2(
    octaves_um2: Floats, variance_um2: Floats, n_slots: int, segment_s: float, baseline_m: float
) -> Floats | None:
    """For each neighbourhood, from its mean (octave, cell) powers and mean variance.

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
    quiet, middling = order[: len(order) // 5], order[len(order) // 2 : len(order) * 9 // 10]
    if not len(quiet):
        return None
    white_low, white_high = white_um2[quiet].mean(), white_um2[middling].mean()
    red_low = variance_um2[quiet].mean() - white_low
    red_high = variance_um2[middling].mean() - white_high
    if red_high <= _LEAST_CONTRAST * abs(red_low):
        return None
    floor_um2 = white_low - red_low * (white_high - white_low) / (red_high - red_low)
    return np.full(len(order), np.clip(floor_um2, 0, white_low))
