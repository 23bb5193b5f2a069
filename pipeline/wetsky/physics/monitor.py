"""The spectrum in time that a frozen slab gives a phase monitor, for any wind.

This is the model of `layer` in Fourier space. The Kolmogorov spectrum is a sum of
Gaussians of all widths, and the slab's profile is close to a sum of two. That puts the integrals
over the crosswind and vertical wavenumbers in closed form, for every direction at once.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from wetsky.arrays import Floats

# A slab's overlap with itself, 1 - |z| / Δh, as Gaussians: (height, area / height) for each.
# Heights and areas each sum to 1, which makes the thin and the thick limits exact.
# In between, the spectrum is within 1% of the slab's.
_PROFILE = ((0.92, 1.08), (0.08, 0.08))
# No wind is quite steady. The spread also smooths ripples too fine for the wavenumbers below.
_SPEED_SPREAD = 0.03
# In a segment: about where the quadratic stops taking waves, and where they no longer add scatter.
_TAKEN_HALF_CYCLES, _MOST_HALF_CYCLES = 2.2, 300
# In cycles per baseline, closest where wind along the baseline cuts nulls in the spectrum.
_WAVENUMBERS = np.concatenate(
    [
        np.geomspace(1e-5, 0.3, 45, endpoint=False),
        np.geomspace(0.3, 15, 110, endpoint=False),
        np.geomspace(15, 1e5, 35),
    ]
)


@dataclass(frozen=True)
class MonitorGeometry:
    baseline_m: float = 300.0
    baseline_azimuth_deg: float = 90.0
    elevation_deg: float = 36.0
    azimuth_deg: float = 65.0

    def all_wind_azimuths_deg(self) -> Floats:
        """Every 10° from the baseline. Opposite winds give the same spectrum."""
        return self.baseline_azimuth_deg + np.arange(0.0, 180, 10)


@dataclass(frozen=True)
class SlabSpectra:
    """How the variance is shared among waves along the wind, for each of some directions."""

    edges_per_m: Floats  # of the cells of wavenumber
    shares: Floats  # direction, cell; each row sums to 1

    def share_above(self, per_m: Floats) -> Floats:
        """(direction, *shape of `per_m`): the share of the variance in shorter waves."""
        log_above = np.log(np.cumsum(self.shares[:, ::-1], axis=1)[:, ::-1])
        n_cells = log_above.shape[1]
        place = np.interp(per_m, self.edges_per_m[:-1], np.arange(n_cells))
        below = np.minimum(place.astype(int), n_cells - 2)
        rise = np.diff(log_above)
        return np.asarray(np.exp(log_above[:, below] + rise[:, below] * (place - below)))

    def kept_by_quadratic(self, travel_m: float) -> Floats:
        """By direction, the share of the variance that outlasts the removal of a quadratic.

        `travel_m` is how far the air moves in a segment.
        """
        half_turn = np.pi * travel_m * np.sqrt(self.edges_per_m[1:] * self.edges_per_m[:-1])
        # The parts of a sinusoid that the first three Legendre polynomials take.
        taken = sum((2 * n + 1) * special.spherical_jn(n, half_turn) ** 2 for n in range(3))
        return np.asarray(self.shares @ np.maximum(1 - taken, 0))

    def scatter_of_kept(self, travel_m: float) -> Floats:
        """By direction, the rms of one segment's variance about its mean, over that mean.

        The waves in each half cycle per segment make one Gaussian mode, and the quadratic takes
        the slowest. That is within 6% of simulated segments at 3 to 25 m/s.
        """
        half_cycles = np.arange(_TAKEN_HALF_CYCLES, _MOST_HALF_CYCLES)
        above = self.share_above(half_cycles / (2 * travel_m))
        return np.asarray(np.sqrt(2 * (np.diff(above) ** 2).sum(axis=1)) / above[:, 0])


def slab_spectra(
    geometry: MonitorGeometry,
    wind_azimuths_deg: Floats,
    thickness_m: float,
    outer_scale_m: float | None = None,
) -> SlabSpectra:
    """The spectra of the difference between the two sight lines."""
    # Lengths are in baselines, x is downwind, and the axes are (direction, wavenumber, eddy).
    downwind = np.sqrt(_WAVENUMBERS[1:] * _WAVENUMBERS[:-1])[:, None]
    eddy2 = np.exp(np.arange(-27.0, 26, 1.25))  # the Gaussians are exp(-eddy2 q²)
    strength = eddy2 ** (11 / 6)
    if outer_scale_m:
        strength *= np.exp(-np.minimum(eddy2 * (geometry.baseline_m / outer_scale_m) ** 2, 200))
    look = np.radians(geometry.azimuth_deg - wind_azimuths_deg)[:, None, None]
    baseline = np.radians(geometry.baseline_azimuth_deg - wind_azimuths_deg)[:, None, None]
    slope = 1 / math.tan(math.radians(geometry.elevation_deg))
    slope_x, slope_y = slope * np.cos(look), slope * np.sin(look)
    blur = (2 * np.pi * _SPEED_SPREAD * downwind) ** 2 / 2

    density = np.zeros((len(wind_azimuths_deg), len(downwind)))
    for height, width in _PROFILE:
        depth2 = np.pi * (width * thickness_m / geometry.baseline_m) ** 2
        joint2 = eddy2 * depth2 / (eddy2 + depth2)
        across2 = eddy2 + joint2 * slope_y**2
        along2 = eddy2 * (1 + joint2 * slope_x**2 / across2)
        one_dish = np.exp(-np.minimum(along2 * downwind**2, 200))
        one_dish *= height * width * strength / np.sqrt((eddy2 + depth2) * across2)
        delay = np.cos(baseline) - np.sin(baseline) * joint2 * slope_x * slope_y / across2
        coherence = np.exp(-blur) * np.exp(
            -np.minimum((np.pi * np.sin(baseline)) ** 2 / across2, 50)
        )
        # The sine's last digits do not matter, and in single precision it is ten times quicker.
        out_of_step = 2 * np.sin((np.pi * delay * downwind).astype(np.float32)) ** 2
        density += np.vecdot(one_dish, 1 - coherence + coherence * out_of_step)
    variances = density * np.diff(_WAVENUMBERS)
    shares = variances / variances.sum(axis=1, keepdims=True)
    return SlabSpectra(_WAVENUMBERS / geometry.baseline_m, shares)
