import json

import pandas as pd
import pytest
from astropy import units as u
from astropy.table import QTable

from tests.command import wetsky
from tests.site import tree_bytes

MEDIANS = {
    500: [399, 947, 2395, 8453, 53_674, 340_808],
    1000: [352, 799, 1894, 7221, 45_852, 291_144],
}


@pytest.fixture(scope="module")
def table1(tmp_path_factory):
    out = tmp_path_factory.mktemp("table1")
    (out / "mine.txt").write_text("mine")
    return out, wetsky("table1", "--out", ".", cwd=out).stdout


def test_it_gives_the_reference_values_beside_the_printed_ones(table1):
    out, said = table1
    table = pd.read_csv(out / "table1.csv")
    assert len(table) == 36
    assert table.season.unique().tolist() == ["pole-1996", "chile-1996"]
    for thickness_m, medians in MEDIANS.items():
        row = table[(table.quartile == 50) & (table.thickness_m == thickness_m)]
        assert row.strength_mk2_m.tolist() == pytest.approx(medians, rel=0.01)
        assert row.printed.tolist() == [370, 840, 2000, 7000, 44_000, 290_000]
    assert "+4% to +26%" in " ".join(said.split())
    assert "lowers the Chile columns 7." in " ".join(said.split())
    assert (out / "mine.txt").exists()


def test_every_form_of_the_table_agrees(table1):
    out, said = table1
    ecsv = QTable.read(out / "table1.ecsv")
    assert ecsv["strength_mk2_m"][3].to_value(u.K**2 * u.m) == pytest.approx(399e-6, rel=0.01)
    for text in (said, (out / "table1.md").read_text(), (out / "table1.tex").read_text()):
        cells = [line.replace("|", " ").replace("&", " ").split() for line in text.splitlines()]
        assert ["399", "947", "2,390", "8,450", "53,700", "341,000"] in [row[1:7] for row in cells]


def test_its_manifest_lets_anyone_repeat_it(table1, tmp_path):
    out, _ = table1
    (tmp_path / "sent.json").write_bytes((out / "manifest.json").read_bytes())
    wetsky("repeat", "sent.json", "--out", "again", cwd=tmp_path)
    assert tree_bytes(tmp_path / "again") | {"mine.txt": b"mine"} == tree_bytes(out)


def test_the_real_and_synthetic_samples_give_their_known_answers(samples, tmp_path):
    (tmp_path / "w.toml").write_text(f"""
        [seasons.hat-creek]
        instrument = "phase-monitor"
        files = "{samples}/hat_creek_1998.csv"
        baseline_m = 98.5
        baseline_azimuth_deg = 43
        elevation_deg = 43
        azimuth_deg = 133
        columns = {{ time = "ut_days_since_1998_jan1", rms_um = "sky_rms_um" }}
        time_format = "days since 1998-01-01"
        [seasons.phase]
        instrument = "chajnantor-sti"
        files = "{samples}/phase_synthetic.csv"
        [seasons.sweep]
        instrument = "python-v"
        files = "{samples}/sweep_synthetic.h5"
    """)
    wetsky("run", tmp_path / "w.toml")
    products = tmp_path / "products"
    real = json.loads((products / "hat-creek/summary.json").read_text())
    assert (real["n_used"], real["synthetic"]) == (431, False)
    assert real["quartiles"]["rms_um"] == [202.5, 285, 410]
    assert real["quartiles"]["A_mk2_m53"][1] == pytest.approx(2.135e-3, rel=1e-3)
    rms_um = pd.read_csv(products / "phase/series.csv").rms_um.tolist()
    assert rms_um == pytest.approx([109.3, 139.9, 146.3, 116.6, 104.6, 117.2], rel=0.01)
    assert pd.read_csv(products / "sweep/series.csv").power_mk2[0] == pytest.approx(1834, rel=0.02)
