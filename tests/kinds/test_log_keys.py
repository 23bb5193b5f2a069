"""Every key that says how to read a log changes a result."""

import pytest

from tests.settings_cases import differ, fitter

LOGS = {"instrument": "chajnantor-sti", "files": "day*.csv"}
ODD = LOGS | {"files": "odd.txt"}

# The season to start from, and the key's new value.
KEYS = [
    (ODD, "columns", {"time": 1, "rms_um": 3}),
    (ODD, "time_zone", "-04:00"),
]


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("settings")
    rows = (f"2001-01-01T00:{n}0:00;{100 + n}.5;{n + 1}\n" for n in range(5))
    (folder / "odd.txt").write_text("time;rms_um;other\n" + "".join(rows))
    return fitter(folder)


@pytest.mark.parametrize(("season", "key", "value"), KEYS, ids=[key for _, key, _ in KEYS])
def test_a_key_has_an_effect(fit, season, key, value):
    assert differ(fit(season), fit(season | {key: value}))
