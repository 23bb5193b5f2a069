"""Every key of a sweep season changes a result, and those with a known law follow it."""

from dataclasses import replace

import numpy as np
import pytest

from tests import sondes
from tests.settings_cases import differ, fitter, own_keys, ratios
from tests.skies import observed, save
from wetsky.kinds.sweep.settings import SweepSeason

SWEEPS = {"instrument": "python-v", "files": "*.h5"}
SOUNDED = SWEEPS | {"soundings": "sonde.txt"}
POLE = {"instrument": "python-v", "quartiles": [1, 2, 3]}

# The season to start from, and the key's new value.
KEYS = [
    (SWEEPS, "beam_deg", 0.9),
    (SWEEPS, "feed_offsets_deg", [-1, 1]),
    (SWEEPS, "bandwidths_ghz", [5, 2]),
    (SWEEPS, "window_deg", 5),
    (SWEEPS, "highpass_hz", 2),
    (SWEEPS, "lowpass_hz", 50),
    (SWEEPS, "lowpass_order", 4),
    (SWEEPS, "delay_s", 0.005),
    (SWEEPS, "mains_hz", 50),
    (SWEEPS, "min_pointings", 6),
    (SWEEPS, "mains_search_hz", 2),
    (SWEEPS, "min_cycles", 30),
    (SWEEPS, "spike_factor", 0),
    (SWEEPS, "saturated_fraction", 1),
    (SWEEPS, "dead_feed_fraction", 0),
    (POLE, "elevation_deg", 70),
    (SWEEPS, "correction", "measured"),
    (SWEEPS, "bin_hours", 24),
    (SWEEPS, "wind_mps", 10),
    (SWEEPS, "soundings", "sonde.txt"),
    (SOUNDED, "sounding_hours", 48),
    (SOUNDED, "azimuth_offset_deg", 90),
]


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("settings")
    for index in range(6):
        sweeps = observed(index, n_pointings=5 + index % 2, start_mjd=50458.5 + index / 4)[0]
        signal = sweeps.signal_mk
        if index == 0:
            signal[0, :, :, :5] = np.nan
        if index == 1:  # a fault for each of the other cuts
            signal[1, :, :, 9, 30] += 5000
            signal[2, 0] = np.minimum(signal[2, 0], np.quantile(signal[2, 0], 0.9))
            signal[3, 1] *= 0.01
        save(folder / f"{index}.h5", sweeps)
    (folder / "sonde.txt").write_text(sondes.igra())
    return fitter(folder)


def test_the_list_is_complete():
    assert {key for _, key, _ in KEYS} == own_keys(SweepSeason)


@pytest.mark.parametrize(("season", "key", "value"), KEYS, ids=[key for _, key, _ in KEYS])
def test_a_key_has_an_effect(fit, season, key, value):
    assert differ(fit(season), fit(season | {key: value}))


@pytest.mark.parametrize(
    ("season", "keys", "table", "factor"),
    [
        (SWEEPS, {"correction": 2.6}, {}, 2),
        (POLE, {"elevation_deg": 90}, {}, np.sin(np.radians(49)) ** (-8 / 3)),
    ],
)
def test_a_key_scales_the_table_by_its_law(fit, season, keys, table, factor):
    assert ratios(fit(season | keys, **table), fit(season)) == pytest.approx([factor] * 9, rel=0.02)


def test_an_empty_sky_gives_upper_limits_and_no_negative_strength(fit, tmp_path):
    for index in range(12):
        save(tmp_path / f"{index}.h5", observed(index, layers=(), start_mjd=50400 + index)[0])
    found = fit(SWEEPS | {"files": f"{tmp_path}/*.h5"})
    assert found["quartiles"]["power_mk2"][0] < 0
    assert found["upper_limit"] == [True] * 3
    assert min(found["strength_mk2_m"]) > 0
    assert found["measured_correction"] is None


def test_each_file_is_fitted_at_its_own_elevation(fit, tmp_path):
    sweeps = observed(0)[0]
    for degrees in (30, 90):
        save(tmp_path / f"{degrees}.h5", replace(sweeps, elevation_deg=np.full(6, degrees)))
    low, high = (fit(SWEEPS | {"files": f"{tmp_path}/{n}.h5"})["strength_mk2_m"] for n in (30, 90))
    assert np.divide(low, high) == pytest.approx([0.5 ** (8 / 3)] * 9)
