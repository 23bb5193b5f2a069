"""The noise of a scanning array: one detector's spectrum, its knee, and the rms over the field.

Wavenumbers α are in cycles per radian, and the scan runs along x. The sky crosses the beam at the
angular velocity V = w / d ∓ θ̇ x̂, where d is the layer's distance. A detector's one-sided
spectrum is the mean, over the two directions of the scan, of

    S(f) = (2 / |V|) ∫ P G² dα⊥,  along the line where α·V = f.

P is the layer's spectrum. G² is the Gaussian beam of eq. 14 times the filter of a disc as wide as
the aperture, since in the near field the beam is no narrower than that.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np
from scipy import special

from wetsky.arrays import Floats
from wetsky.errors import UsageError
from wetsky.physics.instruments import beam_filter, diffraction_deg_m
from wetsky.physics.limits import require_frequency, require_range
from wetsky.physics.observing import WIDE_FIELD_DEG, Observing
from wetsky.physics.quadrature import fade, gauss_rule, tripling
from wetsky.physics.residual import Layer

_TOLERANCE = 0.1  # an approximation that moves a result further than this draws a warning
_USUAL_THICKNESS_M = 500.0  # the paper's, by which to judge a layer that is given none
_RIPPLE_END = 100  # the x by which the rings of a disc's filter have faded to their mean
_COARSE_HZ = np.logspace(-7, 5, 25)  # where the search for the knee starts
# Along the line of one frequency, in units of its distance from the origin.
_ACROSS, _ACROSS_WEIGHTS = gauss_rule(np.append(np.linspace(0, 3, 25), tripling(9, 1e3)))
_QUADRANT_RAD, _QUADRANT_WEIGHTS = gauss_rule(np.linspace(0, math.pi / 2, 5))
_SLICE_OFFSETS, _SLICE_WEIGHTS = np.polynomial.legendre.leggauss(5)


@dataclass(frozen=True)
class ScanningArray:
    """Detectors that scan back and forth together. With no beam or aperture, each is a pencil."""

    speed_deg_per_s: float
    frequency_ghz: float
    beam_deg: float | None = None  # the far-field FWHM
    diameter_m: float | None = None
    net_uk_sqrt_s: float | None = None
    field_deg: float | None = None  # the diameter of a round field of view

    def __post_init__(self) -> None:
        require_frequency(self.frequency_ghz)
        require_range("speed", self.speed_deg_per_s, 0, 360, "degrees a second")
        for name, value, *limits in (
            ("beam", self.beam_deg, 1e-4, 60, "degrees"),
            ("diameter", self.diameter_m, 1e-4, 1e3, "m"),
            ("net", self.net_uk_sqrt_s, 1e-3, 1e9, "µK √s"),
            ("field", self.field_deg, 1e-4, 180, "degrees"),
        ):
            if value is not None:
                require_range(name, value, *limits)  # type: ignore[arg-type]

    @property
    def white_mk2_per_hz(self) -> float | None:
        """One-sided."""
        return self.net_uk_sqrt_s and 2 * (self.net_uk_sqrt_s / 1e3) ** 2


@dataclass(frozen=True)
class ScanResults:
    """None where the array has no NET or no field, or the sky stays under the white noise."""

    psd_1hz_mk2_per_hz: float
    knee_hz: float | None
    field_rms_mk: float | None


@dataclass(frozen=True)
class Scan(Observing):
    """Strengths are A h^8/3, Rayleigh-Jeans. Results are on the `temperature` scale.

    The beam and its speed are those at the layer's middle, unless a method is asked for `sliced`.
    """

    instrument: ScanningArray

    def __post_init__(self) -> None:
        require_range("wind", self.wind_mps, 0, 1e3, "m/s")
        if self.wind_mps < 1e-3 and self.instrument.speed_deg_per_s < 1e-6:
            raise UsageError("with no wind and no speed the sky stands still, and has no spectrum")
        super().__post_init__()

    @property
    def frequency_ghz(self) -> float:
        return self.instrument.frequency_ghz

    def results(self, height_m: float, mk2_m: float, *, sliced: bool = False) -> ScanResults:
        return ScanResults(
            float(self.psd(height_m, mk2_m, np.ones(1), sliced=sliced)[0]),
            self.knee_hz(height_m, mk2_m, sliced=sliced),
            self._field_rms_mk(height_m, mk2_m, sliced),
        )

    def psd(self, height_m: float, mk2_m: float, hz: Floats, *, sliced: bool = False) -> Floats:
        """One detector's, one-sided, in mK²/Hz."""
        angle_rad = math.radians(self.wind_angle_deg)
        scan_rad_per_s = math.radians(self.instrument.speed_deg_per_s)
        psd = np.zeros(len(hz))
        for strength, layer in self._slices(height_m, mk2_m, sliced):
            drift = self.wind_mps / layer.distance_m * np.exp(1j * angle_rad)
            for velocity in (drift - scan_rad_per_s, drift + scan_rad_per_s):
                psd += strength / 2 * _one_way_psd(self.instrument, layer, velocity, hz)
        return psd

    def knee_hz(self, height_m: float, mk2_m: float, *, sliced: bool = False) -> float | None:
        """The highest frequency at which the sky's spectrum reaches the white level."""
        if (white := self.instrument.white_mk2_per_hz) is None:
            return None
        above_hz = _COARSE_HZ[self.psd(height_m, mk2_m, _COARSE_HZ, sliced=sliced) > white]
        if not len(above_hz):
            return None
        # The aperture's rings can lift the spectrum back above the level, so no root finder serves.
        hz = np.geomspace(above_hz[-1], 10 * above_hz[-1], 49)
        excess = np.log(np.maximum(self.psd(height_m, mk2_m, hz, sliced=sliced) / white, 1e-300))
        if excess[-1] > 0:
            raise UsageError("the knee is over 1 MHz; check the units of the strength and the net")
        last = np.flatnonzero(excess >= 0).max(initial=0)
        return float(np.exp(np.interp(0, -excess[last : last + 2], np.log(hz[last : last + 2]))))

    def _field_rms_mk(self, height_m: float, mk2_m: float, sliced: bool) -> float | None:
        if (field_deg := self.instrument.field_deg) is None:
            return None
        return math.sqrt(
            sum(
                strength * _field_variance(self.instrument, layer, math.radians(field_deg))
                for strength, layer in self._slices(height_m, mk2_m, sliced)
            )
        )

    def _slices(self, height_m: float, mk2_m: float, sliced: bool) -> list[tuple[float, Layer]]:
        """Each one's strength and layer. They share out A, and count as independent."""
        strength, middle = mk2_m * self.power_per_rayleigh_jeans, self.layer(height_m)
        if not sliced:
            return [(strength, middle)]
        heights_m = np.clip(height_m + self._depth_m(height_m) / 2 * _SLICE_OFFSETS, 1, 1e5)
        strengths = strength * _SLICE_WEIGHTS / 2 * (heights_m / height_m) ** (8 / 3)
        return list(zip(strengths, map(self.layer, heights_m), strict=True))

    def _depth_m(self, height_m: float) -> float:
        return min(self.thickness_m or _USUAL_THICKNESS_M, 2 * height_m)

    def approximations(self, strengths_mk2_m: Mapping[float, float]) -> list[str]:
        """Those that fail for these strengths, by height. Each is told at the first such height."""
        found: dict[str, str] = {}
        for height_m, mk2_m in strengths_mk2_m.items():
            if not mk2_m > 0:
                continue
            given = self.results(height_m, mk2_m)
            sliced = f"followed through {self._depth_m(height_m):g} m of it"
            variants = {
                "the beam and its speed are taken at the layer's middle": (
                    sliced,
                    self.results(height_m, mk2_m, sliced=True),
                )
            }
            if completed := _diffraction_limited(self.instrument):
                cause, change, array = completed
                variants[cause] = change, replace(self, instrument=array).results(height_m, mk2_m)
            for cause, (change, better) in variants.items():
                if shifts := _shifts(given, better):
                    found.setdefault(cause, f"for a layer at {height_m:g} m, {change}, {shifts}")
            slowest_hz = min(given.knee_hz or 1, 1)
            if (cycle_deg := self.instrument.speed_deg_per_s / slowest_hz) > WIDE_FIELD_DEG:
                found.setdefault(
                    "the model's sky is flat, and its scan never turns",
                    f"one cycle at {slowest_hz:.2g} Hz spans {cycle_deg:,.0f}° of the scan",
                )
        return [f"{cause}; {effect}" for cause, effect in found.items()]

    def cautions(self, lowest_m: float) -> list[str]:
        span_deg = (self.instrument.field_deg or 0) + (self.instrument.beam_deg or 0)
        wide = [f"the field spans {span_deg:.0f}°; the model's sky is flat"]
        return wide * (span_deg > WIDE_FIELD_DEG) + super().cautions(lowest_m)


def _diffraction_limited(array: ScanningArray) -> tuple[str, str, ScanningArray] | None:
    """Where the beam or the aperture is less than diffraction allows: that, and the least."""
    product_deg_m = diffraction_deg_m(array.frequency_ghz)
    if array.beam_deg and not array.diameter_m:
        least = replace(array, diameter_m=min(product_deg_m / array.beam_deg, 1e3))
        change = f"with the {least.diameter_m:.2g} m that this beam needs"
        return "no diameter is given, so the near field is left out", change, least
    if array.diameter_m and (array.beam_deg or 0) < product_deg_m / array.diameter_m:
        least = replace(array, beam_deg=float(np.clip(product_deg_m / array.diameter_m, 1e-4, 60)))
        change = f"with the {least.beam_deg:.2g}° that diffraction gives"
        cause = "the beam is too narrow for its aperture" if array.beam_deg else "no beam is given"
        return cause, change, least
    return None


def _shifts(given: ScanResults, better: ScanResults) -> str:
    """The results that differ by more than the tolerance, in words."""
    names = ("the spectrum at 1 Hz", "the knee", "the field's rms")
    pairs = zip(names, asdict(given).values(), asdict(better).values(), strict=True)
    return " and ".join(
        f"{name} is {new / old:.3g} times as high"
        for name, old, new in pairs
        if old and new and abs(new / old - 1) > _TOLERANCE
    )


def _disc_filter(x: Floats) -> Floats:
    """(2 J1(x) / x)²: the power that is left in the mean over a disc, for x = π α diameter."""
    exact = fade(x / _RIPPLE_END)
    return np.asarray(exact * (2 * special.j1(x) / x) ** 2 + (1 - exact) * 4 / (math.pi * x**3))


def _seen_spectrum(array: ScanningArray, layer: Layer, wavenumbers: Floats) -> Floats:
    """P G², at wavenumbers that are given as x + iy."""
    size = np.abs(wavenumbers)
    power = layer.spectrum(wavenumbers.real, wavenumbers.imag)
    if array.beam_deg:
        power *= beam_filter(math.radians(array.beam_deg), size**2)
    if array.diameter_m:
        power *= _disc_filter(math.pi * size * array.diameter_m / layer.distance_m)
    return power


def _one_way_psd(array: ScanningArray, layer: Layer, velocity: complex, hz: Floats) -> Floats:
    """S for a sky that moves at this angular velocity, in radians a second as x + iy."""
    if (speed := abs(velocity)) < 1e-12:  # the scan keeps pace with the wind
        return np.zeros(len(hz))
    along = hz[:, None] / speed
    scale = np.hypot(along, layer.outer_wavenumber)
    power = sum(
        _seen_spectrum(array, layer, (along + side * scale * _ACROSS) * velocity / speed)
        for side in (1j, -1j)
    )
    return np.asarray(2 / speed * (scale * power) @ _ACROSS_WEIGHTS)


def _field_variance(array: ScanningArray, layer: Layer, field_rad: float) -> float:
    """∫ P G² (1 - disc filter) d²α: the variance about the mean over a round field."""
    discs_rad = [field_rad, array.diameter_m and array.diameter_m / layer.distance_m]
    rings = [np.arange(1, _RIPPLE_END / math.pi) / each for each in discs_rad if each]
    # A gradient across the field leaves α^-2/3 at the origin, which converges slowly.
    sizes, weights = gauss_rule(np.unique(np.hstack([tripling(1e-15, 1e9), *rings])))
    x = math.pi * sizes * field_rad
    left = np.where(x < 1e-3, x**2 / 4, 1 - _disc_filter(x))
    quadrant = _seen_spectrum(array, layer, np.outer(sizes, np.exp(1j * _QUADRANT_RAD)))
    return float(4 * (weights * sizes * left) @ quadrant @ _QUADRANT_WEIGHTS)
