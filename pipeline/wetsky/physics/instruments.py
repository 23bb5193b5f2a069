"""The spatial filters of §2.3, each with its closed forms from §2.5.

Every filter has a peak response of 1, and its axis is x. In cycles per radian, for x > 0,

    Ĝ²(x, y) = ripple(x) envelope(x, y).

The envelope is even in y. The ripple has the shape (channel, x), with the part at -x added in.
For the integral of eq. 6, each filter also gives

- `span`, the least and greatest x that it passes, and `y_limit(x)`, the greatest y;
- `extent_rad`, the width of its pattern on the sky, which sets how fast Ĝ² varies;
- `ripple_end`, the x by which the ripple has faded to its mean.

A closed form is the variance of each channel for the spectrum α^-11/3, when the sky drifts by
`drift_rad` during the average.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from wetsky.arrays import Floats
from wetsky.errors import UsageError
from wetsky.physics import apertures
from wetsky.physics.apertures import Aperture
from wetsky.physics.limits import require_choice, require_frequency, require_range
from wetsky.physics.quadrature import fade

Taper = Literal["none", "hann", "hamming", "blackman"]

# Each taper is a sum of cosines, so it mixes neighbouring channels with these weights.
TAPERS: dict[Taper, tuple[float, ...]] = {
    "none": (1,),
    "hann": (0.25, 0.5, 0.25),
    "hamming": (0.23, 0.54, 0.23),
    "blackman": (0.04, 0.25, 0.42, 0.25, 0.04),
}
MOST_CHANNELS = 2000  # time and memory grow as its square
_LIGHT_M_GHZ = 0.299792458


@dataclass(frozen=True)
class ClosedForm:
    name: str
    variance: Floats
    needs: str


def beam_filter(beam_rad: float, wavenumber_squared: Floats | float) -> Floats:
    """Eq. 14."""
    return np.asarray(np.exp(-((math.pi * beam_rad) ** 2) * wavenumber_squared / math.log(4)))


def diffraction_deg_m(frequency_ghz: float) -> float:
    """A dish's FWHM times its diameter, with the usual taper."""
    return math.degrees(apertures.beam_width("gaussian")) * _LIGHT_M_GHZ / frequency_ghz


def _sine_moment(order: int, slope: float) -> float:
    """∫ |u|^-(slope + 1) sin^(2 order) u du, over the whole line."""
    harmonics = sum(
        (-1) ** j * math.comb(2 * order, order - j) * math.pow(2 * j, slope)
        for j in range(1, order + 1)
    )
    return float(4 ** (1 - order) * math.gamma(-slope) * math.cos(math.pi * slope / 2) * harmonics)


@dataclass(frozen=True)
class _OneDish:
    beam_deg: float
    frequency_ghz: float

    def __post_init__(self) -> None:
        require_frequency(self.frequency_ghz)
        require_range("beam", self.beam_deg, 1e-4, 60, "degrees")

    @property
    def beam_rad(self) -> float:
        return math.radians(self.beam_deg)

    @property
    def far_field_m(self) -> float:
        """2 D²/λ."""
        diameter_m = diffraction_deg_m(self.frequency_ghz) / self.beam_deg
        return 2 * diameter_m**2 * self.frequency_ghz / _LIGHT_M_GHZ

    @property
    def span(self) -> tuple[float, float]:
        return 0, 1.7 / self.beam_rad  # where the beam passes 1e-9 of the power

    def y_limit(self, x: Floats) -> Floats:
        return np.full_like(x, 2.2 / self.beam_rad)  # and here 1e-15

    def envelope(self, x: Floats, y: Floats) -> Floats:
        return beam_filter(self.beam_rad, x**2 + y**2)


@dataclass(frozen=True)
class Chop(_OneDish):
    """Beams `chop_deg` apart, weighted (1, -1)/2, (1, -2, 1)/4 or (1, -3, 3, -1)/8 (eq. 15)."""

    chop_deg: float
    beams: int = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        require_range("chop", self.chop_deg, 1e-4, 90, "degrees")
        require_choice("beams", self.beams, (2, 3, 4))

    @property
    def field_deg(self) -> float:
        return (self.beams - 1) * self.chop_deg + self.beam_deg

    @property
    def extent_rad(self) -> float:
        return math.radians(self.field_deg + self.beam_deg)

    @property
    def ripple_end(self) -> float:
        return 40 / math.radians(self.chop_deg)  # so many cycles that the rest average out

    @property
    def thermal_gain(self) -> Floats:
        """On the variance of eq. 27, if each beam's share of the time is its weight."""
        return np.ones(1)

    def ripple(self, x: Floats) -> Floats:
        order, kept = self.beams - 1, fade(x / self.ripple_end)
        exact = np.sin(math.pi * math.radians(self.chop_deg) * x) ** (2 * order)
        return np.atleast_2d(2 * (kept * exact + (1 - kept) * special.binom(order - 0.5, order)))

    def closed_forms(self, drift_rad: float, wind_angle_rad: float) -> list[ClosedForm]:
        chop = math.pi * math.radians(self.chop_deg)
        along, across = math.cos(wind_angle_rad) ** 2, math.sin(wind_angle_rad) ** 2
        needs = "the sky to drift far beyond the chop and the beam during the average"
        if self.beams > 2:
            strip = _sine_moment(self.beams - 1, 8 / 3) * (chop**2 * across) ** (4 / 3) / drift_rad
            needs += ", a beam much narrower than the chop, and wind across the chop"
            return [ClosedForm("the narrow-strip limit", np.array([strip]), needs)]
        # The coefficients are 75.17 and 112.75. The paper's are lower by π^5/3.
        shape = along * special.beta(1 / 2, 4 / 3) + across * special.beta(3 / 2, 1 / 3)
        variance = shape * _sine_moment(1, 5 / 3) * chop**2 / math.cbrt(math.pi * drift_rad)
        return [ClosedForm("eq. 20", np.array([variance]), needs)]


@dataclass(frozen=True)
class Sweep(_OneDish):
    """Channel k is the complex amplitude of k cycles per sweep, up to one cycle per beam.

    The sweep's mean is removed before the taper, or the lowest channels would have no bound.
    """

    sweep_deg: float
    taper: Taper = "hann"
    channel: int | None = None  # the one to report first; the middle one if None
    ripple_end = math.inf

    def __post_init__(self) -> None:
        super().__post_init__()
        widest_deg = min(180, MOST_CHANNELS * self.beam_deg)
        narrow = "a sweep narrower than the beam has no channel"
        require_range("sweep", self.sweep_deg, self.beam_deg, widest_deg, "degrees", narrow)
        require_choice("taper", self.taper, TAPERS)
        if self.channel not in (None, *range(1, self.channels + 1)):
            raise UsageError(f"channel must be from 1 to {self.channels}, not {self.channel}")

    @property
    def field_deg(self) -> float:
        return self.sweep_deg + self.beam_deg

    @property
    def extent_rad(self) -> float:
        return math.radians(self.field_deg + self.beam_deg)

    @property
    def channels(self) -> int:
        return int(self.sweep_deg / self.beam_deg + 1e-9)

    @property
    def wavenumbers(self) -> Floats:
        return np.arange(1, self.channels + 1) / math.radians(self.sweep_deg)

    @property
    def thermal_gain(self) -> Floats:
        """Each channel's noise bandwidth, in channels."""
        harmonics, weights = self._mixture()
        return np.asarray((harmonics != 0) @ weights**2)

    def _mixture(self) -> tuple[Floats, Floats]:
        """The untapered harmonics in each channel, and their weights."""
        weights = np.array(TAPERS[self.taper]) / max(TAPERS[self.taper])
        offsets = np.arange(len(weights)) - len(weights) // 2
        return np.arange(1.0, self.channels + 1)[:, None] + offsets, weights

    def ripple(self, x: Floats) -> Floats:
        harmonics, weights = self._mixture()
        cycles = math.radians(self.sweep_deg) * x
        every = np.arange(harmonics.min(), harmonics.max() + 1)[:, None]
        signs = (-1) ** every * (every != 0)
        power = np.zeros((self.channels, len(x)))
        for side in (cycles, -cycles):
            # sinc(side - n) is sin(π side)/π times this, which keeps its digits near the origin.
            poles = signs / (side - every)
            power += sum(w * poles[i : i + self.channels] for i, w in enumerate(weights)) ** 2
        return np.asarray(power * (np.sin(math.pi * cycles) / math.pi) ** 2)

    def closed_forms(self, drift_rad: float, wind_angle_rad: float) -> list[ClosedForm]:
        across = max(abs(math.sin(wind_angle_rad)), 1e-9)
        crossing = self.wavenumbers / across
        length = self.thermal_gain / math.radians(self.sweep_deg) / across
        power = crossing ** (-11 / 3) * beam_filter(self.beam_rad, crossing**2)
        needs = "a channel clear of leakage, wind across the sweep, and a drift far beyond the beam"
        return [ClosedForm("eq. 22", power * length / drift_rad, needs)]


@dataclass(frozen=True)
class Baseline:
    """Two equal apertures. Both lobes count, at ±B/λ, as in eqs. 24 and 26.

    That is twice the variance of the complex visibility, which has one lobe.
    """

    diameter_m: float
    gap_m: float
    frequency_ghz: float
    aperture: Aperture = "horn"
    ripple_end = math.inf

    def __post_init__(self) -> None:
        require_frequency(self.frequency_ghz)
        require_range("diameter", self.diameter_m, 1e-4, 1e3, "m")
        require_range("gap", self.gap_m, 0, 1e5, "m", "the apertures would overlap")
        require_choice("aperture", self.aperture, apertures.FIELDS)

    @property
    def radius(self) -> float:
        """Of a lobe: d/λ."""
        return self.diameter_m * self.frequency_ghz / _LIGHT_M_GHZ

    @property
    def centre(self) -> float:
        """Of a lobe: B/λ."""
        return self.radius * (1 + self.gap_m / self.diameter_m)

    @property
    def field_deg(self) -> float:
        return math.degrees(apertures.beam_width(self.aperture) / self.radius)

    @property
    def far_field_m(self) -> float:
        return 2 * (2 * self.diameter_m + self.gap_m) * (self.centre + self.radius)

    @property
    def span(self) -> tuple[float, float]:
        return self.centre - self.radius, self.centre + self.radius

    @property
    def extent_rad(self) -> float:
        return 12 / self.radius  # takes in the sidelobes

    @property
    def thermal_gain(self) -> Floats:
        return np.ones(1)

    def ripple(self, x: Floats) -> Floats:
        return np.full((1, len(x)), 2.0)

    def y_limit(self, x: Floats) -> Floats:
        low, high = self.span
        return np.sqrt((x - low) * (high - x))

    def envelope(self, x: Floats, y: Floats) -> Floats:
        return apertures.overlap(self.aperture, np.hypot(x - self.centre, y) / self.radius) ** 2

    def closed_forms(self, drift_rad: float, wind_angle_rad: float) -> list[ClosedForm]:
        integral = apertures.strip_integral(self.aperture, self.gap_m / self.diameter_m)
        needs = "wind across the baseline, and the sky to drift far beyond the beam"
        variance = integral / self.radius ** (8 / 3) / drift_rad
        forms = [ClosedForm("eq. 25", np.array([variance]), needs)]
        along, across = abs(math.cos(wind_angle_rad)), abs(math.sin(wind_angle_rad))
        if along < 0.5:  # eq. 24 is for wind within 30° of square to the baseline
            beam_rad = math.radians(self.field_deg)
            length = 2 * math.sqrt(math.log(4) / math.pi) / beam_rad
            power = (self.centre * across) ** (-11 / 3)
            power *= beam_filter(beam_rad, (self.centre * along) ** 2)
            needs = "a baseline much longer than the diameter, and a drift far beyond the beam"
            forms.append(ClosedForm("eq. 24", np.array([power * length / drift_rad]), needs))
        return forms


SpatialFilter = Chop | Sweep | Baseline
