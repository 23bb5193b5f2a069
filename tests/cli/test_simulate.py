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


@pytest.mark.parametrize(
    ("kind", "change", "words"),
    [
        ("phase", "noise_um=nan", "--set noise_um: Input should be a finite number"),
        ("phase", "jitter_s=2", "jitter_s must be under cadence_s"),
        ("radiometer", "elevation_deg=5", "--set elevation_deg: Input should be greater"),
        ("sweeps", "feed_offsets_deg=[1]", "--set feed_offsets_deg"),
    ],
)
def test_an_impossible_property_is_named_and_nothing_is_written(kind, change, words, tmp_path):
    said = wetsky("simulate", kind, tmp_path / "sim", "--set", change, expect=2).stderr
    assert words in said
    assert not (tmp_path / "sim").exists()


def test_an_unknown_property_is_named(tmp_path):
    said = wetsky("simulate", "sweeps", tmp_path, "--set", "mains=50", expect=2).stderr
    assert "--set mains: unknown" in said
    assert "mains_hz" in said


@pytest.mark.parametrize(
    "kind", [("sweeps", "--files", 1), ("phase", "--hours", 1), ("radiometer", "--hours", 1)]
)
def test_an_outer_scale_changes_the_sky_and_is_recorded(kind, tmp_path):
    wetsky("simulate", *kind, tmp_path / "a")
    wetsky("simulate", *kind, tmp_path / "b", "--outer-scale", 300)
    without, with_one = tree_bytes(tmp_path / "a"), tree_bytes(tmp_path / "b")
    truths = [json.loads((tmp_path / name / "truth.json").read_text()) for name in "ab"]
    assert [truth["layer"]["outer_scale_m"] for truth in truths] == [None, 300]
    assert without[min(without)] != with_one[min(with_one)]
    refused = wetsky("simulate", *kind, tmp_path / "c", "--outer-scale", 0, expect=2)
    assert "--outer-scale" in refused.stderr
