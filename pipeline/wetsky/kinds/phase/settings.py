"""The workflow keys of a phase season."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from wetsky.errors import UsageError
from wetsky.kinds.base.settings import (
    PAPER_FREQUENCY_GHZ,
    Azimuth,
    Elevation,
    LogKeys,
    NotNegative,
    Patterns,
    Positive,
    Season,
)
from wetsky.kinds.phase.estimate.detrending_loss import DetrendingLoss
from wetsky.kinds.phase.read.roles import PHASE_ROLES
from wetsky.kinds.phase.reduce.cuts import Thresholds
from wetsky.kinds.phase.reduce.day import PhaseSetup
from wetsky.physics import vapour
from wetsky.physics.frozen_flow import SightLines
from wetsky.physics.vapour import MONITOR_SITE, PAPER_UM_PER_MK
from wetsky.stats.estimate import Layers


def _off_or_at_least(least: int) -> AfterValidator:
    def check(value: float) -> float:
        if value and value < least:
            raise ValueError(f"must be at least {least}, or 0 to switch the test off")
        return value

    return AfterValidator(check)


class _MonitorKeys(Season):
    baseline_m: Annotated[float, Field(ge=0.1, le=1e6)]
    """Between the two dishes."""
    baseline_azimuth_deg: Azimuth
    """East of north."""
    elevation_deg: Elevation
    """Of the satellite."""
    azimuth_deg: Azimuth
    """Of the satellite."""
    beacon_ghz: Positive | None = None
    """Needed only for logs of phase."""
    um_per_mk: Annotated[float, Field(gt=0)] | Literal["am"] = PAPER_UM_PER_MK
    """Path for each mK, or `"am"` for today's value at `site`. If given, it serves both estimates.
    Unset, the recipe takes 9 and the debiased estimate `"am"`."""
    segment_s: Positive = 600.0
    """Must divide a day."""
    min_coverage: Annotated[float, Field(gt=0, le=1)] = 0.8
    """The share of a segment's samples that must exist."""
    max_gap_s: NotNegative = 60.0
    """The longest gap to bridge."""
    wind_mps: Annotated[float, Field(ge=0.5, le=100)] | None = None
    """The wind aloft: a prior for a time series. Rms values need it to be debiased."""
    wind_azimuth_deg: Azimuth | None = None
    """Where it blows from. It narrows the range."""
    soundings: Patterns = []
    """Globs of radiosonde files, which give a time series its prior on the wind."""
    sounding_hours: Positive = 6.0
    """How far in time a launch may be from the data."""
    # Under these least values, a test would take ordinary weather for a fault.
    glitch_factor: Annotated[float, _off_or_at_least(2)] = Thresholds.glitch_factor
    """A glitch or a mended step is this many times the steps near it. 0 for no test."""
    jump_factor: Annotated[float, _off_or_at_least(3)] = Thresholds.jump_factor
    """A lasting step that cuts its segment is this many times those near it. 0 for no test."""
    least_jump_um: NotNegative = Thresholds.least_jump_um
    """A smaller lasting step is mended, and its segment stays."""
    stuck_samples: Annotated[int, _off_or_at_least(3)] = Thresholds.stuck_samples
    """One value so often in a row is stuck. 0 for no test."""
    lost_lock_steps: Annotated[int, _off_or_at_least(1)] = Thresholds.lost_lock_steps
    """So many steps of over a quarter turn cut a segment. 0 for no test."""
    max_step_turns: Annotated[float, Field(ge=0, le=0.5)] = Thresholds.max_step_turns
    """A larger step cannot be unwrapped. 0 for no test."""


class PhaseSeason(LogKeys, _MonitorKeys):
    kind = "phase"
    value_roles = PHASE_ROLES
    stated_keys = ("synthetic", "um_per_mk")

    @field_validator("segment_s")
    @classmethod
    def _fits_the_clock(cls, segment_s: float) -> float:
        if segment_s < 1 or 86400 % segment_s:
            raise ValueError("must divide a day of 86400 s, as segments follow the UTC clock")
        return segment_s

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.um_per_mk == "am" and self.site is None:
            raise ValueError(
                'site: um_per_mk = "am" needs a site: "pole", "chajnantor" or '
                "{ altitude_m = ..., pwv_mm = ... }"
            )
        if self.frequency_ghz != PAPER_FREQUENCY_GHZ and "um_per_mk" not in self.model_fields_set:
            raise ValueError(
                "frequency_ghz: the default um_per_mk holds at 40 GHz only; "
                'give um_per_mk for this frequency, or um_per_mk = "am"'
            )
        try:
            self.conversion(debiased=True)  # the frequency may be outside am's table
        except UsageError as error:
            raise ValueError(f"frequency_ghz: {error}") from None
        return self

    def conversion(self, *, debiased: bool = False) -> dict[str, Any]:
        """From path to brightness, as summary.json has it. A value that is given serves both."""
        if self.um_per_mk == "am" or (debiased and "um_per_mk" not in self.model_fields_set):
            um_per_mk = vapour.um_per_mk(self.site or MONITOR_SITE, self.frequency_ghz)
            return {"um_per_mk": um_per_mk, "source": "am"}
        return {"um_per_mk": self.um_per_mk, "source": "fixed"}

    @property
    def geometry(self) -> SightLines:
        return SightLines(**self._record(SightLines))

    @property
    def setup(self) -> PhaseSetup:
        return PhaseSetup(
            self.beacon_ghz,
            self.segment_s,
            self.min_coverage,
            self.max_gap_s,
            Thresholds(**self._record(Thresholds)),
            self.geometry,
            self.wind_azimuth_deg,
        )

    def loss(self, layers: Layers) -> DetrendingLoss:
        """The model of what a segment's quadratic takes, under the first thickness."""
        return DetrendingLoss(
            self.geometry, self.segment_s, layers.shapes[0], self.wind_azimuth_deg
        )
