"""What every forecast shares: the line of sight, the wind, the layer's shape and the band."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from wetsky.errors import UsageError
from wetsky.physics import vapour
from wetsky.physics.brightness import HIGHEST_GHZ, LOWEST_GHZ, require_on_table
from wetsky.physics.limits import require_choice, require_frequency, require_range
from wetsky.physics.residual import Layer
from wetsky.physics.site import NAMED_SITES, SITE_CHOICES, Site, parse_site
from wetsky.physics.vapour import Law

Temperature = Literal["rj", "cmb"]

WIDE_FIELD_DEG = 30  # at the edge of this field, tan θ is 2% more than θ
_LOW_ELEVATION_DEG = 10  # below this the Earth's curve shortens the path by over 3%
_THICK_AIR = 0.3  # an opacity along the line of sight that hides a quarter of what is behind it


@dataclass(frozen=True, kw_only=True)
class Observing:
    """A subclass adds the instrument. `wind_angle_deg` is from its axis, which is level."""

    elevation_deg: float
    wind_mps: float
    wind_angle_deg: float
    thickness_m: float | None = None
    outer_scale_m: float | None = None
    bandwidth_ghz: float | None = None
    temperature: Temperature = "rj"
    site: Site | None = None
    scaling: Law = "am"

    def __post_init__(self) -> None:
        require_range("wind angle", self.wind_angle_deg, -360, 360, "degrees")
        require_choice("temperature", self.temperature, get_args(Temperature))
        require_choice("scaling", self.scaling, get_args(Law))
        if self.bandwidth_ghz is not None:
            require_range("bandwidth", self.bandwidth_ghz, 1e-9, self.frequency_ghz, "GHz")
        if self.scaling == "am":
            try:
                require_on_table(*self._band_ghz)
            except UsageError as error:
                raise UsageError(f"{error}; the scaling nu4 needs no table") from None

    @property
    def frequency_ghz(self) -> float:
        raise NotImplementedError

    @property
    def _band_ghz(self) -> tuple[float, float]:
        return self.frequency_ghz, self.bandwidth_ghz or 0.0

    @property
    def cmb_per_rayleigh_jeans(self) -> float:
        return vapour.cmb_per_rayleigh_jeans(*self._band_ghz)

    @property
    def power_per_rayleigh_jeans(self) -> float:
        """The factor that puts a variance on the `temperature` scale."""
        return self.cmb_per_rayleigh_jeans**2 if self.temperature == "cmb" else 1.0

    def layer(self, height_m: float) -> Layer:
        return Layer(height_m, self.elevation_deg, self.thickness_m, self.outer_scale_m)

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
        found = []
        if self.elevation_deg < _LOW_ELEVATION_DEG:
            found.append(
                f"at {self.elevation_deg:g}° elevation a flat, clear layer is a poor model"
            )
        if (self.thickness_m or 0) > 2 * lowest_m:
            found.append(
                f"a layer {self.thickness_m:g} m thick at {lowest_m:g} m reaches underground"
            )
        return found + self._thick_air(self.layer(lowest_m).sine)

    def _thick_air(self, sine: float) -> list[str]:
        """Anywhere in the band. With no site, the clearest named one gives a lower bound."""
        band_ghz = np.unique(self.frequency_ghz + self._band_ghz[1] * np.linspace(-0.5, 0.5, 9))
        if band_ghz[-1] > HIGHEST_GHZ:
            return [f"the opacity over {HIGHEST_GHZ:g} GHz is unknown; the model assumes thin air"]
        if band_ghz[0] < LOWEST_GHZ:
            return []
        sites = [self.site] if self.site else map(parse_site, NAMED_SITES)
        opacity = min(max(vapour.zenith_opacity(s, ghz) for ghz in band_ghz) for s in sites) / sine
        if opacity <= _THICK_AIR:
            return []
        size = f"{opacity:.2g}{'' if self.site else ' even at a high, dry site'}"
        return [
            f"the opacity along the line of sight reaches {size}; the model assumes thin air, and "
            "the scaling depends on the weather"
        ]
