"""Circular apertures, and the angular wavenumbers that a pair of them passes (§2.5.3)."""

import math
from collections.abc import Callable
from functools import cache
from typing import Literal

import numpy as np
from scipy import special

from wetsky.arrays import Floats
from wetsky.physics.quadrature import gauss_rule, tripling

Aperture = Literal["horn", "gaussian"]

_FIRST_ZERO = float(special.jn_zeros(0, 1)[0])
# The electric field against radius, which is 1 at the rim.
FIELDS: dict[Aperture, Callable[[Floats], Floats]] = {
    "horn": lambda radius: special.j0(_FIRST_ZERO * radius),
    "gaussian": lambda radius: 10 ** (-(radius**2) / 2),  # -10 dB in power at the rim
}
_SHIFTS = np.linspace(0, 1 - 1e-9, 1025)


def overlap(aperture: Aperture, shift: Floats) -> Floats:
    """Ĝ: the cross-correlation of two fields whose centres are `shift` diameters apart."""
    area = np.maximum(1 - shift, 0) ** 1.5
    return np.asarray(area * np.interp(shift, _SHIFTS, _smooth_overlap(aperture)))


@cache
def _smooth_overlap(aperture: Aperture) -> Floats:
    """The overlap over (1 - shift)^3/2, which is how the area of a thin lens vanishes."""
    nodes, weights = gauss_rule(np.array([0.0, 1.0]))
    shift = _SHIFTS[:, None, None]
    # A quarter of the lens, in slices that end on the rim at this angle from the line of centres.
    angle = np.arccos(shift) * nodes[:, None]
    near, up = np.cos(angle), np.sin(angle) * nodes
    field = FIELDS[aperture]
    product = field(np.hypot(near, up)) * field(np.hypot(near - 2 * shift, up))
    lens = (np.arccos(shift) * np.sin(angle) ** 2 * product) @ weights @ weights
    return np.asarray(lens / lens[0] / (1 - _SHIFTS) ** 1.5)


@cache
def beam_width(aperture: Aperture) -> float:
    """The FWHM of the power pattern, in λ/d."""
    radius, weights = gauss_rule(np.array([0.0, 1.0]))
    widths = np.linspace(2, 0, 401)
    waves = special.j0(math.pi / 2 * widths[:, None] * radius)
    voltage = waves @ (weights * radius * FIELDS[aperture](radius))
    return float(np.interp(math.sqrt(0.5), voltage / voltage[-1], widths))


def strip_integral(aperture: Aperture, gap_per_diameter: float) -> float:
    """S_int (d/λ)^8/3, over both lobes (eq. 26, Fig. 4)."""
    edges = np.union1d(tripling(1e-12, 0.1), np.linspace(0, 2, 17))
    inward, weights = gauss_rule(edges)
    response = overlap(aperture, np.abs(1 - inward)) ** 2
    return 2 * float((gap_per_diameter + inward) ** (-11 / 3) * response @ weights)
