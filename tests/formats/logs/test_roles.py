"""The reader serves a kind of log that it knows nothing about."""

import numpy as np
import pytest

from wetsky.errors import RawFileError
from wetsky.formats.logs.options import LogOptions
from wetsky.formats.logs.reader import Log
from wetsky.formats.logs.roles import ValueRoles

ROLES = ValueRoles(("tb_k", "pwv_mm"), ("elevation_deg",), ("tb_k",), {"el": "elevation"})


def log_of(folder, text, **options):
    (folder / "log").write_text(text)
    return Log(folder / "log", LogOptions(**options), ROLES)


@pytest.mark.parametrize(
    ("names", "roles"),
    [
        ("pwv_mm,x", ("pwv_mm",)),
        ("El,PWV (mm)", ("pwv_mm", "elevation_deg")),
        ("Tb [K],tb_err_k", ("tb_k",)),
    ],
)
def test_roles_from_names(tmp_path, names, roles):
    assert log_of(tmp_path, f"time,{names}\n2020-01-01T00:00:00,1,2\n").roles == roles


@pytest.mark.parametrize(
    ("names", "columns", "words"),
    [
        ("pwv,x", None, "no unit"),
        ("tb_k,pwv_mm", None, "several possible values"),
        ("pwv_cm,x", {"pwv_mm": 2}, "contradicts"),
    ],
)
def test_a_doubt_is_a_refusal(tmp_path, names, columns, words):
    with pytest.raises(RawFileError, match=words):
        log_of(tmp_path, f"time,{names}\n2020-01-01T00:00:00,1,2\n", columns=columns)


def test_a_list_of_columns_keeps_its_order_and_a_row_may_lack_some(tmp_path):
    text = "10.5,45,1,2\n11.5,45,,4\n12.5,45,-999,nan\n13.5,,5,6\n"
    columns = {"time": 1, "elevation_deg": 2, "tb_k": [4, 3]}
    log = log_of(tmp_path, text, columns=columns, time_format="seconds since 2002-03-03")
    (rows,) = log.chunks()
    np.testing.assert_array_equal(rows.values, [[2, 1, 45], [4, np.nan, 45], [6, 5, np.nan]])
    assert (rows.lines.tolist(), log.dropped) == ([1, 2, 4], {"missing_value": 1})
    assert rows.time_us[0] == np.datetime64("2002-03-03T00:00:10.5", "us").astype(int)
