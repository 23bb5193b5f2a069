"""Time streams of several detectors that scan under the simulator's 3-D field.

Each ray starts at the telescope and is integrated through the slab, so the top of the layer is
crossed faster than the bottom, and the beam is a cone. No formula is shared with the forecast.
"""

import math

import numpy as np
from scipy import signal

from wetsky.simulate.field import FrozenLayer, beam_response, draw_modes, phasors

THROW_S, RATE_HZ = 8, 16
N_MODES = 1024


def sunflower(count):
    """Points (2, count) that fill a disc of unit diameter evenly."""
    index = np.arange(count) + 0.5
    spots = np.sqrt(index / count) / 2 * np.exp(1j * math.pi * (3 - math.sqrt(5)) * index)
    return np.array([spots.real, spots.imag])


class SkyOverArray:
    """One random sky for a `Scan`, with A h^8/3 = 1 mK² m. The telescope faces north."""

    def __init__(self, scan, height_m, rng, *, fan_deg, longest_m, n_slices=1):
        self.scan, self.n_slices = scan, n_slices
        angle, elevation = np.radians([scan.wind_angle_deg, scan.elevation_deg])
        east, north = scan.wind_mps * np.array([np.cos(angle), np.sin(angle) / np.sin(elevation)])
        self.layer = layer = FrozenLayer(
            scan.thickness_m,
            wind_mps=math.hypot(east, north),
            wind_azimuth_deg=math.degrees(math.atan2(east, north)) + 180,
            height_m=height_m,
            outer_scale_m=scan.outer_scale_m,
        )
        self.sight = layer.direction(0, scan.elevation_deg)
        self.axes = np.array([layer.direction(90), layer.direction(0, scan.elevation_deg + 90)])
        self.q, variance = draw_modes(
            layer,
            self.sight,
            N_MODES,
            rng,
            longest_m=longest_m,
            shortest_m=1,
            separation_m=5,
            fan_rad=math.radians(fan_deg),
        )
        self.amplitudes = np.sqrt(2 * variance * height_m ** (-8 / 3)) * phasors(
            rng.random(N_MODES)
        )
        if diameter_m := scan.instrument.diameter_m:
            self.amplitudes *= phasors(diameter_m * self.q.T @ self.axes.T @ sunflower(64)).mean(1)

    def brightness_mk(self, offsets_deg, time_s):
        """`offsets_deg` is (..., 2): level and upward. `time_s` broadcasts against the rest."""
        rays = self.sight + np.radians(offsets_deg) @ self.axes
        per_height = ((rays / rays[..., 2:]) @ self.q).astype(np.float32)  # turns for each metre up
        drift = np.multiply.outer(self.layer.wind_mps * time_s, self.q[0])
        slice_m, total = self.layer.thickness_m / self.n_slices, 0
        for up_m in self.layer.height_m + slice_m * (
            np.arange(self.n_slices) - (self.n_slices - 1) / 2
        ):
            beam_m = math.radians(self.scan.instrument.beam_deg or 0) * up_m / self.sight[2]
            seen = self.amplitudes * beam_response(self.q, self.sight, beam_m)
            total += (np.sinc(per_height * slice_m) * phasors(per_height * up_m - drift)) @ seen
        # As if each detector were corrected for its own airmass, which the forecast leaves out.
        return total.real * slice_m / self.sight[2]


def measured_psd(scan, height_m, n_skies, n_slices=1):
    """Frequencies, and the mean periodogram of five detectors over a throw each way."""
    rng, periodograms = np.random.default_rng(0), []
    time_s = np.arange(THROW_S * RATE_HZ + 1) / RATE_HZ
    along_deg = scan.instrument.speed_deg_per_s * (time_s - THROW_S / 2)
    detectors_deg = 2 * sunflower(5).T[:, None]
    fan_deg = np.ptp(along_deg) / 2 + 2
    for way in np.tile([1, -1], n_skies // 2):
        sky = SkyOverArray(scan, height_m, rng, fan_deg=fan_deg, longest_m=100, n_slices=n_slices)
        streams = sky.brightness_mk(detectors_deg + np.outer(way * along_deg, [1, 0]), time_s)
        # Differences have a flatter spectrum, which leaks less.
        hz, power = signal.periodogram(np.diff(streams), RATE_HZ, "hann")
        periodograms.append(power[:, 1:] / (2 * np.sin(np.pi * hz[1:] / RATE_HZ)) ** 2)
    return hz[1:], np.mean(periodograms, axis=(0, 1))


def measured_field_rms_mk(scan, height_m, n_skies):
    """The scatter of 61 detectors about their mean, at instants a minute apart."""
    rng, field_deg = np.random.default_rng(0), scan.instrument.field_deg
    reach = {"fan_deg": field_deg, "longest_m": 30 * scan.thickness_m}
    skies = (SkyOverArray(scan, height_m, rng, **reach) for _ in range(n_skies))
    instants_s = 60.0 * np.arange(8)[:, None]
    snapshots = [sky.brightness_mk(field_deg * sunflower(61).T, instants_s) for sky in skies]
    return math.sqrt(np.var(snapshots, axis=-1).mean())
