"""Every key of a phase season changes a result, and those with a known law follow it."""

import numpy as np
import pytest

from tests.settings_cases import differ, fitter, own_keys, ratios
from tests.skies import log_bytes
from wetsky.kinds.phase.settings import PhaseSeason
from wetsky.kinds.phase.simulate.season import phase_log

LOGS = {"instrument": "chajnantor-sti", "files": "day*.csv"}
FAULTY = LOGS | {"files": "faulty.csv"}
CHILE = {"instrument": "chajnantor-sti", "quartiles": [100, 200, 300]}

# The season to start from, and the key's new value.
KEYS = [
    (LOGS, "beacon_ghz", 12),
    (LOGS, "baseline_m", 100),
    (LOGS, "baseline_azimuth_deg", 10),
    (LOGS, "elevation_deg", 60),
    (LOGS, "azimuth_deg", 170),
    (LOGS, "um_per_mk", 18),
    (LOGS, "segment_s", 300),
    (LOGS, "min_coverage", 0.99),
    (LOGS, "max_gap_s", 5),
    (CHILE, "wind_mps", 10),
    (LOGS, "wind_azimuth_deg", 0),
    (FAULTY, "glitch_factor", 0),
    (FAULTY, "jump_factor", 0),
    (FAULTY, "least_jump_um", 2000),
    (FAULTY, "stuck_samples", 50),
    (FAULTY, "lost_lock_steps", 0),
    (FAULTY, "max_step_turns", 0.45),
]


def faulty_log():
    """Six segments, of which all but the first have one fault each."""
    rng = np.random.default_rng(0)
    phase_deg = np.cumsum(rng.normal(0, 0.1, 3600))
    phase_deg[900] += 5
    phase_deg[1500:1800] += 20
    phase_deg[2000:2030] = phase_deg[2000]
    phase_deg[2600:2650] = rng.uniform(-180, 180, 50)
    phase_deg[3000:] += rng.normal(0, 15, 600)
    phase_deg[3300:] += 140
    return phase_log(np.arange(3600.0), (phase_deg + 180) % 360 - 180)


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("settings")
    for day in range(8):
        lines = log_bytes(day, start_s=86400 * day, count=2400).splitlines(keepends=True)
        (folder / f"day{day}.csv").write_bytes(b"".join(lines[:100] + lines[130:]))
    (folder / "faulty.csv").write_bytes(faulty_log())
    return fitter(folder)


def test_the_list_is_complete():
    tested_with_the_layer = {"soundings", "sounding_hours"}
    assert {key for _, key, _ in KEYS} | tested_with_the_layer == own_keys(PhaseSeason)


@pytest.mark.parametrize(("season", "key", "value"), KEYS, ids=[key for _, key, _ in KEYS])
def test_a_key_has_an_effect(fit, season, key, value):
    assert differ(fit(season), fit(season | {key: value}))


@pytest.mark.parametrize(
    ("season", "keys", "table", "factor"),
    [
        (LOGS, {"um_per_mk": 18}, {}, 1 / 4),
        (LOGS, {"beacon_ghz": 2 * 11.198}, {}, 1 / 4),
        (CHILE, {"um_per_mk": "am"}, {}, (9 / (6.7 / 0.275)) ** 2),
    ],
)
def test_a_key_scales_the_table_by_its_law(fit, season, keys, table, factor):
    assert ratios(fit(season | keys, **table), fit(season)) == pytest.approx([factor] * 9, rel=0.02)


def test_the_cutting_and_naming_of_a_log_change_nothing(fit, tmp_path):
    title, header, *rows = log_bytes(5, start_s=86400 - 1500, count=3600).splitlines(keepends=True)
    (tmp_path / "whole.csv").write_bytes(b"".join([title, header, *rows]))
    for name, part in {"z": rows[:777], "a": rows[777:2000], "m": rows[2000:]}.items():
        (tmp_path / f"part-{name}.csv").write_bytes(b"".join([title, header, *part]))
    whole, cut = (fit(LOGS | {"files": f"{tmp_path}/{name}*"}) for name in ("whole", "part"))
    assert whole["n_used"] == 5
    assert (cut["quartiles"], cut["cuts"]) == (whole["quartiles"], whole["cuts"])
