import pytest

from wetsky.formats.logs.options import LogOptions
from wetsky.kinds.phase.read.roles import PHASE_ROLES


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("layout", "carma-1s", "'carma-1sec'"),
        ("columns", {"phase_dg": 2}, "'phase_deg'"),
        ("columns", {"phase": 2}, "needs its unit"),
        ("columns", {"time": 0}, "number from 1"),
        ("columns", {"time": True}, "number from 1"),
        ("columns", {"time": 1, "rms_um": 1}, "same column"),
        ("columns", {"path_um": 1, "rms_um": 2}, "one value column"),
        ("columns", {"year": 1, "day": 2}, "together"),
        ("time_format", "dayfirst", "'day-first'"),
        ("time_format", "months since 1998-01-01", "no unit"),
        ("time_format", "days since 1/2/1998", "ISO date"),
        ("time_format", "%d %H:%M", "needs the year"),
        ("time_format", "%Y-%m-%d %H:%m", "twice"),
        ("time_format", "%F %I:%M", "needs %p"),
        ("time_format", "%F %Q", "%Q"),
        ("columns", {"i": 2}, "i and q together"),
        ("columns", {"rms_um": [2, 3]}, "not a list"),
        ("columns", {"hour": 1}, "date_from_name"),
        ("keep", {"flag": []}, "keep no row"),
        ("date_from_name", "%Y-%m", "needs the year, the month and the day"),
        ("date_from_name", "%Y-%m-%d%q", "%q"),
        ("time_zone", "CLT", "offset"),
        ("decimal", "comma", '","'),
        ("encoding", "utf-88", "'utf-8'"),
        ("encoding", "hex", "unknown"),
    ],
)
def test_a_bad_value_names_its_key(key, value, words):
    with pytest.raises(ValueError, match=f"^{key}: .*{words}"):
        LogOptions(**{key: value}).check_against(PHASE_ROLES)


def test_a_layout_has_no_names():
    with pytest.raises(ValueError, match=r"^columns: .*1 to 10"):
        LogOptions(layout="carma-sample", columns={"rms_um": "sky"}).check_against(PHASE_ROLES)
