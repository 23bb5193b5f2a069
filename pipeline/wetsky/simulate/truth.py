"""The files of a synthetic season, and the truth.json beside them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from wetsky.arrays import Floats
from wetsky.errors import UsageError
from wetsky.formats.atomic import write_whole
from wetsky.formats.manifest import json_bytes
from wetsky.simulate.field import FrozenLayer
from wetsky.simulate.weather import Weather

TRUTH = "truth.json"
START = np.datetime64("2000-01-01T00:00:00")
START_MJD = 51544.0


@dataclass(frozen=True)
class Scenario:
    """The sky of a synthetic season, whatever instrument looks at it."""

    weather: Weather  # sets A, of which each layer has its share
    layers: Sequence[FrozenLayer]
    seed: int

    def write_truth(self, folder: Path, **parts: Any) -> None:
        """Record this and a kind's own parts, of which `layer` adds to the first layer's keys."""
        first, *others = map(asdict, self.layers)
        first |= parts.pop("layer", {})
        truth = {"format_version": 1, "synthetic": True, "seed": self.seed, "start": str(START)}
        truth |= {"weather": asdict(self.weather), "layer": first, "more_layers": others, **parts}
        write_whole(folder / TRUTH, json_bytes(truth))


def claim_folder(folder: Path, paths: Sequence[Path]) -> None:
    """Make the folder, unless a file that is about to be written is there already."""
    if taken := next((path for path in [*paths, folder / TRUTH] if path.exists()), None):
        raise UsageError(f"{taken} exists, and raw files are never overwritten; use a new folder")
    folder.mkdir(parents=True, exist_ok=True)


def write_days(folder: Path, name: str, hours: float, contents: Iterable[bytes]) -> None:
    """Write a file for each day, with its date in place of the {} in `name`."""
    dates = START.astype("datetime64[D]") + np.arange(math.ceil(hours / 24))
    paths = [folder / name.format(date) for date in dates]
    claim_folder(folder, paths)
    for path, day in zip(paths, contents, strict=True):
        write_whole(path, day)


def text_log(time_s: Floats, names: Sequence[str], cells: str, columns: Iterable[Floats]) -> bytes:
    """A plain log, labelled synthetic. Times count from `START`, and `cells` formats the rest."""
    unit: Literal["ms", "s"] = "ms" if (time_s % 1).any() else "s"
    times = np.datetime_as_string(START + np.round(time_s * 1000).astype("timedelta64[ms]"), unit)
    rows = map(f"{{}},{cells}\n".format, times.tolist(), *(each.tolist() for each in columns))
    head = f"# Synthetic data from wetsky simulate\ntime,{','.join(names)}\n"
    return (head + "".join(rows)).encode()
