"""The workflow keys of a phase season."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from wetsky.errors import UsageError
from wetsky.kinds.log_keys import LogKeys
from wetsky.kinds.phase.reduce import PhaseSetup
from wetsky.kinds.settings import (
    PAPER_FREQUENCY_GHZ,
    Azimuth,
    Elevation,
    NotNegative,
    Positive,
    Season,
)
from wetsky.physics import vapour


class _MonitorKeys(Season):
    baseline_m: Annotated[float, Field(ge=0.1, le=1e6)]
    baseline_azimuth_deg: Azimuth
    elevation_deg: Elevation
    azimuth_deg: Azimuth
    beacon_ghz: Positive | None = None
    um_per_mk: Annotated[float, Field(gt=0)] | Literal["am"] = 9.0
    segment_s: Positive = 600.0
    min_coverage: Annotated[float, Field(gt=0, le=1)] = 0.8
    max_gap_s: NotNegative = 60.0


class PhaseSeason(LogKeys, _MonitorKeys):
    kind = "phase"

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
        try:
            self.conversion_um_per_mk  # noqa: B018 (the frequency may be outside am's table)
        except UsageError as error:
            raise ValueError(f"frequency_ghz: {error}") from None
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
