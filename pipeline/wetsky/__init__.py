"""How much the water vapour over a site disturbs an astronomical measurement.

The names in `__all__` are the public interface. The modules beneath may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from wetsky.errors import UsageError, WetskyError, WetskyWarning

if TYPE_CHECKING:
    from wetsky.api.files import write_sweep_file
    from wetsky.api.layer import intensity_from_monitor, intensity_from_sweep
    from wetsky.api.pipeline import run
    from wetsky.api.predict import (
        Chopped,
        Forecast,
        Interferometer,
        Observation,
        Prediction,
        Swept,
        forecast,
        predict,
    )

    __version__: str

__all__ = [
    "Chopped",
    "Forecast",
    "Interferometer",
    "Observation",
    "Prediction",
    "Swept",
    "UsageError",
    "WetskyError",
    "WetskyWarning",
    "forecast",
    "intensity_from_monitor",
    "intensity_from_sweep",
    "predict",
    "run",
    "write_sweep_file",
]


def _load(name: str) -> object:
    """Import on first use, so that the command starts quickly."""
    if name == "__version__":
        return import_module("importlib.metadata").version("wetsky")
    if name in __all__:
        for module in ("layer", "predict", "files", "pipeline"):
            if found := getattr(import_module(f"wetsky.api.{module}"), name, None):
                return found
    raise AttributeError(f"module 'wetsky' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # a type checker would take it to mean that any name exists
    __getattr__ = _load
