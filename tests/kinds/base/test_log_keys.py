"""Every key that says how to read a log changes a result, and none does so by failing."""

import pytest

from tests.settings_cases import differ, fitter
from wetsky.kinds.base.settings import LogKeys, Season

STI = {"instrument": "chajnantor-sti"}
ODD = STI | {"files": "odd.txt"}
DATED = STI | {"files": "2001-02-03.txt", "date_from_name": "%Y-%m-%d"}
NUMBERED = {"year": 1, "month": 2, "day": 3, "hour": 4, "rms_um": 5}

# The season to start from, and the keys that change. None takes a key away.
CASES = {
    "columns": (ODD, {"columns": {"time": 1, "rms_um": 3}}),
    "time_zone": (ODD, {"time_zone": "-04:00"}),
    "time_format": (ODD, {"time_format": "%Y-%d-%mT%H:%M:%S"}),
    "keep": (ODD, {"keep": {"other": [201, 202, 203]}}),
    "missing": (ODD, {"missing": 100.5}),
    "decimal": (STI | {"files": "marks.txt", "decimal": ","}, {"decimal": "."}),
    "date_from_name": (DATED, {"date_from_name": "%Y-%d-%m"}),
    "layout": (
        STI | {"files": "five.txt", "columns": NUMBERED},
        {"layout": "nrao-rms", "columns": None},
    ),
    # The two Cyrillic code pages give these names to different columns.
    "encoding": (
        STI | {"files": "pages.txt", "columns": {"rms_um": "Ж"}, "encoding": "cp1251"},
        {"encoding": "koi8-r"},
    ),
}


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("settings")

    def write(name, header, row):
        (folder / name).write_bytes(header + "".join(map(row.format, range(5))).encode())

    write("odd.txt", b"time;rms_um;other\n", "2001-02-03T00:{0}0:00;10{0}.5;20{0}\n")
    write("marks.txt", b"time;rms_um\n", "2001-02-03T00:{0}0:00;1,20{0}\n")
    write("2001-02-03.txt", b"time;rms_um\n", "00:{0}0:00;10{0}.5\n")
    write("five.txt", b"", "2001 2 3 {0}.5 2{0}.5\n")
    names = b"time;%s;%s\n" % ("Ж".encode("cp1251"), "Ж".encode("koi8-r"))
    write("pages.txt", names, "2001-02-03T00:{0}0:00;10{0}.5;20{0}\n")
    return fitter(folder)


def numbers(result):
    """Without the words that only repeat how the files were read."""
    return {key: value for key, value in result.items() if key not in ("how_read", "warnings")}


@pytest.mark.parametrize("key", CASES)
def test_a_key_has_an_effect(fit, key):
    season, change = CASES[key]
    changed = {name: value for name, value in (season | change).items() if value is not None}
    assert differ(numbers(fit(season)), numbers(fit(changed)))


def test_the_list_is_complete():
    assert set(CASES) == set(LogKeys.model_fields) - set(Season.model_fields)
