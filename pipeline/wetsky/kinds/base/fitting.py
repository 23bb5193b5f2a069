"""How every kind's fit chooses the blocks of its bootstrap."""

from dataclasses import dataclass
from typing import Any

from wetsky.arrays import Floats, Ints
from wetsky.clock import DAY_US, HOUR_US
from wetsky.kinds.base.settings import TableSettings
from wetsky.stats.bootstrap import (
    MIN_BLOCKS_FOR_INTERVAL,
    Resampling,
    automatic_resampling,
    block_numbers,
    weather_memory_us,
)
from wetsky.stats.timeline import observed_time_us, timeline

# A season with fewer spells of weather cannot show how slow its slowest are. In 60 days this
# catches most seasons with a 7-day component, and few whose weather lasts half a day.
_FEW_SPELLS = 18
_SLOW_US = 2 * DAY_US  # a shorter memory may be sampling noise in the daily means
_FEW_DAYS = 6  # too few to measure a memory at all


@dataclass(frozen=True)
class ChosenResampling:
    resampling: Resampling
    summary: dict[str, Any]  # `resampling` in summary.json
    warnings: list[str]


def choose_resampling(
    time_us: Ints, values: Floats, table: TableSettings, weights: Floats | None = None
) -> ChosenResampling:
    """Blocks long enough for this season's weather, and warnings of too few, or of moved times.

    `weights` is the time that each sample stands for, in any unit; None if all are alike.
    """
    memory_us = weather_memory_us(time_us, values, weights)
    span_us = int(observed_time_us(time_us).max())
    if table.block_hours:
        block_us = max(1, round(table.block_hours * HOUR_US))
        resampling = Resampling(block_us, table.confidence, table.seed)
    else:
        resampling = automatic_resampling(span_us, memory_us, table.confidence, table.seed)
    n_blocks = int(block_numbers(time_us, resampling.block_us).max()) + 1
    summary = {
        "confidence": table.confidence,
        "block_hours": resampling.block_us / HOUR_US,
        "n_blocks": n_blocks,
        "weather_memory_hours": memory_us / HOUR_US,
        "widening": resampling.widening,
    }
    lasting = f"which lasts {memory_us / DAY_US:.0f} days or more"
    warnings = timeline(time_us).warnings
    if n_blocks < MIN_BLOCKS_FOR_INTERVAL:
        warnings.append("too short for confidence intervals")
    elif span_us < max(_FEW_SPELLS * memory_us, _FEW_DAYS * DAY_US):
        slowest = f"its slowest weather, {lasting}" if memory_us > _SLOW_US else "slow weather"
        warnings.append(
            f"too short for {slowest}: it spans few spells of weather, so its intervals may be "
            "too narrow to describe the site"
        )
    elif memory_us > max(resampling.block_us, _SLOW_US):
        warnings.append(
            f"block_hours is shorter than the weather, {lasting}, so the intervals are too narrow"
        )
    return ChosenResampling(resampling, summary, warnings)
