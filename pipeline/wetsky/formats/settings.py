"""The keys of a workflow file, with their defaults and bounds, and the named instruments."""

from dataclasses import fields
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

from wetsky.formats.log_options import LogOptions
from wetsky.physics import vapour
from wetsky.physics.vapour import Site
from wetsky.reduction.clock import HOUR_US
from wetsky.reduction.phase import PhaseSetup
from wetsky.reduction.sweep_data import SweepSetup
from wetsky.reduction.wind_profile import WindSource

PAPER_FREQUENCY_GHZ = 40.0
_PYTHON_V = SweepSetup()


def _as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _distinct(values: list[float]) -> list[float]:
    if len(set(values)) < len(values):
        raise ValueError("must not repeat a value")
    return values


def _rising(values: list[float]) -> list[float]:
    if values != sorted(values):
        raise ValueError("must be the 25%, 50% and 75% values, in rising order")
    return values


Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Elevation = Annotated[float, Field(gt=0, le=90)]
Azimuth = Annotated[float, Field(ge=-360, le=360)]
Length = Annotated[float, Field(ge=1, le=1e9)]
Lengths = Annotated[
    list[Length], BeforeValidator(_as_list), Field(min_length=1), AfterValidator(_distinct)
]
Quartiles = Annotated[list[Positive], Field(min_length=3, max_length=3), AfterValidator(_rising)]
Patterns = Annotated[list[Annotated[str, Field(min_length=1)]], BeforeValidator(_as_list)]


class Settings(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", frozen=True, allow_inf_nan=False)

    def _record(self, kind: Any) -> dict[str, Any]:
        """The settings that the fields of a dataclass name, with lists made tuples."""
        values = {field.name: getattr(self, field.name) for field in fields(kind)}
        return {key: tuple(v) if isinstance(v, list) else v for key, v in values.items()}


class TableSettings(Settings):
    heights_m: Lengths = [500.0, 1000.0, 2000.0]
    thickness_m: Lengths = [500.0]
    outer_scale_m: Length | None = None
    frequency_ghz: Positive | None = None
    frequency_scaling: Literal["am", "nu4"] = "am"
    confidence: Annotated[float, Field(ge=0.5, le=0.99)] = 0.95
    block_hours: Positive | None = None
    seed: Annotated[int, Field(ge=0)] = 0


class Season(Settings):
    """What every kind of season has."""

    kind: ClassVar[Literal["sweep", "phase"]]

    instrument: str
    files: Patterns = []
    exclude: Patterns = []
    quartiles: Quartiles | None = None
    synthetic: bool = False
    frequency_ghz: Positive = PAPER_FREQUENCY_GHZ
    site: Site | None = None
    outer_scale_m: Length | None = None
    printed: dict[Annotated[str, Field(pattern=r"^\d+(\.\d+)?$")], Quartiles] = {}


class SweepSeason(Season):
    kind = "sweep"

    beam_deg: Annotated[float, Field(gt=0, le=20)] = _PYTHON_V.beam_deg
    feed_offsets_deg: Annotated[list[float], Field(min_length=2, max_length=2)] = list(
        _PYTHON_V.feed_offsets_deg
    )
    bandwidths_ghz: Annotated[list[Positive], BeforeValidator(_as_list), Field(min_length=1)] = (
        list(_PYTHON_V.bandwidths_ghz)
    )
    window_deg: Annotated[float, Field(gt=0, le=60)] = _PYTHON_V.window_deg
    highpass_hz: NotNegative = _PYTHON_V.highpass_hz
    lowpass_hz: NotNegative = _PYTHON_V.lowpass_hz
    lowpass_order: Annotated[int, Field(ge=1, le=12)] = _PYTHON_V.lowpass_order
    delay_s: Annotated[float, Field(ge=-1, le=1)] = _PYTHON_V.delay_s
    mains_hz: NotNegative = _PYTHON_V.mains_hz
    min_pointings: Annotated[int, Field(ge=2)] = _PYTHON_V.min_pointings
    elevation_deg: Elevation = 49.0
    correction: Annotated[float, Field(gt=0)] | Literal["measured"] = 1.30
    bin_hours: Annotated[float, Field(ge=0.001, le=8784)] = 6.0
    wind_mps: Positive | None = None
    soundings: Patterns = []
    sounding_hours: Positive = 6.0
    azimuth_offset_deg: Azimuth = 0.0

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.window_deg > 100 * self.beam_deg:
            raise ValueError("window_deg: must be at most 100 times beam_deg")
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
    def wind(self) -> WindSource:
        return WindSource(**self._record(WindSource))

    @property
    def setup(self) -> SweepSetup:
        return SweepSetup(**self._record(SweepSetup))


class PhaseSeason(Season):
    kind = "phase"

    baseline_m: Annotated[float, Field(ge=0.1, le=1e6)]
    baseline_azimuth_deg: Azimuth
    elevation_deg: Elevation
    azimuth_deg: Azimuth
    beacon_ghz: Positive | None = None
    um_per_mk: Annotated[float, Field(gt=0)] | Literal["am"] = 9.0
    segment_s: Positive = 600.0
    min_coverage: Annotated[float, Field(gt=0, le=1)] = 0.8
    max_gap_s: NotNegative = 60.0
    layout: str | None = None
    columns: dict[str, str | int] | None = None
    time_format: str | None = None
    time_zone: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    @field_validator("segment_s")
    @classmethod
    def _fits_the_clock(cls, segment_s: float) -> float:
        if segment_s < 1 or 86400 % segment_s:
            raise ValueError("must divide a day of 86400 s, as segments follow the UTC clock")
        return segment_s

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.um_per_mk == "am" and self.site is None:
            raise ValueError('site: um_per_mk = "am" needs site = "pole" or "chajnantor"')
        if self.frequency_ghz != PAPER_FREQUENCY_GHZ and "um_per_mk" not in self.model_fields_set:
            raise ValueError(
                "frequency_ghz: the default um_per_mk holds at 40 GHz only; "
                'give um_per_mk for this frequency, or um_per_mk = "am"'
            )
        self.log_options  # noqa: B018 (it checks its own keys)
        return self

    @property
    def conversion_um_per_mk(self) -> float:
        if self.um_per_mk != "am":
            return self.um_per_mk
        assert self.site
        return vapour.um_per_mk(self.site, self.frequency_ghz)

    @property
    def setup(self) -> PhaseSetup:
        return PhaseSetup(**self._record(PhaseSetup))

    @property
    def log_options(self) -> LogOptions:
        return LogOptions(**self._record(LogOptions))


AnySeason = SweepSeason | PhaseSeason

# An instrument is a kind of season and a set of defaults.
INSTRUMENTS: dict[str, tuple[type[SweepSeason] | type[PhaseSeason], dict[str, Any]]] = {
    "python-v": (SweepSeason, {"site": "pole"}),
    "chajnantor-sti": (
        PhaseSeason,
        {
            "beacon_ghz": 11.198,
            "baseline_m": 300.0,
            "baseline_azimuth_deg": 90.0,
            "elevation_deg": 36.0,
            "azimuth_deg": 65.0,
            "site": "chajnantor",
        },
    ),
    "phase-monitor": (PhaseSeason, {}),
}
