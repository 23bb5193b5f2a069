"""The workflow keys of a radiometer season."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from wetsky.errors import UsageError
from wetsky.formats.logs.options import listed
from wetsky.formats.logs.roles import Name, ValueRoles
from wetsky.kinds.base.settings import (
    Azimuth,
    Elevation,
    LogKeys,
    NotNegative,
    Patterns,
    Positive,
)
from wetsky.physics import vapour
from wetsky.physics.vapour import Site

MM_PER_UNIT = {"pwv_mm": 1.0, "pwv_um": 1e-3, "pwv_cm": 10.0}
# The bits of a level-1 file's `quality_flag`, from the lowest.
QUALITY_BITS = (
    *("missing", "too_cold", "too_hot", "spectral_consistency", "receiver_sanity", "rain"),
    *("sun_or_moon", "offset", "other"),
)


class _Roles(ValueRoles):
    def choose_auxiliary(self, free: Mapping[int, Name]) -> dict[str, int]:
        """An elevation or an azimuth with no unit is in degrees. Other angles must state theirs."""
        found = super().choose_auxiliary(free).items()
        return {r: i for r, i in found if free[i].units or r in ("elevation_deg", "azimuth_deg")}

    def _words(self, name: Name) -> set[str]:
        return super()._words(name) - {"angle"}

    def names_an_angle(self, name: Name, words: set[str]) -> bool:
        return bool(self._words(name) & words) and not self.is_measured(name)


ROLES = _Roles(
    measured=("tb_k", *MM_PER_UNIT),
    auxiliary=(
        *("elevation_deg", "elevation_rad", "zenith_deg", "zenith_rad"),
        *("azimuth_deg", "azimuth_rad"),
    ),
    lists=("tb_k",),
    synonyms=dict.fromkeys(["el", "ele", "elev"], "elevation")
    | dict.fromkeys(["za", "zd", "zen"], "zenith")
    | dict.fromkeys(["az", "azi"], "azimuth"),
)


def _check_flags(names: list[str]) -> list[str]:
    if unknown := set(names) - {*QUALITY_BITS, "scan"}:
        raise ValueError(f"{min(unknown)!r} is none of {', '.join(QUALITY_BITS)} and scan")
    return names


def _check_channels(channels: list[float | list[float]]) -> list[float | list[float]]:
    for channel in channels:
        if isinstance(channel, list) and (len(channel) != 2 or min(channel) < max(channel) / 2):
            raise ValueError(
                "a pair of sidebands is their two frequencies, such as [182.11, 184.51] for "
                f"183.31 ± 1.2 GHz, not {channel}"
            )
        if channels.count(channel) > 1:
            raise ValueError("must not repeat a channel")
    return channels


Channels = Annotated[
    list[Positive | list[Positive]], BeforeValidator(listed), AfterValidator(_check_channels)
]


class RadiometerSeason(LogKeys):
    kind = "radiometer"
    value_roles = ROLES

    site: Site
    """Near 183 GHz, give its real `temperature_k`."""
    beam_deg: Annotated[float, Field(gt=0, le=30)]
    """FWHM, for all the channels. A HATPRO's is about 3.5 at 22 GHz."""
    wind_mps: Annotated[float, Field(ge=0.5, le=100)] | None = None
    """At the layer. Give this or `soundings`; with both, it serves where they have no launch."""
    wind_azimuth_deg: Azimuth | None = None
    """Where it blows from, which matters for a slanted beam. Unset, all directions are averaged."""
    soundings: Patterns = []
    """Globs of radiosonde files. A segment takes the nearest launch's wind across the layer."""
    sounding_hours: Positive = 6.0
    """How far in time a launch may be from the data."""
    elevation_deg: Elevation | None = None
    """For files that hold none. Unset, 90 is taken, with a warning for brightness."""
    azimuth_deg: Azimuth | None = None
    """For files that hold none."""
    channels_ghz: Channels = []
    """The channels to use; for text, the frequency of each `tb_k` column. A pair is two
    sidebands."""
    brightness: Literal["planck", "rayleigh-jeans"] = "planck"
    """Or `"rayleigh-jeans"`, which is 4.4 K lower at 183 GHz."""
    integration_s: NotNegative | None = None
    """Of one sample. By default the time between samples."""
    segment_s: Positive | None = None
    """Must divide a day. By default 600, or longer to hold 110 samples."""
    min_coverage: Annotated[float, Field(gt=0, le=1)] = 0.25
    """The share of a segment that its samples must fill."""
    max_opacity: Annotated[float, Field(gt=0, le=4)] = 2.0
    """Along the beam. A channel over it is left out of that segment."""
    cut_cloud: bool = True
    """Whether to look for cloud in the channels."""
    cloud_flag: Literal["auto", "always", "never"] = "auto"
    """Or `"always"` or `"never"`: when a file's `liquid_cloud_flag` cuts a row."""
    ignore_flags: Annotated[list[str], BeforeValidator(listed), AfterValidator(_check_flags)] = []
    """Those that cut nothing, of `scan`, `missing`, `too_cold`, `too_hot`, `spectral_consistency`,
    `receiver_sanity`, `rain`, `sun_or_moon`, `offset` and `other`."""

    @field_validator("segment_s")
    @classmethod
    def _fits_the_clock(cls, segment_s: float | None) -> float | None:
        if segment_s and (segment_s < 60 or 86400 % segment_s):
            raise ValueError(
                "must be 60 or more and divide a day, as segments follow the UTC clock"
            )
        return segment_s

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.quartiles:
            raise ValueError("quartiles: a radiometer's season can be fitted only from `files`")
        if not (self.wind_mps or self.soundings):
            raise ValueError(
                "wind_mps: give the wind at the layer, or `soundings`; a staring radiometer "
                "measures time, and only a wind turns that into distance"
            )
        if self.wind_azimuth_deg is not None and not self.wind_mps:
            raise ValueError("wind_azimuth_deg: goes with `wind_mps`; soundings have their own")
        try:
            vapour.k_per_mm(self.site, self.frequency_ghz)
        except UsageError as error:
            raise ValueError(f"frequency_ghz: {error}") from None
        return self
