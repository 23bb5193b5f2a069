"""What the sweep reduction takes, and the view of the sky that it makes."""

from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Bools, Floats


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


@dataclass(frozen=True)
class FillValue:
    """One exact value that many samples hold."""

    value_mk: float
    share: float  # of the file's samples
    masked: bool  # because it is far from all the others


@dataclass(frozen=True)
class FeedSky:
    """Sky power in the widest modes."""

    own_mk2: tuple[float, float]  # as each feed sees it alone
    shared_mk2: float
    error_mk2: float  # of the difference between those


@dataclass(frozen=True)
class Channel:
    feed: int
    band: int
    gain: float  # on the sky, relative to the best channel


@dataclass(frozen=True)
class SkyViews:
    """Every sweep of a file on one sky grid, with the instrument taken out.

    A sweep is held as its amplitudes in `window_modes`, so its mean is gone and its variance is
    the sum of their squares. Direction 0 runs toward larger mirror angles. Pointings that were
    cut are absent, and cycles that were cut are zero.
    """

    modes_mk: Floats  # feed, pointing, cycle, direction, mode
    kept: Bools  # pointing, cycle
    offset_mk: Floats  # feed, direction, mode: the mean over the file, already subtracted
    window_deg: float
    cycle_s: float
    start_mjd: Floats  # pointing
    elevation_deg: Floats  # pointing
    azimuth_deg: Floats  # pointing
    mains_hz: float
    mains_rms_mk: float
    cuts: dict[str, int]


def window_modes(n_modes: int, n_angles: int) -> Floats:
    """Cosines of unit variance, (mode, angle), at the centres of equal cells across the window."""
    position = (np.arange(n_angles) + 0.5) / n_angles
    return np.asarray(np.sqrt(2) * np.cos(np.pi * np.outer(np.arange(1, n_modes + 1), position)))
