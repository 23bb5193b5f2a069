"""Simulated sweep files and logs, for the tests of everything above the simulator."""

from dataclasses import fields, replace

import numpy as np

from wetsky.kinds.phase.simulate.monitor import Monitor, observed_phase_deg, simulate_path_um
from wetsky.kinds.phase.simulate.season import phase_log
from wetsky.kinds.sweep.data import Sweeps, SweepSetup
from wetsky.kinds.sweep.simulate.telescope import Layer, Telescope, simulate_sweeps
from wetsky.kinds.sweep.sweep_file import write_sweep_file

LOUD = Layer(2e-2)  # about 1400 mK²
SMALL = Telescope(n_pointings=6, n_cycles=32)
_ARRAYS = [field.name for field in fields(Sweeps) if field.name != "synthetic"]


def layer_at(height_m, wind_angle_deg=0, intensity_mk2=1200):
    """A layer in a wind of 16 m/s, with the given A h^5/3."""
    return Layer(intensity_mk2 / height_m ** (5 / 3), height_m, height_m / 2, 16, wind_angle_deg)


def observed(seed, layers=(LOUD,), start_mjd=50420.0, **telescope):
    """A file's contents, the setup that describes its instrument, and its true power."""
    telescope = replace(SMALL, **telescope)
    made = simulate_sweeps(layers, telescope, start_mjd=start_mjd, rng=np.random.default_rng(seed))
    shared = [field.name for field in fields(SweepSetup) if hasattr(telescope, field.name)]
    setup = SweepSetup(**{name: getattr(telescope, name) for name in shared})
    sweeps = Sweeps(**{name: getattr(made, name) for name in _ARRAYS}, synthetic=True)
    return sweeps, replace(setup, mains_hz=10 * round(setup.mains_hz / 10)), made.true_power_mk2


def save(path, sweeps):
    path.parent.mkdir(parents=True, exist_ok=True)
    write_sweep_file(path, **vars(sweeps))
    return path


def log_bytes(seed, start_s=0, count=3600, intensity=1e-3):
    rng, time_s = np.random.default_rng(seed), start_s + np.arange(float(count))
    path_um = simulate_path_um(count, Monitor(), intensity_mk2_m53=intensity, rng=rng)
    return phase_log(time_s, observed_phase_deg(path_um, time_s, Monitor(), rng))
