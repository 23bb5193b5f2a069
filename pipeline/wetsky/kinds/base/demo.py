"""What a kind adds to `wetsky demo`: a synthetic season, and how it compares with its truth."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wetsky.simulate.field import FrozenLayer

THICKNESS_M = 500.0
LAYER = FrozenLayer(THICKNESS_M, wind_mps=12.0, height_m=1000.0)  # of every demo season
_QUARTILES = (25, 50, 75)  # the truth owes nothing to the statistics that it tests


class Row(NamedTuple):
    label: str
    paper: float  # by the paper's recipe; NaN if it gives none
    debiased: float
    true: float


@dataclass(frozen=True)
class DemoSeason:
    name: str
    keys_toml: str
    simulate: Callable[[Path], None]  # writes raw files and truth.json into a folder
    compare: Callable[[dict[str, Any], dict[str, Any]], list[Row]]  # truth.json and summary.json
    remark: str = ""


def quartile_rows(
    label: str, paper: Iterable[float], debiased: Iterable[float], true: list[float]
) -> list[Row]:
    """Both estimates of each quartile, beside that quartile of all the `true` values."""
    columns = zip(_QUARTILES, paper, debiased, np.percentile(true, _QUARTILES), strict=True)
    return [Row(f"{label}, {quartile}%", *values) for quartile, *values in columns]
