"""An instrument whose output is averaged, and the noise that the layer and the receiver give it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from wetsky.arrays import Floats
from wetsky.errors import UsageError
from wetsky.physics.instruments import ClosedForm, SpatialFilter, Sweep
from wetsky.physics.limits import require_range
from wetsky.physics.observing import WIDE_FIELD_DEG, Observing
from wetsky.physics.residual import Layer, residual_variance


@dataclass(frozen=True)
class Experiment(Observing):
    """Variances are in mK² on the `temperature` scale, per unit Rayleigh-Jeans A h^8/3."""

    instrument: SpatialFilter
    time_s: float
    system_k: float | None = None

    def __post_init__(self) -> None:
        require_range("time", self.time_s, 1e-6, 1e8, "s")
        still = "without wind the sky never averages down"
        require_range("wind", self.wind_mps, 1e-3, 1e3, "m/s", still)
        super().__post_init__()
        if self.system_k is not None:
            require_range("system temperature", self.system_k, 1e-3, 1e6, "K")
            if self.bandwidth_ghz is None:
                raise UsageError("thermal noise needs a bandwidth as well as a system temperature")

    @property
    def frequency_ghz(self) -> float:
        return self.instrument.frequency_ghz

    @property
    def headline(self) -> int:
        """The index of the channel that stands for the instrument."""
        if not isinstance(self.instrument, Sweep):
            return 0
        return int(self.instrument.channel or (self.instrument.channels + 1) // 2) - 1

    def _view(self, height_m: float) -> tuple[Layer, float, float]:
        """The layer, how far it drifts during the average (eq. 17), and in which direction."""
        layer = self.layer(height_m)
        drift_rad = self.wind_mps * self.time_s / layer.distance_m
        return layer, drift_rad, math.radians(self.wind_angle_deg)

    def variance(self, height_m: float) -> Floats:
        """Of each channel, by the full integral of eq. 6."""
        variance = residual_variance(self.instrument, *self._view(height_m))
        return self.power_per_rayleigh_jeans * variance

    def closed_forms(self, height_m: float) -> list[ClosedForm]:
        layer, *drift = self._view(height_m)
        return [
            replace(form, variance=self.power_per_rayleigh_jeans * layer.amplitude * form.variance)
            for form in self.instrument.closed_forms(*drift)
        ]

    def thermal_mk(self) -> Floats | None:
        """The rms of each channel (eq. 27), if there is a receiver."""
        if self.system_k is None or self.bandwidth_ghz is None:
            return None
        variance = (1e3 * self.system_k) ** 2 / (1e9 * self.bandwidth_ghz * self.time_s)
        gain = self.instrument.thermal_gain
        return np.asarray(np.sqrt(self.power_per_rayleigh_jeans * variance * gain))

    def cautions(self, lowest_m: float) -> list[str]:
        layer, instrument, found = self.layer(lowest_m), self.instrument, []
        if layer.distance_m < instrument.far_field_m:
            found.append(
                f"a layer at {lowest_m:g} m is {layer.distance_m:,.0f} m away, and the far field "
                f"(2 D²/λ) starts at {instrument.far_field_m:,.0f} m; the model assumes far field"
            )
        if instrument.field_deg > WIDE_FIELD_DEG:
            found.append(f"the pattern spans {instrument.field_deg:.0f}°; the model's sky is flat")
        return found + super().cautions(lowest_m)
