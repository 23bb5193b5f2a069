"""Measurements of one file's health. They cut nothing; `health` turns them into warnings."""

import math
from dataclasses import dataclass

import numpy as np

from wetsky.kinds.sweep import feeds
from wetsky.kinds.sweep.data import Channel, FeedSky, FillValue, Sweeps, SweepSetup
from wetsky.kinds.sweep.lines import stray_line
from wetsky.kinds.sweep.sky_views import CleanedFile

_CYCLES_FOR_LEVELS = 64
_LOUD_SIGMAS = 100  # of power, at which a few cycles give each channel's gain to about 10%


@dataclass(frozen=True)
class Checks:
    sample_rate_hz: float
    noise_mk2: float  # in one sweep of one feed
    noise_temperature_k: float  # of a receiver with that noise, by the radiometer equation
    total_temperature_k: float  # the same if the sky were noise too
    fill: FillValue | None
    feed_sky: FeedSky
    levels_part: bool
    weakest_channel: Channel | None  # None unless the sky is loud enough to tell
    mains_at_edge: bool
    mains_harmonic_aliased: bool
    line_hz: float  # of a line that is still in the data; NaN if none stands out
    line_mk2: float  # what it adds to the power


def check_file(
    sweeps: Sweeps, setup: SweepSetup, cleaned: CleanedFile, power_mk2: float, error_mk2: float
) -> Checks:
    views, geometry = cleaned.views, cleaned.geometry
    # One pointing is enough for levels that matter only to a factor of a few.
    pointing = views.kept.sum(axis=1).argmax()
    sweeps_mk = views.modes_mk[:, pointing, views.kept[pointing]][:, :_CYCLES_FOR_LEVELS].astype(
        float
    )
    noise_mk2 = np.mean(np.diff(sweeps_mk, axis=1) ** 2, axis=(0, 1, 2)) / 2  # mode
    bandwidth_hz = 1e9 * sum(setup.bandwidths_ghz)
    mk2_per_k2 = 1e6 * sweeps.sample_rate_hz / bandwidth_hz * geometry.noise_gains

    weakest = None
    if power_mk2 > _LOUD_SIGMAS * error_mk2 and len(setup.bandwidths_ghz) > 1:
        gains = feeds.channel_gains(sweeps.signal_mk, cleaned.pointings, views, geometry)
        feed, band = np.unravel_index(gains.argmin(), gains.shape)
        weakest = Channel(int(feed), int(band), float(gains.min()))

    mains = cleaned.mains
    # A fit that found no line accounts for none, not even for one just beyond its search.
    found = mains and not math.isnan(mains.frequency_hz)
    removed_hz = mains.removed_hz if mains and found else np.empty((len(views.kept), 0))
    line_hz, line_mk2 = stray_line(cleaned.cycles_mk, views.kept, geometry, removed_hz)

    unproven = not setup.highpass_hz and power_mk2 < 3 * error_mk2
    return Checks(
        sample_rate_hz=sweeps.sample_rate_hz,
        noise_mk2=float(noise_mk2.sum()),
        # The median is of the modes that hold least sky.
        noise_temperature_k=math.sqrt(np.sort(noise_mk2 / mk2_per_k2)[len(noise_mk2) // 2]),
        total_temperature_k=math.sqrt(np.mean(sweeps_mk**2) / mk2_per_k2.mean()),
        fill=cleaned.fill,
        feed_sky=feeds.feed_sky(views),
        levels_part=unproven and feeds.levels_part(cleaned.cycles_mk, views.kept),
        weakest_channel=weakest,
        mains_at_edge=bool(mains and mains.at_edge),
        mains_harmonic_aliased=bool(mains and mains.harmonic_aliased),
        line_hz=line_hz,
        line_mk2=line_mk2,
    )
