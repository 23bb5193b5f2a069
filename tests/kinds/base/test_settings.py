"""The keys that every season has, and the table's, change a result."""

import pytest

from tests.settings_cases import differ, fitter, ratios
from tests.skies import log_bytes
from tests.steps import fit_season
from wetsky.kinds.base.settings import Season, TableSettings

POLE = {"instrument": "python-v", "quartiles": [1, 2, 3]}
LOGS = {"instrument": "chajnantor-sti", "files": "day*.csv"}
CHILE = {"instrument": "chajnantor-sti", "quartiles": [100, 200, 300]}
AM = CHILE | {"um_per_mk": "am"}

# The season to start from, and the key's new value.
KEYS = [
    (POLE, "instrument", "chajnantor-sti"),
    (LOGS, "files", "day[0-4].csv"),
    (LOGS, "exclude", "day0.csv"),
    (POLE, "quartiles", [1, 2, 4]),
    (POLE, "synthetic", True),
    (POLE, "frequency_ghz", 90),
    (AM, "site", "pole"),
    (POLE, "outer_scale_m", 300),
    (POLE, "printed", {"500": [1, 2, 3]}),
]
TABLE_KEYS = [
    (POLE, "heights_m", [700]),
    (POLE, "thickness_m", 700),
    (POLE, "outer_scale_m", 300),
    (POLE, "frequency_ghz", 150),
    (POLE | {"frequency_ghz": 90}, "frequency_scaling", "nu4"),
    (CHILE | {"wind_mps": 6}, "estimate", "debiased"),
    (LOGS, "layer", "assumed"),
    (LOGS, "confidence", 0.5),
    (LOGS, "block_hours", 0.2),
    (LOGS, "seed", 1),
]


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("settings")
    for day in range(8):
        lines = log_bytes(day, start_s=86400 * day, count=2400).splitlines(keepends=True)
        (folder / f"day{day}.csv").write_bytes(b"".join(lines[:100] + lines[130:]))
    return fitter(folder)


def test_the_list_is_complete():
    assert {key for _, key, _ in KEYS} == set(Season.model_fields)
    assert {key for _, key, _ in TABLE_KEYS} == set(TableSettings.model_fields)


@pytest.mark.parametrize(("season", "key", "value"), KEYS, ids=[key for _, key, _ in KEYS])
def test_a_key_has_an_effect(fit, season, key, value):
    assert differ(fit(season), fit(season | {key: value}))


@pytest.mark.parametrize(("season", "key", "value"), TABLE_KEYS, ids=[k for _, k, _ in TABLE_KEYS])
def test_a_table_key_has_an_effect(fit, season, key, value):
    assert differ(fit(season), fit(season, **{key: value}))


@pytest.mark.parametrize(
    ("season", "keys", "table", "factor"),
    [
        (POLE, {"frequency_ghz": 80}, {"frequency_scaling": "nu4"}, 1 / 16),
        (POLE, {"frequency_ghz": 150}, {}, (0.345 / 5.24) ** 2),
        (CHILE, {}, {"outer_scale_m": 1e9}, 1),
    ],
)
def test_a_key_scales_the_table_by_its_law(fit, season, keys, table, factor):
    assert ratios(fit(season | keys, **table), fit(season)) == pytest.approx([factor] * 9, rel=0.02)


def test_the_debiased_estimate_leads_when_it_is_chosen(fit):
    season = CHILE | {"wind_mps": 6, "um_per_mk": 9}
    paper, debiased = (fit(season, estimate=name) for name in ("paper", "debiased"))
    assert debiased["strength_mk2_m"] == paper["debiased_mk2_m"]
    assert debiased["quartiles"] == paper["quartiles"]
    assert ratios(debiased, paper).min() > 1.4  # the quadratic leaves at most 0.69 in this wind


def test_stating_that_logs_are_real_reads_their_titles_again(tmp_path):
    rows = "".join(f"2001-02-03T00:{minute}0:00,10{minute}.5\n" for minute in range(5))
    (tmp_path / "log.csv").write_text(f"# not the synthetic run\ntime,rms_um\n{rows}")
    season = {"instrument": "chajnantor-sti", "files": "log.csv"}
    labels = [fit_season(tmp_path, season | keys).synthetic for keys in ({}, {"synthetic": False})]
    assert labels == [True, False]
