"""The angular spectrum, and the spectrum in time and angle."""

import math

import numpy as np
import pytest

from tests.skies import LOUD, observed
from wetsky.kinds.sweep.estimate.angular_spectrum import mean_spectrum, model_spectrum_mk2
from wetsky.kinds.sweep.reduce.geometry import window_modes
from wetsky.kinds.sweep.reduce.power import SkyViews, clean_file, snapshot_power
from wetsky.kinds.sweep.report.time_angle import CrossSpectrum, strongest_pointing

WAVENUMBER = 3 / math.radians(6)


def travelling_wave(frequency_hz):
    """Three cycles across the window, of 10 mK amplitude."""
    position, time_s = (np.arange(160) + 0.5) / 160, 0.2 * np.arange(150)[:, None]
    sky_mk = 10 * np.sin(2 * np.pi * (3 * position - frequency_hz * time_s))
    modes_mk = np.broadcast_to(
        (sky_mk @ window_modes(20, 160).T / 160)[:, None], (2, 1, 150, 2, 20)
    )
    where = np.full((3, 1), 49.0)
    return SkyViews(modes_mk, np.ones((1, 150), bool), 6.0, 0.2, *where, synthetic=True)


@pytest.mark.parametrize("frequency_hz", [0.5, -1.2])
def test_a_wave_lands_at_its_frequency_and_wavenumber_with_its_power(frequency_hz):
    spectrum = CrossSpectrum(0.2, 1.0)
    spectrum.add(travelling_wave(frequency_hz))
    density = spectrum.density_mk2_rad_s
    row, column = np.unravel_index(density.argmax(), density.shape)
    assert spectrum.frequency_hz[row] == pytest.approx(frequency_hz, abs=0.01)
    assert spectrum.cycles_per_rad[column] == pytest.approx(WAVENUMBER, rel=0.02)
    total = np.trapezoid(np.trapezoid(density, spectrum.cycles_per_rad), spectrum.frequency_hz)
    assert total == pytest.approx(50, rel=0.01)
    brightness_mk, _ = strongest_pointing(travelling_wave(frequency_hz))
    assert np.mean(brightness_mk**2) == pytest.approx(50, rel=0.01)


def test_a_wave_fills_one_channel_and_the_taper_spreads_it_over_three():
    covariance = snapshot_power(travelling_wave(0.5)).mode_covariance_mk2
    untapered, tapered = mean_spectrum(covariance[None]).power_mk2[:, :5]
    assert untapered == pytest.approx([0, 0, 50, 0, 0], abs=0.5)
    assert tapered == pytest.approx(np.array([0, 1, 4, 1, 0]) * 50 / 6, abs=0.5)


def test_a_simulated_season_follows_the_model_and_only_the_untapered_spectrum_leaks():
    made = (observed(seed, pointing_step_deg=20.0, n_cycles=16) for seed in range(40))
    powers = [snapshot_power(clean_file(sweeps, setup)) for sweeps, setup, _ in made]
    measured = mean_spectrum(np.array([power.mode_covariance_mk2 for power in powers]))
    view = {"elevation_deg": 49, "height_m": LOUD.height_m, "thickness_m": LOUD.thickness_m}
    model_mk2 = model_spectrum_mk2(measured, 6.0, beam_deg=1.1, **view)
    assert (abs(measured.power_mk2 - model_mk2) < 3.5 * measured.error_mk2).all()
    assert (measured.error_mk2[:, :3] < 0.15 * model_mk2[:, :3]).all()
    untapered, tapered = model_mk2[:, 5] / model_mk2[:, 2]
    assert untapered == pytest.approx(2**-2, rel=0.1)  # the inverse square of §3.3
    assert tapered < 0.01
