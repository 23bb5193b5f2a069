"""A season that has never had usable data is left out, and the others are published."""

import json
import subprocess

import pytest

import wetsky
from tests.folders import MEDIAN_UM, median_um, rms_log
from tests.kinds.radiometer.made import brt_bytes, simulated
from tests.luigid import BIN
from tests.skies import log_bytes

MONITOR = 'instrument = "chajnantor-sti"'
RADIOMETER = """instrument = "radiometer"
site = { altitude_m = 100, pwv_mm = 12 }
beam_deg = 3.5
wind_mps = 10"""
NOTHING = {
    "sparse_segments": (MONITOR, lambda: log_bytes(0, count=50)),
    "cloud_segments": (RADIOMETER, lambda: brt_bytes(simulated(hours=0.5, cloud_hours=(0, 1)))),
    "not an HDF5 file": ('instrument = "python-v"\nwind_mps = 10', lambda: b"text"),
    "no file matches": (MONITOR, None),
}


def add_season(site, cause):
    keys, contents = NOTHING[cause]
    if contents:
        (site.folder / "first").write_bytes(contents())
    with site.workflow.open("a") as file:
        file.write(f'[seasons.new]\n{keys}\nfiles = "{site.folder}/first"\n')


@pytest.mark.parametrize("cause", NOTHING)
def test_it_is_named_with_its_cause_everywhere_and_on_every_run(months, cause):
    add_season(months, cause)
    (months.folder / "raw/mar/1.csv").write_text(rms_log(20, 900))
    for state in "Built", "Up to date":
        done = months.wetsky("run", expect=3)
        assert state in done.stdout
        assert cause in done.stderr.partition("Season new is left out")[2]
    assert median_um(months) == 420
    products = months.bytes()
    for name in "report.html", "table1.md", "table1.tex", "table1.ecsv":
        assert cause in products[name].decode().replace("\\", "").partition("new is left out")[2]
    assert not any(str(months.folder).encode() in contents for contents in products.values())
    assert wetsky.load(months.products).seasons == ["s"]
    with pytest.raises(wetsky.WetskyError, match=cause):
        wetsky.load(months.products).summary("new")
    for command in "verify", "clean":
        months.wetsky(command)
    months.wetsky("status", "--check")


def test_it_joins_once_it_has_data_and_must_then_keep_them(months):
    add_season(months, "sparse_segments")
    months.wetsky("run", expect=3)
    (months.folder / "first").write_bytes(log_bytes(1, start_s=86400, count=400))
    months.edit("[seasons.new]", "[seasons.new]\nmin_coverage = 0.5")
    months.wetsky("run")
    before = months.bytes()
    assert months.summary("new")["n_used"] == 1
    for old, new in ("= 0.5", "= 0.9"), ("seasons.new", "seasons.renamed"):
        months.edit(old, new)
        assert "It had data in the last build" in months.wetsky("run", expect=1).stderr
    (months.folder / "first").unlink()
    assert "no file matches" in months.wetsky("run", "--accept-missing", expect=1).stderr
    assert months.bytes() == before


def test_with_no_season_left_the_last_products_stand(months):
    months.workflow.write_text("")
    add_season(months, "sparse_segments")
    assert "season new has no usable data" in months.wetsky("run", expect=1).stderr
    assert median_um(months) == MEDIAN_UM


@pytest.mark.long
def test_luigi_publishes_the_rest_but_fails_a_task_of_that_season_alone(months):
    def luigi(*words):
        options = "--workflow", months.workflow, "--local-scheduler"
        command = [BIN / "luigi", "--module", "wetsky.tasks", *words, *options]
        return subprocess.run(command, capture_output=True, text=True, cwd=months.folder).stderr

    add_season(months, "sparse_segments")
    printed = luigi("wetsky.Products", "--workers", "2")
    assert "looks :)" in printed
    assert "Season new is left out" in printed
    assert list(json.loads(months.bytes()["manifest.json"])["left_out"]) == ["new"]
    printed = luigi("wetsky.Fit", "--season", "new")
    assert "looks :(" in printed
    assert "season new has no usable data" in printed


def test_ingest_warns_of_a_file_that_gives_nothing(months):
    (months.folder / "first.csv").write_bytes(log_bytes(0, count=50))
    printed = months.wetsky("ingest", "s", months.folder / "first.csv").stderr
    assert "by itself it gives nothing (sparse segments 1)" in printed
