"""What every public function does at its edge: take a path, and warn the caller."""

import os
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from types import FrameType

from wetsky.errors import UsageError, WetskyWarning

PathLike = str | os.PathLike[str]


def as_path(name: str, path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"{name} must be a path, not {type(path).__name__}")
    return Path(path).expanduser()


def warn(messages: Iterable[str]) -> None:
    """Each as a `WetskyWarning` that points at the user's own line."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith("wetsky."):
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(message, WetskyWarning, stacklevel=level)
