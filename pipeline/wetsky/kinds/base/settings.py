"""The workflow keys that every kind of season has, those for reading logs, and the table's."""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from wetsky.formats.logs.options import CellValue, Column, LogOptions, listed
from wetsky.formats.logs.roles import ValueRoles
from wetsky.physics.vapour import Site
from wetsky.stats.estimate import Layers

PAPER_FREQUENCY_GHZ = 40.0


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
    list[Length], BeforeValidator(listed), Field(min_length=1), AfterValidator(_distinct)
]
Quartiles = Annotated[list[Positive], Field(min_length=3, max_length=3), AfterValidator(_rising)]
Patterns = Annotated[list[Annotated[str, Field(min_length=1)]], BeforeValidator(listed)]


class Settings(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", frozen=True, allow_inf_nan=False)

    def _record(self, kind: Any) -> dict[str, Any]:
        """The settings that the fields of a dataclass name, with lists made tuples."""
        values = {field.name: getattr(self, field.name) for field in fields(kind)}
        return {key: tuple(v) if isinstance(v, list) else v for key, v in values.items()}


class TableSettings(Settings):
    heights_m: Lengths = [500.0, 1000.0, 2000.0]
    """Layer heights to tabulate."""
    thickness_m: Lengths = [500.0]
    """One assumed thickness or a list. Summaries and figures use the first."""
    outer_scale_m: Length | None = None
    """The von Kármán outer scale. One that is given is never fitted."""
    layer: Literal["measured", "assumed"] = "measured"
    """Whether the debiased estimate fits the layer's shape, or keeps the `"assumed"` one."""
    frequency_ghz: Positive | None = None
    """Every season is brought to this. By default their own if they agree, and else 40."""
    frequency_scaling: Literal["am", "nu4"] = "am"
    """By today's spectroscopy, or `"nu4"` for the paper's law."""
    estimate: Literal["paper", "debiased"] = "paper"
    """Or `"debiased"`: which leads the tables, distributions and forecasts."""
    confidence: Annotated[float, Field(ge=0.5, le=0.99)] = 0.95
    """Of the intervals."""
    block_hours: Positive | None = None
    """The length of the resampled blocks. By default the data set it."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Of the resampling."""

    def layers(self, season: "Season") -> Layers:
        """The layers to tabulate. A season's own outer scale wins over the table's."""
        outer_scale_m = season.outer_scale_m or self.outer_scale_m
        return Layers(
            tuple(self.heights_m), tuple(self.thickness_m), outer_scale_m, self.layer == "measured"
        )


class Season(Settings):
    """What every kind of season has."""

    kind: ClassVar[str]
    # Keys for which stating the default is not the same as leaving them out.
    stated_keys: ClassVar[tuple[str, ...]] = ("synthetic",)

    instrument: str
    """One of those below: a kind of season, and a set of defaults."""
    files: Patterns = []
    """A glob or a list of them; `**` enters folders."""
    exclude: Patterns = []
    """Globs, matched against the whole path or the last part of a file or folder."""
    quartiles: Quartiles | None = None
    """Three values in place of `files`: uncorrected mK² for sweeps, µm for a monitor."""
    synthetic: bool = False
    """Unset, the files decide. `false` overrides a log's title, but not `wetsky simulate`."""
    frequency_ghz: Positive = PAPER_FREQUENCY_GHZ
    """At which A is given: that of the sweeps, or at which `um_per_mk` holds."""
    site: Site | None = None
    """`"pole"`, `"chajnantor"` or a table such as `{ altitude_m = 2100, pwv_mm = 5 }`."""
    outer_scale_m: Length | None = None
    """For this season, in place of the table's."""
    printed: dict[Annotated[str, Field(pattern=r"^\d+(\.\d+)?$")], Quartiles] = {}
    """Published quartiles to show beside yours, by height: `{ 500 = [150, 370, 1200] }`."""

    @property
    def stated_synthetic(self) -> bool | None:
        """The key `synthetic`, or None if the workflow leaves it to the files."""
        return self.synthetic if "synthetic" in self.model_fields_set else None

    @model_serializer(mode="wrap")
    def _leave_unset_keys_unset(
        self, dump: SerializerFunctionWrapHandler, info: SerializationInfo
    ) -> Any:
        """Such a dump is read back as a workflow, where a default would count as stated."""
        keys = dump(self)
        unset = set(self.stated_keys) - self.model_fields_set if info.exclude_none else ()
        return {key: value for key, value in keys.items() if key not in unset}

    @property
    def sounding_patterns(self) -> list[str]:
        """The radiosonde files, which a kind that uses them has under the key `soundings`."""
        return getattr(self, "soundings", [])

    def name_parts(self, path: Path) -> tuple[str, ...]:
        """What, of a raw file's name, may bear on how it is read."""
        return (path.suffix,)


class LogKeys(Season):
    """The keys of a kind whose raw files are tables."""

    value_roles: ClassVar[ValueRoles]  # what the kind's logs can hold

    layout: str | None = None
    """A named layout of columns. By default `plain`, which has a header."""
    columns: dict[str, Column | list[Column]] | None = None
    """Each role's column, by name or by number from 1: `{ time = 1, rms_um = "sky" }`. Roles left
    out come from the header or the layout."""
    time_format: str | None = None
    """A named format, a count such as `days since 1998-01-01`, or a strptime pattern."""
    time_zone: str | None = None
    """`UTC` or a fixed offset such as `-04:00`, for times that carry none."""
    decimal: str | None = None
    """`.` or `,`. The other is then the thousands separator."""
    encoding: str | None = None
    """Such as `cp1251`, for a file with no byte-order mark."""
    keep: dict[str, CellValue | list[CellValue]] | None = None
    """Use only rows with these values: `{ quality = "good", baseline = ["AB", "AC"] }`. Numbers
    compare as numbers, and text exactly."""
    missing: Annotated[list[float | str], BeforeValidator(listed)] | None = None
    """Further numbers, in the file's unit, or words that mean "none": `[999.9, "ERR"]`."""
    date_from_name: str | None = None
    """For rows with only a time of day: a pattern such as `%Y-%m-%d` to find in the file's name.
    The date moves on when the clock falls back by over 12 hours."""

    @model_validator(mode="after")
    def _check_log_keys(self) -> Self:
        self.log_options.check_against(self.value_roles)
        return self

    @property
    def log_options(self) -> LogOptions:
        return LogOptions(**self._record(LogOptions))

    def name_parts(self, path: Path) -> tuple[str, ...]:
        return path.suffix, path.name if self.date_from_name else ""
