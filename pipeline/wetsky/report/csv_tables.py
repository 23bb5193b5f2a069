"""A season's tables: series.csv, cdf.csv and strengths.csv."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wetsky.arrays import Floats
from wetsky.clock import as_dates
from wetsky.report.records import Collected, SeasonResult
from wetsky.report.text import csv_bytes
from wetsky.stats.quartiles import QUARTILES
from wetsky.stats.weighted import cumulative, quantiles
from wetsky.store.step import Products

# Of strengths.csv, for each height. Enough to give any fraction of time to 0.1%, and few enough to
# keep a year's file small.
MOST_ROWS = 1000


def write_series(season: str, columns: Sequence[str], collected: Collected[Any] | None) -> Products:
    """A row for each measurement. A season that is given as quartiles has only the header."""
    # A kind that has gained columns lists "synthetic" before them, which keeps its place.
    table: dict[str, Any] = {name: [] for name in ("time", *columns, "synthetic")}
    if collected:
        unit = "ms" if (collected.time_us % 1_000_000).any() else "s"
        table["time"] = as_dates(collected.time_us).astype(f"datetime64[{unit}]")
        table |= {name: getattr(collected.series, name) for name in columns if name != "synthetic"}
        table["synthetic"] = [collected.synthetic] * len(collected.time_us)
    return {f"{season}/series.csv": csv_bytes(table)}


def write_distributions(result: SeasonResult) -> Products:
    return {
        f"{result.name}/cdf.csv": cdf_csv(result),
        f"{result.name}/strengths.csv": strengths_csv(result),
    }


def cdf_csv(result: SeasonResult) -> bytes:
    """Every sample of the leading estimate, with one more row at each quartile.

    A debiased estimate that has no distribution of its own leaves the paper's here, named so.
    """
    quantity = result.description.measured
    name = result.leading
    if not (result.one_estimate or result.distributions_of(name)):
        name = "paper"
    estimate = result.fit if name == result.leading else result.paper
    measured = dict(zip(QUARTILES, estimate.quartiles[quantity].value.tolist(), strict=True))
    is_limit = estimate.upper_limit & (quantity in result.description.limited)
    names: list[str] = []
    parts = []
    for each in result.distributions_of(name):
        values, fractions = cumulative(each.values, each.weights)
        samples = np.c_[values, fractions[: len(values)], np.full(len(values), np.nan)]
        for quartile in np.compress(is_limit, QUARTILES):  # a limit is no point of the curve
            measured[quartile] = np.interp(quartile / 100, fractions, values)
        marks = np.array([(measured[q], q / 100, q) for q in each.quartiles]).reshape(-1, 3)
        parts.append(np.insert(samples, np.searchsorted(samples[:, 1], marks[:, 1]), marks, axis=0))
        names += [each.name] * len(parts[-1])
    table: dict[str, Any] = {"distribution": names}
    table |= zip((quantity, "fraction", "quartile"), np.concatenate(parts).T, strict=True)
    table |= {"synthetic": [result.synthetic] * len(names), "estimate": [name] * len(names)}
    return csv_bytes(table)


def strengths_csv(result: SeasonResult) -> bytes:
    """The whole distribution of A h^8/3, from which forecasts are counted.

    It is of the estimate that leads, for the first thickness and at the table's frequency.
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
