"""The sweep reduction written plainly, one step at a time, to check the fast one against."""

import h5py
import numpy as np
from scipy import interpolate, optimize, signal

from wetsky.kinds.sweep.read.sweeps import SweepSetup

PYTHON_V = SweepSetup()


def plain_power_mk2(path, setup=PYTHON_V, subtract_offset=True):
    with h5py.File(path, "r") as file:
        raw = file["signal"][()].astype(float)
        mirror_deg, rate_hz = file["mirror_angle_deg"][()], file.attrs["sample_rate_hz"]
    combined = np.average(raw, axis=2, weights=setup.bandwidths_ghz)
    sky = np.empty_like(combined)
    for pointing, feed in np.ndindex(combined.shape[:2]):
        stream = less_mains(combined[pointing, feed].ravel(), rate_hz, setup.mains_hz)
        sky[pointing, feed] = less_electronics(stream, rate_hz, setup).reshape(sky.shape[2:])
    if subtract_offset:
        sky -= sky.mean(axis=(0, 2), keepdims=True)
    return np.mean([covariance(feeds, mirror_deg, setup) for feeds in sky])


def less_mains(stream, rate_hz, nominal_hz):
    time_s = np.arange(len(stream)) / rate_hz
    harmonics = np.arange(1, np.ceil(rate_hz / 2 / nominal_hz))

    def residual(frequency_hz):
        phases = 2 * np.pi * frequency_hz * np.outer(time_s, harmonics)
        design = np.hstack([np.cos(phases), np.sin(phases)])
        return stream - design @ np.linalg.lstsq(design, stream)[0]

    frequency_hz, power = signal.periodogram(stream, rate_hz, "hann", nfft=4 * len(stream))
    peak_hz = frequency_hz[np.argmax(power * (abs(frequency_hz - nominal_hz) < 0.5))]
    bounds = peak_hz - frequency_hz[1], peak_hz + frequency_hz[1]
    best = optimize.minimize_scalar(lambda f: residual(f).var(), bounds=bounds, method="bounded")
    return residual(best.x)


def less_electronics(stream, rate_hz, setup):
    radians_s = 2 * np.pi * np.fft.rfftfreq(len(stream), 1 / rate_hz)[1:]
    response = np.exp(-1j * radians_s * setup.delay_s)
    for order, cutoff_hz, kind in (
        (1, setup.highpass_hz, "highpass"),
        (setup.lowpass_order, setup.lowpass_hz, "lowpass"),
    ):
        polynomials = signal.butter(order, 2 * np.pi * cutoff_hz, kind, analog=True)
        response *= signal.freqs(*polynomials, radians_s)[1]
    return np.fft.irfft(np.append(0, np.fft.rfft(stream)[1:] / response), len(stream))


def covariance(feeds, mirror_deg, setup):
    """Over one pointing's sweeps. A cycle must start at the mirror's lower end."""
    grid_deg = setup.window_deg * ((np.arange(60) + 0.5) / 60 - 0.5)
    turn = np.argmax(mirror_deg)
    products = []
    for samples in (np.arange(turn + 1), np.arange(len(mirror_deg) - 1, turn, -1)):
        first, second = (
            interpolate.CubicSpline(mirror_deg[samples] + offset, cycles[:, samples], axis=1)(
                grid_deg
            )
            for cycles, offset in zip(feeds, setup.feed_offsets_deg, strict=True)
        )
        products.append(
            signal.detrend(first, type="constant") * signal.detrend(second, type="constant")
        )
    return np.mean(products)
