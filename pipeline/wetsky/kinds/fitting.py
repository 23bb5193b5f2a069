"""The step that fits a season, as far as it is the same for every kind."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.clock import DAY_US, HOUR_US
from wetsky.kinds.settings import Season, TableSettings
from wetsky.report.records import Collected, SeasonFit
from wetsky.stats.estimate import Layers
from wetsky.stats.quartiles import (
    MIN_BLOCKS_FOR_INTERVAL,
    Resampling,
    automatic_block_us,
    block_numbers,
    weather_memory_us,
)
from wetsky.store.step import Step

# Resampling understates the spread of fewer spells of weather, or of under a week's.
_FEW_SPELLS, _FEW_DAYS = 15, 6

SeasonT = TypeVar("SeasonT", bound=Season)
Series = TypeVar("Series")


@dataclass(frozen=True)
class ChosenResampling:
    resampling: Resampling
    summary: dict[str, Any]  # `resampling` in summary.json
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class FitStep(Step[SeasonFit], Generic[SeasonT, Series]):
    title = "fit a season"

    season: str
    settings: SeasonT
    table: TableSettings
    collected: Step[Collected[Series]] | None  # None for a season given as quartiles

    @property
    def layers(self) -> Layers:
        return self.table.layers(self.settings)


def choose_resampling(
    time_us: Ints, values: Floats, table: TableSettings, weights: Floats | None = None
) -> ChosenResampling:
    """Blocks long enough for this season's weather, and warnings if it holds too few."""
    memory_us = weather_memory_us(time_us, values, weights)
    block_us = automatic_block_us(time_us, memory_us)
    if table.block_hours:
        block_us = max(1, round(table.block_hours * HOUR_US))
    n_blocks = int(block_numbers(time_us, block_us).max()) + 1
    summary = {
        "confidence": table.confidence,
        "block_hours": block_us / HOUR_US,
        "n_blocks": n_blocks,
        "weather_memory_hours": memory_us / HOUR_US,
    }
    warnings = []
    if n_blocks < MIN_BLOCKS_FOR_INTERVAL:
        warnings.append("too short for confidence intervals")
    elif np.ptp(time_us) < max(_FEW_SPELLS * memory_us, _FEW_DAYS * DAY_US):
        warnings.append(
            "spans few spells of weather, so its intervals are too narrow to describe the site"
        )
    return ChosenResampling(Resampling(block_us, table.confidence, table.seed), summary, warnings)
