"""The workflow keys of a sweep season."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from wetsky.clock import HOUR_US
from wetsky.formats.logs.options import listed
from wetsky.kinds.base.settings import (
    Azimuth,
    Elevation,
    NotNegative,
    Patterns,
    Positive,
    Season,
)
from wetsky.kinds.sweep.read.sweeps import SweepSetup

_PYTHON_V = SweepSetup()


class SweepSeason(Season):
    kind = "sweep"

    beam_deg: Annotated[float, Field(gt=0, le=20)] = _PYTHON_V.beam_deg
    """FWHM."""
    feed_offsets_deg: Annotated[list[float], Field(min_length=2, max_length=2)] = list(
        _PYTHON_V.feed_offsets_deg
    )
    """Each feed looks at the mirror's angle plus its offset."""
    bandwidths_ghz: Annotated[list[Positive], BeforeValidator(listed), Field(min_length=1)] = list(
        _PYTHON_V.bandwidths_ghz
    )
    """One for each band; they weight the bands."""
    window_deg: Annotated[float, Field(gt=0, le=60)] = _PYTHON_V.window_deg
    """Centred on the sky that both feeds see."""
    highpass_hz: NotNegative = _PYTHON_V.highpass_hz
    """One pole. 0 for none."""
    lowpass_hz: NotNegative = _PYTHON_V.lowpass_hz
    """Analogue Butterworth. 0 for none."""
    lowpass_order: Annotated[int, Field(ge=1, le=12)] = _PYTHON_V.lowpass_order
    """The paper gives no orders or delay, so these defaults are assumed."""
    delay_s: Annotated[float, Field(ge=-1, le=1)] = _PYTHON_V.delay_s
    """Positive when the signal lags the mirror."""
    mains_hz: NotNegative = _PYTHON_V.mains_hz
    """Nominal. 0 for none."""
    mains_search_hz: Annotated[float, Field(ge=0.05, le=5)] = _PYTHON_V.mains_search_hz
    """How far on either side the line is sought."""
    min_pointings: Annotated[int, Field(ge=2)] = _PYTHON_V.min_pointings
    """A file with fewer usable pointings is rejected."""
    min_cycles: Annotated[int, Field(ge=2)] = _PYTHON_V.min_cycles
    """A pointing with fewer good cycles is cut."""
    spike_factor: NotNegative = _PYTHON_V.spike_factor
    """A cycle this many times as unlike its neighbours as usual is tested for a spike. 0 for no
    test."""
    saturated_fraction: Annotated[float, Field(gt=0, le=1)] = _PYTHON_V.saturated_fraction
    """A pointing with more of a channel's samples at a rail is cut. 1 for no test."""
    dead_feed_fraction: Annotated[float, Field(ge=0, le=0.5)] = _PYTHON_V.dead_feed_fraction
    """A feed with less of the other's amplitude is dead. 0 cuts only a channel that never
    changes."""
    elevation_deg: Elevation = 49.0
    """For `quartiles` only; files hold their own."""
    correction: Annotated[float, Field(gt=0)] | Literal["measured"] = 1.30
    """A factor on the power, or `"measured"`."""
    bin_hours: Annotated[float, Field(ge=0.001, le=8784)] = 6.0
    """Of the means behind the paper's 25% quartile, and the longest that the debiased one may
    use."""
    wind_mps: Positive | None = None
    """The wind along the sweep, to measure heights."""
    soundings: Patterns = []
    """Globs of radiosonde files, in place of `wind_mps`."""
    sounding_hours: Positive = 6.0
    """How far in time a launch may be from the data."""
    azimuth_offset_deg: Azimuth = 0.0
    """The bearing of the telescope's azimuth zero, clockwise from the soundings' north."""

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.window_deg > 100 * self.beam_deg:
            raise ValueError("window_deg: must be at most 100 times beam_deg")
        if 0 < self.spike_factor <= 1:
            raise ValueError("spike_factor: must be above 1, or 0 to cut no spikes")
        if self.quartiles and self.correction == "measured":
            raise ValueError('correction: "measured" needs `files`; `quartiles` need a number')
        if self.quartiles and (self.wind_mps or self.soundings):
            key = "soundings" if self.soundings else "wind_mps"
            raise ValueError(f"{key}: heights can be measured only from `files`")
        if self.wind_mps and self.soundings:
            raise ValueError("wind_mps: give either it or `soundings`, not both")
        return self

    @property
    def bin_us(self) -> int:
        return round(self.bin_hours * HOUR_US)

    @property
    def setup(self) -> SweepSetup:
        return SweepSetup(**self._record(SweepSetup))
