"""The folder of a synthetic season, and the truth.json in it."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from wetsky.errors import UsageError
from wetsky.formats.atomic import write_whole
from wetsky.formats.manifest import json_bytes
from wetsky.simulate.weather import Weather

TRUTH = "truth.json"
START = np.datetime64("2000-01-01T00:00:00")
START_MJD = 51544.0


def claim_folder(folder: Path, paths: Sequence[Path]) -> None:
    """Make the folder, unless a file that is about to be written is there already."""
    if taken := next((path for path in [*paths, folder / TRUTH] if path.exists()), None):
        raise UsageError(f"{taken} exists, and raw files are never overwritten; use a new folder")
    folder.mkdir(parents=True, exist_ok=True)


def write_truth(folder: Path, seed: int, weather: Weather, **parts: object) -> dict[str, Any]:
    """Write what was simulated to truth.json, and return it."""
    truth = {"format_version": 1, "synthetic": True, "seed": seed, "start": str(START)}
    truth |= {"weather": asdict(weather), **parts}
    write_whole(folder / TRUTH, json_bytes(truth))
    return truth
