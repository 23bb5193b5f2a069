"""What a kind adds to `wetsky demo`: a synthetic season, and how it compares with its truth."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wetsky.stats.quartiles import QUARTILES

HEIGHT_M, THICKNESS_M, WIND_MPS = 1000.0, 500.0, 12.0  # of every demo season's layer

Row = tuple[str, float, float]  # a label, what was recovered, and the truth


@dataclass(frozen=True)
class DemoSeason:
    name: str
    keys_toml: str
    simulate: Callable[[Path], None]  # writes raw files and truth.json into a folder
    # From truth.json, summary.json and the season's folder of products.
    compare: Callable[[dict[str, Any], dict[str, Any], Path], list[Row]]
    remark: str = ""


def quartile_rows(label: str, recovered: Iterable[float], true: Iterable[float]) -> list[Row]:
    return [(f"{label}, {q}%", *pair) for q, *pair in zip(QUARTILES, recovered, true, strict=True)]  # type: ignore[misc]
