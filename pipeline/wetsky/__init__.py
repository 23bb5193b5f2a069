"""How much the water vapour over a site disturbs an astronomical measurement.

The names in `__all__` are the public interface. The modules beneath may change in any release.

The examples in their docstrings start from::

    import numpy as np
    from astropy import units as u

    import wetsky

    horns = wetsky.Interferometer(diameter=18.7 * u.cm, gap=0 * u.m)
    observation = wetsky.Observation(
        time=100 * u.s, frequency=40 * u.GHz, elevation=60 * u.deg, wind=10 * u.m / u.s
    )
"""

from importlib import import_module
from typing import TYPE_CHECKING

from wetsky.errors import UsageError, WetskyError, WetskyWarning

if TYPE_CHECKING:
    from wetsky.api.heights import LayerHeights, layer_height
    from wetsky.api.instruments import Chopped, Interferometer, Observation, Scanning, Swept
    from wetsky.api.layer import intensity_from_monitor, intensity_from_sweep
    from wetsky.api.phase import read_phase_log, reduce_phase
    from wetsky.api.pipeline import load, run
    from wetsky.api.predict import Forecast, Prediction, ScanPrediction, forecast, predict
    from wetsky.api.radiometer import read_radiometer_file, reduce_radiometer
    from wetsky.api.statistics import quartiles
    from wetsky.api.sweeps import SweepPower, read_sweep_file, reduce_sweep_file, write_sweep_file
    from wetsky.workflow.products import ProductsFolder

    __version__: str

__all__ = [
    "Chopped",
    "Forecast",
    "Interferometer",
    "LayerHeights",
    "Observation",
    "Prediction",
    "ProductsFolder",
    "ScanPrediction",
    "Scanning",
    "SweepPower",
    "Swept",
    "UsageError",
    "WetskyError",
    "WetskyWarning",
    "forecast",
    "intensity_from_monitor",
    "intensity_from_sweep",
    "layer_height",
    "load",
    "predict",
    "quartiles",
    "read_phase_log",
    "read_radiometer_file",
    "read_sweep_file",
    "reduce_phase",
    "reduce_radiometer",
    "reduce_sweep_file",
    "run",
    "write_sweep_file",
]

_NAMES_BY_MODULE = {
    "wetsky.api.heights": ("LayerHeights", "layer_height"),
    "wetsky.api.instruments": ("Chopped", "Interferometer", "Observation", "Scanning", "Swept"),
    "wetsky.api.layer": ("intensity_from_monitor", "intensity_from_sweep"),
    "wetsky.api.phase": ("read_phase_log", "reduce_phase"),
    "wetsky.api.pipeline": ("load", "run"),
    "wetsky.api.predict": ("Forecast", "Prediction", "ScanPrediction", "forecast", "predict"),
    "wetsky.api.radiometer": ("read_radiometer_file", "reduce_radiometer"),
    "wetsky.api.statistics": ("quartiles",),
    "wetsky.api.sweeps": ("SweepPower", "read_sweep_file", "reduce_sweep_file", "write_sweep_file"),
    "wetsky.workflow.products": ("ProductsFolder",),
}


def _import_on_first_use(name: str) -> object:
    """So that the command starts quickly."""
    if name == "__version__":
        return import_module("importlib.metadata").version("wetsky")
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'wetsky' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # a type checker would take it to mean that any name exists
    __getattr__ = _import_on_first_use
