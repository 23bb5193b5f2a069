"""A frozen three-dimensional von Kármán field in a slab, as random Fourier modes.

Emissivity has the spectrum C (q² + L0^-2)^-11/6, with q in cycles per metre, and A = C Δh. A mode
exp(2πi q·r) integrates along a sight line of direction n and length L to L sinc(L q·n), and the
wind w turns it into a sinusoid of frequency w q_x. Nothing here uses the layer model's structure
function, so a simulation can disagree with the fit.

Vectors are in a layer's own frame: x downwind, y across the wind, z up.
"""

import math

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat
from pydantic.dataclasses import dataclass

from wetsky.arrays import Complexes, Floats

_SIGMA_PER_FWHM = 1 / math.sqrt(8 * math.log(2))
# Multiples of these, modulo 1, fill the unit square evenly (powers of the plastic ratio).
_KRONECKER_STEPS = 1.324717957244746 ** np.array([[-1.0], [-2.0]])


@dataclass(frozen=True, config={"allow_inf_nan": False})
class FrozenLayer:
    """A level slab of turbulence that the wind carries along unchanged."""

    thickness_m: PositiveFloat = 500.0
    wind_mps: NonNegativeFloat = 10.0
    wind_azimuth_deg: float = 270.0  # where it blows from, east of north
    share: NonNegativeFloat = 1.0  # its own A, over the A that the simulator is given
    height_m: PositiveFloat = 1000.0  # of its middle
    outer_scale_m: PositiveFloat | None = None

    def direction(self, azimuth_deg: float, elevation_deg: float = 0.0) -> Floats:
        """The unit vector (3,) that points this way."""
        turn, up = np.radians([azimuth_deg - self.wind_azimuth_deg - 180, elevation_deg])
        return np.array([np.cos(up) * np.cos(turn), np.cos(up) * np.sin(turn), np.sin(up)])


def draw_modes(
    layer: FrozenLayer,
    sight: Floats,
    n_modes: int,
    rng: np.random.Generator,
    *,
    longest_m: float,
    shortest_m: float,
    separation_m: float,
    fan_rad: float = 0.0,
) -> tuple[Floats, Floats]:
    """Wave vectors (3, mode) in order of q_x, and each mode's variance of emissivity for A = 1.

    This is importance sampling: a mode's variance is 2 C (q² + L0^-2)^-11/6 / (N p(q)), where p is
    the density that it was drawn from, and the 2 stands for the mode at -q.

    q_x is stratified, evenly below 1 / `longest_m` and logarithmically up to 1 / `shortest_m`.
    q_y and q_z come from Cauchy peaks, placed for beams that look along `sight`, lie about
    `separation_m` apart and fan out over `fan_rad`. These choices set the scatter, and not the
    mean. The peaks' tails fall no faster than what the beams see, so the weights are bounded.
    """
    index = np.arange(n_modes)
    e_folds = math.log1p(longest_m / shortest_m)
    q_x = np.expm1(e_folds * (index + rng.random(n_modes)) / n_modes) / longest_m
    density_x = 1 / (e_folds * (q_x + 1 / longest_m))
    # A shifted low-discrepancy sequence, so that any run of modes has nearly its true variance.
    uniform_y, uniform_z = (rng.random((2, 1)) + _KRONECKER_STEPS * index) % 1

    # The spectrum is as wide in q_y as this. The difference of two beams favours larger q_y.
    narrow = np.hypot(q_x, 1 / (layer.outer_scale_m or math.inf))
    wide = narrow + 1 / (2 * np.pi * separation_m)
    widths = np.array([narrow, np.sqrt(narrow * wide), wide])
    q_y, density_y = _cauchy_mixture(np.zeros_like(widths), widths, uniform_y)

    # One peak is the spectrum's own. The other has the modes that are constant along the beam.
    level = np.hypot(narrow, q_y)
    aligned = -(q_x * sight[0] + q_y * sight[1]) / sight[2]
    tolerance = 1 / (np.pi * layer.thickness_m) + level * fan_rad / (2 * sight[2])
    q_z, density_z = _cauchy_mixture(
        np.array([np.zeros(n_modes), aligned]), np.array([level, tolerance]), uniform_z
    )

    power = layer.share / layer.thickness_m * (level**2 + q_z**2) ** (-11 / 6)
    return np.array([q_x, q_y, q_z]), 2 * power / (n_modes * density_x * density_y * density_z)


def _cauchy_mixture(centres: Floats, widths: Floats, uniform: Floats) -> tuple[Floats, Floats]:
    """For each mode, a draw from an equal mixture of peaks (peak, mode), and its density there."""
    within, peak = np.modf(len(widths) * uniform)
    chosen = peak.astype(int), np.arange(len(uniform))
    drawn = centres[chosen] + widths[chosen] * np.tan(np.pi * (within - 0.5))
    return drawn, np.mean(widths / (widths**2 + (drawn - centres) ** 2), axis=0) / np.pi


def beam_response(q: Floats, sight: Floats, fwhm_m: float | Floats) -> Floats:
    """The part of each mode's amplitude that a Gaussian beam of this width leaves."""
    across_squared = np.maximum(np.sum(q**2, axis=0) - (sight @ q) ** 2, 0)
    return np.asarray(np.exp(-2 * (np.pi * _SIGMA_PER_FWHM * fwhm_m) ** 2 * across_squared))


def phasors(turns: Floats) -> Complexes:
    """exp(2πi turns), to single precision, which is several times faster."""
    phase = (2 * np.pi * (turns - np.floor(turns))).astype(np.float32)
    return np.stack([np.cos(phase), np.sin(phase)], axis=-1, dtype=float).view(complex)[..., 0]
