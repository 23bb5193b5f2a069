"""Every workflow key must change a result. Each kind lists its cases, and this runs them."""

import json

import numpy as np

from tests.steps import fit_season
from wetsky.kinds.base.settings import LogKeys, Season
from wetsky.report import table1


def fitter(folder):
    """A function from a season's keys, and the table's, to its Table 1 columns and summary."""

    def fit(season, **table):
        result = fit_season(folder, season, **({"frequency_ghz": 40} | table))
        summary = {k: v for k, v in result.summary.items() if k not in ("settings", "table")}
        return table1.columns([result]) | summary

    return fit


def differ(before, after):
    return json.dumps(before, default=float) != json.dumps(after, default=float)


def ratios(after, before):
    return np.divide(after["strength_mk2_m"], before["strength_mk2_m"])


def own_keys(settings):
    """Those that neither every season nor every log has."""
    return set(settings.model_fields) - set(Season.model_fields) - set(LogKeys.model_fields)
