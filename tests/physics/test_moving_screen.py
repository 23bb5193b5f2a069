"""Blow a random screen past each instrument, and average its output in time."""

import math

import numpy as np
import pytest
from scipy import fft, ndimage, special

from tests.physics import brute_force
from wetsky.physics import apertures
from wetsky.physics.experiment import Experiment
from wetsky.physics.instruments import Baseline, Chop, Sweep

HEIGHT_M, ELEVATION_DEG, OUTER_SCALE_M = 1000, 50, 150
PIXELS, PIXEL_M, TICK_S = 1536, 4.0, 0.5
SINE = math.sin(math.radians(ELEVATION_DEG))
PIXEL_DEG = math.degrees(PIXEL_M * SINE / HEIGHT_M)


@pytest.fixture(scope="module")
def screen_mk():
    """Periodic, so it needs an outer scale. Indexed (y, x), with A h^8/3 = 1 mK² m."""
    q_squared = fft.fftfreq(PIXELS, PIXEL_M)[:, None] ** 2 + fft.rfftfreq(PIXELS, PIXEL_M) ** 2
    power = HEIGHT_M ** (-8 / 3) / SINE * (q_squared + OUTER_SCALE_M**-2) ** (-11 / 6)
    white = np.random.default_rng(6).standard_normal((PIXELS, PIXELS))
    return fft.irfft2(fft.rfft2(white) * np.sqrt(power)) / PIXEL_M


def rms_ratio(instrument, output_mk, step, ticks, channel=0):
    """Simulated over predicted. The screen moves by `step` pixels (y, x) in each tick.

    Each pixel of `output_mk` starts one observation.
    """
    average = sum(np.roll(output_mk, np.multiply(step, k), (0, 1)) for k in range(ticks)) / ticks
    experiment = Experiment(
        instrument,
        time_s=ticks * TICK_S,
        elevation_deg=ELEVATION_DEG,
        wind_mps=math.hypot(*step) * PIXEL_M / TICK_S,
        wind_angle_deg=math.degrees(math.atan2(*step)),
        outer_scale_m=OUTER_SCALE_M,
    )
    return math.sqrt(np.mean(np.abs(average) ** 2) / experiment.variance(HEIGHT_M)[channel])


def through_beam(screen_mk, fwhm_pixels):
    return ndimage.gaussian_filter(screen_mk, fwhm_pixels / math.sqrt(8 * math.log(2)), mode="wrap")


@pytest.mark.parametrize(("weights", "step"), [([1, -1], (1, 2)), ([1, -3, 3, -1], (0, 1))])
def test_chop(screen_mk, weights, step):
    seen = through_beam(screen_mk, 4)
    output = sum(w * np.roll(seen, 7 * k, 1) for k, w in enumerate(weights)) / np.abs(weights).sum()
    chop = Chop(4 * PIXEL_DEG, 40, 7 * PIXEL_DEG, beams=len(weights))
    assert rms_ratio(chop, output, step, ticks=20) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("channel", [0, 3])
def test_sweep(screen_mk, channel):
    sweep = Sweep(4 * PIXEL_DEG, 40, 40 * PIXEL_DEG)
    weights = brute_force.sweep_pattern(sweep, 40)[1][channel]
    output = ndimage.correlate1d(through_beam(screen_mk, 4), weights, mode="wrap")
    assert rms_ratio(sweep, output, (2, 1), 15, channel) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(("aperture", "step"), [("horn", (1, 0)), ("gaussian", (1, 1))])
def test_interferometer(screen_mk, aperture, step):
    baseline, wavelength_m = Baseline(0.187, 0.03, 40, aperture), 0.299792458 / 40
    x = math.radians(PIXEL_DEG) * fft.fftfreq(PIXELS, 1 / PIXELS)
    angles = np.linspace(0, 1.5 * x.max(), 8000)
    radius, weights = brute_force.gauss(np.linspace(0, 1, 60))
    waves = special.j0(math.pi * 0.187 / wavelength_m * angles[:, None] * radius)
    voltage = waves @ (weights * radius * apertures.FIELDS[aperture](radius))
    beam = np.interp(np.hypot(x, x[:, None]), angles, voltage**2)
    fringes = beam / beam.sum() * np.exp(2j * math.pi * 0.217 / wavelength_m * x)
    visibility = fft.ifft2(fft.fft2(screen_mk) * fft.fft2(fringes))
    # A complex correlator has one lobe. Eqs. 24 and 26 count two, and so twice the variance.
    ratio = rms_ratio(baseline, math.sqrt(2) * visibility, step, ticks=30)
    assert ratio == pytest.approx(1, abs=0.03)
