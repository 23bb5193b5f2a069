"""An instrument, how it observes, and the noise that the layer and the receiver give it."""

import math
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from wetsky.arrays import Floats
from wetsky.errors import UsageError
from wetsky.physics import vapour
from wetsky.physics.brightness import require_on_table
from wetsky.physics.instruments import ClosedForm, SpatialFilter, Sweep
from wetsky.physics.limits import require_choice, require_frequency, require_range
from wetsky.physics.residual import Layer, residual_variance
from wetsky.physics.site import SITE_CHOICES, Site
from wetsky.physics.vapour import Law

Temperature = Literal["rj", "cmb"]

_WIDE_FIELD_DEG = 30  # at the edge of this field, tan θ is 2% more than θ
_LOW_ELEVATION_DEG = 10  # below this the Earth's curve shortens the path by over 3%
_THICK_AIR = 0.3  # an opacity along the line of sight that hides a quarter of what is behind it


@dataclass(frozen=True)
class Experiment:
    """Variances are in mK² on the `temperature` scale, per unit Rayleigh-Jeans A h^8/3."""

    instrument: SpatialFilter
    time_s: float
    elevation_deg: float
    wind_mps: float
    wind_angle_deg: float
    thickness_m: float | None = None
    outer_scale_m: float | None = None
    bandwidth_ghz: float | None = None
    system_k: float | None = None
    temperature: Temperature = "rj"
    site: Site | None = None
    scaling: Law = "am"

    def __post_init__(self) -> None:
        require_range("time", self.time_s, 1e-6, 1e8, "s")
        still = "without wind the sky never averages down"
        require_range("wind", self.wind_mps, 1e-3, 1e3, "m/s", still)
        require_range("wind angle", self.wind_angle_deg, -360, 360, "degrees")
        require_choice("temperature", self.temperature, get_args(Temperature))
        require_choice("scaling", self.scaling, get_args(Law))
        if self.bandwidth_ghz is not None:
            require_range("bandwidth", self.bandwidth_ghz, 1e-9, self.frequency_ghz, "GHz")
        if self.system_k is not None:
            require_range("system temperature", self.system_k, 1e-3, 1e6, "K")
            if self.bandwidth_ghz is None:
                raise UsageError("thermal noise needs a bandwidth as well as a system temperature")
        if self.scaling == "am":
            try:
                require_on_table(*self._band_ghz)
            except UsageError as error:
                raise UsageError(f"{error}; the scaling nu4 needs no table") from None

    @property
    def frequency_ghz(self) -> float:
        return self.instrument.frequency_ghz

    @property
    def _band_ghz(self) -> tuple[float, float]:
        return self.frequency_ghz, self.bandwidth_ghz or 0.0

    @property
    def headline(self) -> int:
        """The index of the channel that stands for the instrument."""
        if not isinstance(self.instrument, Sweep):
            return 0
        return int(self.instrument.channel or (self.instrument.channels + 1) // 2) - 1

    @property
    def cmb_per_rayleigh_jeans(self) -> float:
        return vapour.cmb_per_rayleigh_jeans(*self._band_ghz)

    @property
    def _scale_squared(self) -> float:
        return self.cmb_per_rayleigh_jeans**2 if self.temperature == "cmb" else 1.0

    def _view(self, height_m: float) -> tuple[Layer, float, float]:
        """The layer, how far it drifts during the average (eq. 17), and in which direction."""
        layer = Layer(height_m, self.elevation_deg, self.thickness_m, self.outer_scale_m)
        drift_rad = self.wind_mps * self.time_s / layer.distance_m
        return layer, drift_rad, math.radians(self.wind_angle_deg)

    def variance(self, height_m: float) -> Floats:
        """Of each channel, by the full integral of eq. 6."""
        return self._scale_squared * residual_variance(self.instrument, *self._view(height_m))

    def closed_forms(self, height_m: float) -> list[ClosedForm]:
        layer, *drift = self._view(height_m)
        return [
            replace(form, variance=self._scale_squared * layer.amplitude * form.variance)
            for form in self.instrument.closed_forms(*drift)
        ]

    def thermal_mk(self) -> Floats | None:
        """The rms of each channel (eq. 27), if there is a receiver."""
        if self.system_k is None or self.bandwidth_ghz is None:
            return None
        variance = (1e3 * self.system_k) ** 2 / (1e9 * self.bandwidth_ghz * self.time_s)
        return np.asarray(np.sqrt(self._scale_squared * variance * self.instrument.thermal_gain))

    def power_scaling(self, from_ghz: float | None) -> float:
        """The factor that takes a strength to the band. With None it is there already."""
        if from_ghz is None:
            return 1.0
        require_frequency(from_ghz, "strength frequency")
        if self.scaling == "am" and self.site is None:
            if from_ghz == self.frequency_ghz:
                return 1.0
            raise UsageError(
                f"to scale from {from_ghz:g} GHz to {self.frequency_ghz:g} GHz, choose a site "
                f"({SITE_CHOICES}) or the scaling nu4"
            )
        to_ghz, width_ghz = self._band_ghz
        return vapour.power_scaling(
            from_ghz, to_ghz, site=self.site, law=self.scaling, bandwidth_ghz=width_ghz
        )

    def cautions(self, lowest_m: float) -> list[str]:
        """The model's assumptions that fail, for layers from this height up."""
        layer, instrument, found = self._view(lowest_m)[0], self.instrument, []
        if layer.distance_m < instrument.far_field_m:
            found.append(
                f"a layer at {lowest_m:g} m is {layer.distance_m:,.0f} m away, and the far field "
                f"(2 D²/λ) starts at {instrument.far_field_m:,.0f} m; the model assumes far field"
            )
        if instrument.field_deg > _WIDE_FIELD_DEG:
            found.append(f"the pattern spans {instrument.field_deg:.0f}°; the model's sky is flat")
        if self.elevation_deg < _LOW_ELEVATION_DEG:
            found.append(
                f"at {self.elevation_deg:g}° elevation a flat, clear layer is a poor model"
            )
        if (self.thickness_m or 0) > 2 * lowest_m:
            found.append(
                f"a layer {self.thickness_m:g} m thick at {lowest_m:g} m reaches underground"
            )
        if self.site and self.scaling == "am":
            opacity = vapour.zenith_opacity(self.site, *self._band_ghz) / layer.sine
            if opacity > _THICK_AIR:
                found.append(
                    f"the opacity along the line of sight is about {opacity:.2g}; the model "
                    "assumes thin air, and the scaling depends on the weather"
                )
        return found
