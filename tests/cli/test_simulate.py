import json

import pytest

from tests.command import wetsky
from tests.site import tree_bytes


@pytest.mark.parametrize("kind", [("sweeps", "--files", 2), ("phase", "--hours", 1)])
def test_files_are_seeded_labelled_and_never_overwritten(kind, tmp_path):
    for folder, seed in (("a", 1), ("b", 1), ("c", 2)):
        wetsky("simulate", *kind, tmp_path / folder, "--seed", seed)
    made = tree_bytes(tmp_path / "a")
    assert made == tree_bytes(tmp_path / "b") != tree_bytes(tmp_path / "c")
    assert json.loads(wetsky("inspect", tmp_path / "a" / min(made), "--json").stdout)["synthetic"]
    assert "never overwritten" in wetsky("simulate", *kind, tmp_path / "a", expect=2).stderr
    assert tree_bytes(tmp_path / "a") == made


def test_an_unknown_property_is_named(tmp_path):
    said = wetsky("simulate", "sweeps", tmp_path, "--set", "mains=50", expect=2).stderr
    assert "--set mains: unknown" in said
    assert "mains_hz" in said
