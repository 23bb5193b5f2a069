"""A two-beam radiometer that sweeps under frozen layers of turbulence (§3.1).

The electronics act on each pointing's whole time stream, so nothing here repeats from cycle to
cycle as the reduction assumes.
"""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt
from pydantic.dataclasses import dataclass
from scipy import fft, special

from wetsky.arrays import Floats
from wetsky.kinds.sweep.read.sweeps import Sweeps
from wetsky.simulate.field import FrozenLayer
from wetsky.simulate.scan import ScannedSky, scanned_sky_mk

_OVERSAMPLING = 2
_MAINS_HARMONICS = (1.0, 0.3, 0.15)
_MAINS_IN_FEEDS = np.array([[1.0], [0.8]])
_LONGEST_SETTLING_S = 100.0
# Position from -1 to 1, given that of a sine.
_MIRROR_SHAPES = {
    "triangle": lambda sine: np.arcsin(sine) / math.asin(1),
    "rounded": lambda sine: np.arcsin(0.95 * sine) / math.asin(0.95),
    "sine": lambda sine: sine,
}


@dataclass(frozen=True, config={"allow_inf_nan": False})
class Telescope:
    """Python V and a full-size file by default. A zero turns a filter or a nuisance off."""

    n_pointings: PositiveInt = 10
    n_cycles: PositiveInt = 164
    n_samples: PositiveInt = 128
    sample_rate_hz: PositiveFloat = 652.8
    sweep_deg: PositiveFloat = 10.0
    mirror_shape: Literal["triangle", "rounded", "sine"] = "triangle"
    mirror_phase: float = 0.0  # of the first sample, in cycles past the lower turnaround
    slew_s: NonNegativeFloat = 2.0
    pointing_step_deg: float = -3.0  # along the sweep; with the wind it would follow one patch
    elevation_deg: float = Field(default=49.0, gt=0, lt=90)
    azimuth_deg: float = 0.0  # of the first pointing
    beam_deg: PositiveFloat = 1.1
    feed_offsets_deg: tuple[float, float] = (-1.375, 1.375)
    bandwidths_ghz: tuple[PositiveFloat, ...] = Field(default=(2.0, 5.0), min_length=1)
    window_deg: PositiveFloat = 6.0  # for the true power only
    highpass_hz: NonNegativeFloat = 1.0
    lowpass_hz: NonNegativeFloat = 100.0
    lowpass_order: PositiveInt = 2
    delay_s: float = 0.0
    system_temperature_k: NonNegativeFloat = 50.0
    mains_hz: float = 59.97  # at the start of the file
    mains_drift_hz_per_s: float = 1e-4
    mains_mk: float = 10.0  # amplitude of the fundamental, before the filters
    offset_mk: float = 10.0  # about the rms over a sweep
    offset_wander: NonNegativeFloat = 0.0  # its rms change from file to file, as a fraction
    drift_mk_per_root_s: NonNegativeFloat = 0.0  # a random walk of each feed's own level
    glitches_per_minute: NonNegativeFloat = 0.0  # single samples, in all channels at once
    glitch_mk: NonNegativeFloat = 1000.0  # their rms
    slew_scatter_s: NonNegativeFloat = 0.0  # each slew takes up to this much longer

    @property
    def cycle_s(self) -> float:
        return self.n_samples / self.sample_rate_hz

    def mirror_deg(self, time_s: Floats) -> Floats:
        """The mirror's angle on the sky, at times since the start of a pointing."""
        sine = -np.cos(2 * np.pi * (time_s / self.cycle_s + self.mirror_phase))
        return np.asarray(self.sweep_deg / 2 * _MIRROR_SHAPES[self.mirror_shape](sine))

    def wind_azimuth_deg(self, wind_angle_deg: float) -> float:
        """Where a wind comes from that is at this angle to the sweep.

        At 0° it blows toward larger mirror angles, and at 90° away from the telescope.
        """
        return (self.azimuth_deg + 270 - wind_angle_deg) % 360


def simulate_sweeps(
    layers: Sequence[FrozenLayer],
    telescope: Telescope,
    *,
    start_mjd: float,
    rng: np.random.Generator,
    three_d: bool = False,
) -> tuple[Sweeps, float]:
    """One file, and its true power in mK². Each layer's share is its A, in mK² m^-5/3.

    The pointings look at one continuous sky, whose rays fan out if `three_d`. The true power is the
    mean variance of this very sky over the window, through the beam.
    """
    t = telescope
    index = np.arange(t.n_pointings)
    starts_s = index * (t.n_cycles * t.cycle_s + t.slew_s)
    if t.slew_scatter_s:
        starts_s[1:] += np.cumsum(rng.uniform(0, t.slew_scatter_s, t.n_pointings - 1))
    centres_deg = index * t.pointing_step_deg
    time_s, recorded = _stream_times(t)
    mirror_deg = t.mirror_deg(time_s)
    feeds_deg = np.array(t.feed_offsets_deg)[:, None]
    half_deg = max(t.sweep_deg, t.window_deg) / 2 + np.abs(feeds_deg).max()
    skies = [
        scanned_sky_mk(
            layer,
            rng,
            azimuth_deg=t.azimuth_deg,
            elevation_deg=t.elevation_deg,
            beam_deg=t.beam_deg,
            span_deg=(centres_deg.min() - half_deg, centres_deg.max() + half_deg),
            span_s=(time_s[0], starts_s[-1] + time_s[-1]),
            three_d=three_d,
        )
        for layer in layers
    ]

    offset_mk = t.offset_mk * _mirror_offset(2 * mirror_deg / t.sweep_deg)
    if t.offset_wander:
        offset_mk *= 1 + t.offset_wander * rng.standard_normal()
    mains_phases = rng.uniform(0, 2 * np.pi, len(_MAINS_HARMONICS))
    shape = (t.n_pointings, 2, len(t.bandwidths_ghz), len(time_s) // _OVERSAMPLING)
    streams_mk = np.empty((t.n_pointings, 2, 1, len(time_s)))
    for stream_mk, start_s, centre_deg in zip(streams_mk, starts_s, centres_deg, strict=True):
        angle_deg = centre_deg + feeds_deg + mirror_deg
        sky_mk = sum(sky(angle_deg, start_s + time_s) for sky in skies)
        stream_mk[:, 0] = sky_mk + offset_mk + _mains_mk(start_s + time_s, mains_phases, t)
    if t.drift_mk_per_root_s:
        step_mk = t.drift_mk_per_root_s * math.sqrt(time_s[1] - time_s[0])
        streams_mk += np.cumsum(rng.normal(0, step_mk, streams_mk.shape), axis=-1)
    signal_mk = _filtered(streams_mk, _OVERSAMPLING * t.sample_rate_hz, t)[..., ::_OVERSAMPLING]
    signal_mk = signal_mk + _receiver_noise_mk(shape, t, rng)
    if t.glitches_per_minute:
        probability = t.glitches_per_minute / 60 / t.sample_rate_hz
        hit = rng.random((t.n_pointings, 1, 1, shape[-1])) < probability
        signal_mk += hit * rng.normal(0, t.glitch_mk, hit.shape)

    sweeps = Sweeps(
        signal_mk=signal_mk[..., recorded].astype(np.float32).reshape(*shape[:3], t.n_cycles, -1),
        mirror_angle_deg=t.mirror_deg(np.arange(t.n_samples) / t.sample_rate_hz),
        sample_rate_hz=t.sample_rate_hz,
        start_mjd=start_mjd + starts_s / 86400,
        elevation_deg=np.full(t.n_pointings, float(t.elevation_deg)),
        azimuth_deg=(t.azimuth_deg + centres_deg / special.cosdg(t.elevation_deg)) % 360,
        synthetic=True,
    )
    return sweeps, _true_power_mk2(skies, starts_s, centres_deg + feeds_deg.mean(), t)


def _stream_times(t: Telescope) -> tuple[Floats, slice]:
    """Fine times around a pointing, with room for the filters to settle, and what is recorded."""
    corners_hz = [hz for hz in (t.highpass_hz, t.lowpass_hz / t.lowpass_order) if hz]
    settling_s = min(1.5 / min(corners_hz, default=math.inf), _LONGEST_SETTLING_S)
    guard = math.ceil(abs(t.delay_s) * t.sample_rate_hz) + t.n_samples
    first, count = guard + math.ceil(settling_s * t.sample_rate_hz), t.n_cycles * t.n_samples
    total = fft.next_fast_len(first + count + guard, real=True)
    samples = np.arange(total * _OVERSAMPLING) / _OVERSAMPLING - first
    return samples / t.sample_rate_hz, slice(first, first + count)


def _filtered(streams: Floats, rate_hz: float, t: Telescope) -> Floats:
    """The streams after the AC coupling, the Butterworth anti-alias filter and the delay."""
    s = 2j * np.pi * fft.rfftfreq(streams.shape[-1], 1 / rate_hz)
    gain = np.exp(-s * t.delay_s)
    if t.highpass_hz:
        gain *= 1 - 1 / (1 + s / (2 * np.pi * t.highpass_hz))
    if t.lowpass_hz:
        angles = np.pi / (2 * t.lowpass_order) * np.arange(t.lowpass_order + 1)
        butterworth = np.cumprod([1, *(np.cos(angles[:-1]) / np.sin(angles[1:]))])
        gain /= np.polyval(butterworth, s / (2 * np.pi * t.lowpass_hz))
    spectra = fft.rfft(streams)
    spectra *= gain
    return np.asarray(fft.irfft(spectra, streams.shape[-1]))


def _receiver_noise_mk(shape: tuple[int, ...], t: Telescope, rng: np.random.Generator) -> Floats:
    """The radiometer equation, independent in every feed and band."""
    bandwidth_times_time = 1e9 * np.array(t.bandwidths_ghz) / t.sample_rate_hz
    rms_mk = 1e3 * t.system_temperature_k / np.sqrt(bandwidth_times_time)
    white = rng.standard_normal(shape, np.float32)
    return np.asarray(rms_mk[:, None] * _filtered(white, t.sample_rate_hz, t))


def _mains_mk(time_s: Floats, phases: Floats, t: Telescope) -> Floats:
    """A drifting line and its harmonics, in phase in the two feeds."""
    turns = time_s * (t.mains_hz + t.mains_drift_hz_per_s * time_s / 2)
    phase = (2 * np.pi * (turns - np.floor(turns))).astype(np.float32)  # its cosine is faster
    line = sum(
        strength * np.cos(order * phase + float(phases[order - 1]))
        for order, strength in enumerate(_MAINS_HARMONICS, start=1)
        if order * t.mains_hz < _OVERSAMPLING * t.sample_rate_hz / 2
    )
    return np.asarray(t.mains_mk * _MAINS_IN_FEEDS * line)


def _mirror_offset(position: Floats) -> Floats:
    """Each feed's spillover as the mirror goes from -1 to 1. Most of it is common to both."""
    common = 1.3 * position + 1.5 * position**2 + 0.3 * np.sin(5 * position)
    return np.asarray(common + 0.7 * np.array([np.cos(4 * position), np.sin(3 * position + 1)]))


def _true_power_mk2(
    skies: Sequence[ScannedSky], starts_s: Floats, centres_deg: Floats, t: Telescope
) -> float:
    """The variance over the window of a snapshot at the middle of each cycle, averaged."""
    nodes, weights = special.roots_legendre(8 + math.ceil(4 * t.window_deg / t.beam_deg))
    angle_deg = centres_deg[:, None, None] + t.window_deg / 2 * nodes
    time_s = starts_s[:, None, None] + t.cycle_s * (np.arange(t.n_cycles)[:, None] + 0.5)
    sky_mk = sum((sky(angle_deg, time_s) for sky in skies), np.zeros_like(angle_deg))
    about_mean_mk = sky_mk - (sky_mk @ weights / 2)[..., None]
    return float(np.mean(about_mean_mk**2 @ weights / 2))
