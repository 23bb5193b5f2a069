"""What the reduction takes: a file's arrays, and the instrument that recorded them."""

from dataclasses import dataclass

from wetsky.arrays import Floats


@dataclass(frozen=True)
class Sweeps:
    """The contents of one raw sweep file."""

    signal_mk: Floats  # pointing, feed, band, cycle, sample
    mirror_angle_deg: Floats  # sample
    sample_rate_hz: float
    start_mjd: Floats  # pointing
    elevation_deg: Floats  # pointing
    azimuth_deg: Floats  # pointing
    synthetic: bool = False

    @property
    def cycle_s(self) -> float:
        return len(self.mirror_angle_deg) / self.sample_rate_hz

    @property
    def pointing_s(self) -> float:
        return float(self.signal_mk.shape[3] * self.cycle_s)


@dataclass(frozen=True)
class SweepSetup:
    """A two-beam radiometer; Python V by default. A frequency of 0 means no such filter or line."""

    beam_deg: float = 1.1
    feed_offsets_deg: tuple[float, float] = (-1.375, 1.375)
    bandwidths_ghz: tuple[float, ...] = (2.0, 5.0)
    window_deg: float = 6.0
    highpass_hz: float = 1.0
    lowpass_hz: float = 100.0
    lowpass_order: int = 2
    delay_s: float = 0.0
    mains_hz: float = 60.0
    mains_search_hz: float = 0.5  # on either side; a station's generator wanders by 0.3
    min_pointings: int = 3  # with fewer, most of the sky would be taken for the mirror's offset
    min_cycles: int = 4  # in a pointing; with fewer a spike cannot be told from its neighbours
    spike_factor: float = 2.5  # times the usual largest change between cycles: about 7σ
    saturated_fraction: float = 0.005  # of samples at a rail; fewer hardly change the power
    dead_feed_fraction: float = 0.1  # of the other feed's amplitude; no gain error is so large
