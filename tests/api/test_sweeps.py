import json

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time

import wetsky
from tests.command import wetsky as command
from tests.skies import observed, save
from tests.steps import fit_season

WIND = 57.6 * u.km / u.h


def test_a_file_reduces_to_the_pipelines_numbers(tmp_path):
    sweeps, _, true_mk2 = observed(0)
    sweeps.signal_mk[0, 0, 0, 3, 7] = np.nan
    path = save(tmp_path / "a.h5", sweeps)
    keys = {"instrument": "python-v", "files": "a.h5", "window_deg": 5.5}
    summary = fit_season(tmp_path, keys).summary
    found = wetsky.reduce_sweep_file(path, window_deg=330 * u.arcmin, bandwidths_ghz=(2, 5))
    assert found.power.to_value(u.mK**2) == pytest.approx(summary["quartiles"]["power_mk2"][1])
    assert found.power.to_value(u.mK**2) == pytest.approx(true_mk2, rel=0.4)
    assert found.cuts.items() <= summary["cuts"].items()
    assert any(found.cuts.values())
    assert found.time.isot.startswith(summary["start"])


def test_what_is_read_can_be_written(notebook, tmp_path):
    first = wetsky.read_sweep_file(notebook.folder / "night.h5")
    wetsky.write_sweep_file(tmp_path / "copy.h5", **first)
    for name, again in wetsky.read_sweep_file(tmp_path / "copy.h5").items():
        assert np.all(again == first[name]), name
    assert first["start"][0] == Time("1996-12-03")


def test_a_height_is_the_commands_and_the_true_one(notebook):
    night = notebook.folder / "night.h5"
    with pytest.warns(wetsky.WetskyWarning, match="rejected .*phase.csv"):
        found = wetsky.layer_height([night, notebook.folder / "phase.csv"], wind=WIND)
    (layer,) = json.loads(command("altitude", night, "--wind", 16, "--json").stdout)["layers"]
    assert found.layers["height"].to_value(u.m) == pytest.approx([layer["height_m"]])
    assert layer["height_m"] == pytest.approx(500, rel=0.05)


def test_a_quiet_sky_gives_the_reason_for_no_height(tmp_path):
    found = wetsky.layer_height(save(tmp_path / "a.h5", observed(0, [])[0]), wind=WIND)
    assert not len(found.layers)
    assert f"No height: {found.reason}" in repr(found)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: wetsky.read_sweep_file("nowhere.h5"), "nowhere.h5"),
        (lambda: wetsky.read_sweep_file("."), "."),
        (lambda: wetsky.read_sweep_file(3), "path must be a path"),
        (lambda: wetsky.reduce_sweep_file("phase.csv"), "phase.csv"),
        (lambda: wetsky.reduce_sweep_file("night.h5", min_pointings=50), "night.h5"),
        (lambda: wetsky.reduce_sweep_file("night.h5", beam=1), "did you mean `beam_deg`"),
        (lambda: wetsky.reduce_sweep_file("night.h5", beam_deg=1 * u.m), "beam_deg .* like deg"),
        (lambda: wetsky.reduce_sweep_file("night.h5", instrument="phase-monitor"), "python-v"),
        (lambda: wetsky.layer_height("night.h5"), "either wind or sounding"),
        (lambda: wetsky.layer_height("night.h5", wind=16), "wind must be a quantity"),
        (lambda: wetsky.layer_height("night.h5", sounding="nowhere.txt"), "nowhere.txt"),
        (lambda: wetsky.layer_height([], wind=WIND), "at least one"),
    ],
)
def test_bad_input_says_what_to_change(notebook, monkeypatch, call, message):
    monkeypatch.chdir(notebook.folder)
    with pytest.raises(wetsky.WetskyError, match=message):
        call()
