"""A radiometer season's series, with all that its report shows."""

from dataclasses import dataclass

from wetsky.arrays import Floats, Ints
from wetsky.kinds.base.layer import SeasonLayer
from wetsky.kinds.radiometer.diagnostics.measures import ChannelResult, StructureCurve


@dataclass(frozen=True)
class RadiometerSeries:
    """A is at the season's frequency, for the first thickness and the middle height."""

    # By segment: the columns of series.csv.
    A_mk2_m53: Floats
    alone_mk2_m53: Floats
    error_mk2_m53: Floats
    pwv_mm: Floats
    wind_mps: Floats
    elevation_deg: Floats
    n_channels: Ints

    time_us: Ints
    duration_us: Ints
    noise_mk2_m53: Floats  # what the receiver could add to A
    level_error: float  # relative, and common to all the segments
    by_layer_mk2_m53: Floats  # thickness, height, segment
    layer: SeasonLayer | None  # None where noise hides the lags
    layer_margins: Floats  # as an `Estimate` has them
    segment_s: float
    cadence_s: float
    sampled_s: float  # the time in the samples themselves
    sounding_share: float  # of the segments, whose wind is a sounding's
    drift_mk2_m53: float
    cloud_blind_share: float  # of the time, in which the channels could not have shown cloud
    cloud_like_drift_share: float
    n_unsteady: int  # rows cut by a cloud flag that rests on the radiometer alone
    channels: list[ChannelResult]
    curve: StructureCurve
    sensitivities: dict[str, float]
    lost_s: dict[str, float]  # by cause
    slews_us: Ints

    @property
    def duration_s(self) -> Floats:
        return self.duration_us / 1e6

    @property
    def time_shares(self) -> dict[str, float]:
        """Of the time that the radiometer was running: what the quartiles cover, and each loss."""
        times_s = {"used": float(self.duration_s.sum()), **self.lost_s}
        return {name: time_s / sum(times_s.values()) for name, time_s in times_s.items()}
