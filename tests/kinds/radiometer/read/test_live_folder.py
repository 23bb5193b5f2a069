"""A day's folder as RPG's software leaves it, and a BRT file that it is still writing."""

import pandas as pd

from tests.command import wetsky
from tests.kinds.radiometer.made import brt_bytes, simulated

KEYS = ["site.altitude_m=100", "site.pwv_mm=12", "beam_deg=3.5", "wind_mps=10"]
SET = [word for key in KEYS for word in ("--set", key)]


def first(n_rows):
    """With other minima and maxima in its header, as it has another count."""
    contents = brt_bytes(simulated().rows(slice(n_rows)))
    return contents[:28] + n_rows.to_bytes(24, "little") + contents[52:]


def test_ingest_passes_over_the_other_files_and_follows_a_file_that_grows(tmp_path):
    (day := tmp_path / "day").mkdir()
    for name in "a.HKD", "a.met", "a.BLS", "a.IWV.NC":
        (day / name).write_bytes(brt_bytes(simulated().rows(slice(9)), code=837854832))
    for n_rows, words in (1200, "Took 1 file"), (1800, "1 had grown"), (600, "Skipped 1 file"):
        (day / "a.BRT").write_bytes(first(n_rows))
        printed = wetsky("ingest", "w.toml", "s", "day", *SET, cwd=tmp_path).stdout
        assert words in printed
        assert "other files: a.BLS, a.HKD, a.IWV.NC, a.met" in printed
    assert [path.read_bytes() for path in (tmp_path / "raw/s").iterdir()] == [first(1800)]


def test_a_run_takes_a_growing_file_as_it_stood(tmp_path):
    (tmp_path / "a.BRT").write_bytes(first(1200))
    wetsky("ingest", "w.toml", "s", "a.BRT", *SET, cwd=tmp_path)
    (tmp_path / "longer").write_bytes(first(1800))
    grow_after_planning = (
        "import shutil, wetsky.workflow.inputs as inputs\n"
        "digested = inputs._digested\n"
        "inputs._digested = lambda raw: (digested(raw), shutil.copyfile('longer', raw.path))[0]"
    )
    wetsky("run", "w.toml", cwd=tmp_path, hook=grow_after_planning)
    assert (tmp_path / "raw/s/a.BRT").read_bytes() == first(1800)
    assert len(pd.read_csv(tmp_path / "products/s/series.csv", comment="#")) == 2
