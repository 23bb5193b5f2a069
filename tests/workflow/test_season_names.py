"""Any name that a workflow accepts can be ingested, published and read back."""

import string
from contextlib import suppress

import pytest
import tomlkit
from astropy.table import Table
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st

from tests.command import wetsky
from tests.folders import rms_log
from wetsky import UsageError, load
from wetsky.workflow.file import check_season_name


def is_accepted(name):
    with suppress(UsageError):
        check_season_name(name)
        return True
    return False


LETTERS = st.sampled_from(string.punctuation + " 0aZ") | st.characters(exclude_categories=["C"])
NAMES = st.text(LETTERS, min_size=1, max_size=8).filter(is_accepted)


# Each example is a whole build, so it holds many names, and a failure is not shrunk.
@settings(
    max_examples=3,
    derandomize=True,
    deadline=None,
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)
@given(st.lists(NAMES, min_size=8, max_size=8, unique_by=str.casefold))
@example(["[a]*", "(old) 2003", "#2 mast", "+30 deg", "-test", "$x^$", "'=1", "NA", '"', "~"])
@pytest.mark.long
def test_a_name_comes_back_from_a_whole_build(tmp_path_factory, names):
    folder = tmp_path_factory.mktemp("names")
    given_seasons = {
        name: {"instrument": "chajnantor-sti", "quartiles": [number, 300, 624]}
        for number, name in enumerate(names[1:], 1)
    }
    (folder / "w.toml").write_text(tomlkit.dumps({"seasons": given_seasons}), "utf-8")
    (folder / "a.csv").write_text(rms_log(0, 100))
    wetsky("ingest", "--instrument=chajnantor-sti", "--", "w.toml", names[0], "a.csv", cwd=folder)
    wetsky("run", "w.toml", cwd=folder)
    wetsky("verify", "w.toml", cwd=folder)
    products, in_order = load(folder / "products"), [*names[1:], names[0]]
    assert products.seasons == in_order
    assert list(dict.fromkeys(Table.read(folder / "products/table1.ecsv")["season"])) == in_order
    assert len(products.series(names[0])) == 4
    for number, name in enumerate(names[1:], 1):
        assert products.summary(name)["quartiles"]["rms_um"][0] == number
