import json

import numpy as np
import pytest

from tests.sondes import HEIGHTS_M, sounding
from wetsky.kinds.sweep.heights.weather import relate_to_weather


def test_power_that_rises_with_wind_and_falls_with_water():
    sondes = [
        sounding(5.0 + day, 45 if day < 5 else 270, 90.0 - 5 * day, time_mjd=100.0 + day)
        for day in range(10)
    ]
    time_mjd = np.arange(99.5, 109.49, 1 / 24) + 1e-3
    pairs, summary = relate_to_weather(time_mjd, 2 ** np.round(time_mjd - 100), sondes[::-1])
    assert pairs.n_files.tolist() == [12] * 10
    assert pairs.power_mk2 == pytest.approx(2.0 ** np.arange(10))
    assert pairs.wind_mps == pytest.approx(5 + np.arange(10))
    assert summary["wind_speed"] == {"n_pairs": 10, "rank_correlation": pytest.approx(1)}
    assert summary["precipitable_water"]["rank_correlation"] == pytest.approx(-1)
    sectors = summary["wind_sectors"]
    assert [sectors[name]["median_power_mk2"] for name in ("NE", "W", "S")] == [4, 128, None]


def test_a_file_counts_once_and_negative_power_stays():
    sondes = [sounding(time_mjd=time) for time in (100.0, 100.1, 100.1)]
    time_mjd = np.array([100.01, 100.02, 100.04, 100.09, 105])
    pairs, _ = relate_to_weather(time_mjd, np.array([-1, np.nan, -3, 4, 9]), sondes)
    assert (pairs.n_files.tolist(), pairs.power_mk2.tolist()) == ([2, 1], [-2, 4])


def test_directions_average_across_north():
    veering = sounding(wind_from_deg=np.interp(HEIGHTS_M, [0, 2000], [340, 370]) % 360)
    pairs, summary = relate_to_weather(np.array([50_000.0]), np.ones(1), [veering])
    assert pairs.wind_from_deg == pytest.approx([355])
    assert summary["wind_sectors"]["N"] == {"n_pairs": 1, "median_power_mk2": None}


@pytest.mark.parametrize(("n_sondes", "wind_mps"), [(0, 10), (3, 10), (9, 10), (9, np.nan)])
def test_no_correlation_from_few_constant_or_missing_values(n_sondes, wind_mps):
    sondes = [sounding(wind_mps, 31.0 * day, time_mjd=day) for day in range(n_sondes)]
    _, summary = relate_to_weather(np.arange(9.0), np.arange(9.0), sondes)
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary
    assert summary["n_pairs"] == n_sondes
    assert summary["wind_speed"]["rank_correlation"] is None
