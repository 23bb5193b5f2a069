"""cdf.csv: a season's cumulative distributions, as numbers."""

from typing import Any

import numpy as np

from wetsky.report.records import SeasonResult
from wetsky.report.text import csv_bytes
from wetsky.stats.quartiles import QUARTILES
from wetsky.stats.weighted import cumulative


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
