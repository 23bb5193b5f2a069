"""strengths.csv: a season's whole distribution of A h^8/3, from which forecasts are counted."""

from typing import Any

import numpy as np

from wetsky.arrays import Floats
from wetsky.report.records import SeasonResult
from wetsky.report.text import csv_bytes
from wetsky.stats.weighted import quantiles

# Enough to give any fraction of time to 0.1%, and few enough to keep a year's file small.
MOST_ROWS = 1000


def strengths_csv(result: SeasonResult) -> bytes:
    """Of the estimate that leads, for the first thickness and at the table's frequency.

    A season that is given as quartiles has no rows.
    """
    table: dict[str, list[Any]] = {"height_m": [], "strength_mk2_m": [], "share_of_time": []}
    by_height = () if result.fit.samples_mk2_m is None else result.fit.samples_mk2_m
    for height_m, samples in zip(result.layers.heights_m, by_height, strict=False):
        strengths, shares = _sorted_and_thinned(samples, result.fit.sample_weights)
        table["height_m"] += [height_m] * len(shares)
        table["strength_mk2_m"] += (strengths * result.to_table).tolist()
        table["share_of_time"] += shares.tolist()
    return csv_bytes(table | {"synthetic": [result.synthetic] * len(table["height_m"])})


def _sorted_and_thinned(samples: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
    """Rising values and their shares of the time: the samples, or evenly spaced quantiles."""
    if len(samples) > MOST_ROWS:
        middles = (np.arange(MOST_ROWS) + 0.5) / MOST_ROWS
        return quantiles(samples, middles, weights), np.full(MOST_ROWS, 1 / MOST_ROWS)
    order = np.argsort(samples, kind="stable")
    times = np.ones(len(samples)) if weights is None else weights[order]
    return samples[order], times / times.sum()
