"""Every key of a workflow changes a result, and those with a known law follow it."""

import json
from dataclasses import replace

import numpy as np
import pytest
import tomlkit

from tests import sondes
from tests.skies import log_bytes, observed, save
from wetsky.errors import WetskyError
from wetsky.formats.settings import PhaseSeason, SweepSeason, TableSettings
from wetsky.formats.workflow import load_workflow
from wetsky.report import table1
from wetsky.tasks.plan import plan_season
from wetsky.tasks.scheduling import next_wave
from wetsky.tasks.store import Store
from wetsky.tasks.survey import Survey

SWEEPS = {"instrument": "python-v", "files": "*.h5"}
SOUNDED = SWEEPS | {"soundings": "sonde.txt"}
POLE = {"instrument": "python-v", "quartiles": [1, 2, 3]}
LOGS = {"instrument": "chajnantor-sti", "files": "day*.csv"}
CHILE = {"instrument": "chajnantor-sti", "quartiles": [100, 200, 300]}
AM = CHILE | {"um_per_mk": "am"}
ODD = LOGS | {"files": "odd.txt"}

# The season to start from, and the key's new value.
SEASON_KEYS = [
    (POLE, "instrument", "chajnantor-sti"),
    (SWEEPS, "files", "[0-4].h5"),
    (SWEEPS, "exclude", "0.h5"),
    (POLE, "quartiles", [1, 2, 4]),
    (POLE, "synthetic", True),
    (POLE, "frequency_ghz", 90),
    (AM, "site", "pole"),
    (POLE, "outer_scale_m", 300),
    (POLE, "printed", {"500": [1, 2, 3]}),
    (SWEEPS, "beam_deg", 0.9),
    (SWEEPS, "feed_offsets_deg", [-1, 1]),
    (SWEEPS, "bandwidths_ghz", [5, 2]),
    (SWEEPS, "window_deg", 5),
    (SWEEPS, "highpass_hz", 2),
    (SWEEPS, "lowpass_hz", 50),
    (SWEEPS, "lowpass_order", 4),
    (SWEEPS, "delay_s", 0.005),
    (SWEEPS, "mains_hz", 50),
    (SWEEPS, "min_pointings", 7),
    (POLE, "elevation_deg", 70),
    (SWEEPS, "correction", "measured"),
    (SWEEPS, "bin_hours", 24),
    (SWEEPS, "wind_mps", 10),
    (SWEEPS, "soundings", "sonde.txt"),
    (SOUNDED, "sounding_hours", 48),
    (SOUNDED, "azimuth_offset_deg", 90),
    (LOGS, "beacon_ghz", 12),
    (LOGS, "baseline_m", 100),
    (LOGS, "baseline_azimuth_deg", 10),
    (LOGS, "elevation_deg", 60),
    (LOGS, "azimuth_deg", 170),
    (LOGS, "um_per_mk", 18),
    (LOGS, "segment_s", 300),
    (LOGS, "min_coverage", 0.99),
    (LOGS, "max_gap_s", 5),
    (LOGS, "layout", "carma-1sec"),
    (ODD, "columns", {"time": 1, "rms_um": 3}),
    (ODD, "time_format", "unix"),
    (ODD, "time_zone", "-04:00"),
    (ODD, "decimal", ","),
    (ODD, "encoding", "utf-16"),
]
TABLE_KEYS = [
    (POLE, "heights_m", [700]),
    (POLE, "thickness_m", 700),
    (POLE, "outer_scale_m", 300),
    (POLE, "frequency_ghz", 150),
    (POLE | {"frequency_ghz": 90}, "frequency_scaling", "nu4"),
    (LOGS, "confidence", 0.5),
    (LOGS, "block_hours", 0.2),
    (LOGS, "seed", 1),
]


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    """A function from a season's keys to its table and summary. It draws nothing."""
    folder = tmp_path_factory.mktemp("settings")
    for index in range(6):
        save(folder / f"{index}.h5", observed(index, start_mjd=50458.5 + index / 4)[0])
    for day in range(8):
        lines = log_bytes(day, start_s=86400 * day, count=2400).splitlines(keepends=True)
        (folder / f"day{day}.csv").write_bytes(b"".join(lines[:100] + lines[130:]))
    (folder / "sonde.txt").write_text(sondes.igra())
    rows = (f"2001-01-01T00:{n}0:00;{100 + n}.5;{n + 1}\n" for n in range(5))
    (folder / "odd.txt").write_text("time;rms_um;other\n" + "".join(rows))

    def fit(season, **table):
        keys = {"table": {"frequency_ghz": 40} | table, "seasons": {"s": season}}
        (folder / "w.toml").write_text(tomlkit.dumps(keys))
        workflow = load_workflow(folder / "w.toml")
        store = Store(workflow.products)
        with store.in_use():
            root = plan_season(workflow, "s", Survey(store)).fit
            while wave := next_wave(root, store):
                for step in (step for batch in wave for step in batch.unmade()):
                    store.put(step.key, step.make(store))
        result = root.result(store)
        said = {k: v for k, v in result.summary.items() if k not in ("settings", "table")}
        return table1.columns([result]) | said

    return fit


def changes(fit, before, season, **table):
    try:
        return json.dumps(before, default=float) != json.dumps(fit(season, **table), default=float)
    except WetskyError as error:
        return "no usable data" in str(error)


def test_the_lists_are_complete():
    assert {key for _, key, _ in TABLE_KEYS} == set(TableSettings.model_fields)
    assert {key for _, key, _ in SEASON_KEYS} == {
        *SweepSeason.model_fields,
        *PhaseSeason.model_fields,
    }


@pytest.mark.parametrize(
    ("season", "key", "value"), SEASON_KEYS, ids=[k for _, k, _ in SEASON_KEYS]
)
def test_a_season_key_has_an_effect(fit, season, key, value):
    assert changes(fit, fit(season), season | {key: value})


@pytest.mark.parametrize(("season", "key", "value"), TABLE_KEYS, ids=[k for _, k, _ in TABLE_KEYS])
def test_a_table_key_has_an_effect(fit, season, key, value):
    assert changes(fit, fit(season), season, **{key: value})


@pytest.mark.parametrize(
    ("season", "keys", "table", "factor"),
    [
        (LOGS, {"um_per_mk": 18}, {}, 1 / 4),
        (LOGS, {"beacon_ghz": 2 * 11.198}, {}, 1 / 4),
        (SWEEPS, {"correction": 2.6}, {}, 2),
        (POLE, {"elevation_deg": 90}, {}, np.sin(np.radians(49)) ** (-8 / 3)),
        (POLE, {"frequency_ghz": 80}, {"frequency_scaling": "nu4"}, 1 / 16),
        (POLE, {"frequency_ghz": 150}, {}, (0.345 / 5.24) ** 2),
        (CHILE, {"um_per_mk": "am"}, {}, (9 / (6.7 / 0.275)) ** 2),
        (CHILE, {}, {"outer_scale_m": 1e9}, 1),
    ],
)
def test_a_key_scales_the_table_by_its_law(fit, season, keys, table, factor):
    ratios = np.divide(fit(season | keys, **table)["strength_mk2_m"], fit(season)["strength_mk2_m"])
    assert ratios == pytest.approx([factor] * 9, rel=0.02)


def test_the_cutting_and_naming_of_a_log_change_nothing(fit, tmp_path):
    title, header, *rows = log_bytes(5, start_s=86400 - 1500, count=3600).splitlines(keepends=True)
    (tmp_path / "whole.csv").write_bytes(b"".join([title, header, *rows]))
    for name, part in {"z": rows[:777], "a": rows[777:2000], "m": rows[2000:]}.items():
        (tmp_path / f"part-{name}.csv").write_bytes(b"".join([title, header, *part]))
    whole, cut = (fit(LOGS | {"files": f"{tmp_path}/{name}*"}) for name in ("whole", "part"))
    assert whole["n_used"] == 5
    assert (cut["quartiles"], cut["cuts"]) == (whole["quartiles"], whole["cuts"])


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
