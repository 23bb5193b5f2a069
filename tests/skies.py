"""Simulated sweep files and logs, for the tests of everything above the simulator."""

from dataclasses import fields, replace

import numpy as np

from wetsky.kinds.phase.simulate.monitor import Monitor, observed_phase_deg, simulate_path_um
from wetsky.kinds.phase.simulate.season import phase_log
from wetsky.kinds.sweep.read.file import write_sweep_file
from wetsky.kinds.sweep.read.sweeps import SweepSetup
from wetsky.kinds.sweep.simulate.telescope import Telescope, simulate_sweeps
from wetsky.simulate.field import FrozenLayer

LOUD = FrozenLayer(share=2e-2)  # about 1400 mK²
SMALL = Telescope(n_pointings=6, n_cycles=32)


def layer_at(height_m, wind_angle_deg=0, intensity_mk2=1200):
    """A layer in a wind of 16 m/s, with the given A h^5/3."""
    intensity = intensity_mk2 / height_m ** (5 / 3)
    return FrozenLayer(
        height_m / 2, 16, SMALL.wind_azimuth_deg(wind_angle_deg), intensity, height_m
    )


def observed(seed, layers=(LOUD,), start_mjd=50420.0, **telescope):
    """A file's contents, the setup that describes its instrument, and its true power."""
    telescope = replace(SMALL, **telescope)
    # The winds keep their angles to the sweep, wherever the telescope points.
    turned = [
        replace(layer, wind_azimuth_deg=layer.wind_azimuth_deg + telescope.azimuth_deg)
        for layer in layers
    ]
    rng = np.random.default_rng(seed)
    sweeps, power_mk2 = simulate_sweeps(turned, telescope, start_mjd=start_mjd, rng=rng)
    shared = [field.name for field in fields(SweepSetup) if hasattr(telescope, field.name)]
    setup = SweepSetup(**{name: getattr(telescope, name) for name in shared})
    return sweeps, replace(setup, mains_hz=10 * round(setup.mains_hz / 10)), power_mk2


def save(path, sweeps):
    path.parent.mkdir(parents=True, exist_ok=True)
    write_sweep_file(path, **vars(sweeps))
    return path


def log_bytes(seed, start_s=0, count=3600, intensity=1e-3):
    rng, time_s = np.random.default_rng(seed), start_s + np.arange(float(count))
    path_um = simulate_path_um(count, Monitor(), intensity_mk2_m53=intensity, rng=rng)
    return phase_log(time_s, observed_phase_deg(path_um, time_s, Monitor(), rng))
