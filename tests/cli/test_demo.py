import json
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from tests.command import wetsky
from wetsky.report.style import VERMILION

SEASONS = ("sweep-demo", "phase-demo", "radiometer-demo")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    return folder / "products", wetsky("demo", folder, figures=True)


def test_the_demo_recovers_what_it_simulated_and_says_that_it_is_synthetic(demo):
    products, done = demo
    lines = done.stdout.splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines[:-1])) <= 80
    rows = [line.replace(",", "").split()[-6:] for line in lines if re.search(r"\d%  ", line)]
    for true, paper, paper_ratio, debiased, debiased_ratio, both_ends in rows:
        low, high = map(float, both_ends.split("–"))
        assert low < float(true) < high
        assert float(paper_ratio) == pytest.approx(float(paper) / float(true), rel=0.02)
        assert float(debiased_ratio) == pytest.approx(float(debiased) / float(true), rel=0.02)
        assert float(debiased_ratio) == pytest.approx(1, abs=0.25)
    assert [float(row[4]) for row in rows[:3]] == pytest.approx([1] * 3, abs=0.1), "the sweeps"
    true = np.array([float(row[0]) for row in rows]).reshape(3, 3)
    assert true[1] == pytest.approx(true[2], rel=0.02), "the monitor and radiometer see one site"
    cells = pd.read_csv(products / "table1.csv")
    assert (cells.high / cells.low).max() < 5, "the intervals are unlike a real site's"
    assert "warning" not in done.stderr

    for season in SEASONS:
        assert json.loads((products / season / "summary.json").read_text())["synthetic"]
    for path in products.rglob("*.*"):
        if path.suffix == ".png":
            corner = imread(path)[:35, -220:, :3]
            stamp = np.isclose(corner, to_rgb(VERMILION), atol=0.02).all(axis=-1)
            assert stamp.sum() > 200, path
        elif path.suffix != ".pdf":
            assert "synthetic" in path.read_text().lower(), path


def test_a_forecast_warns_for_the_debiased_estimate_that_stands_beside_the_papers(demo):
    line = "predict scanning --speed 1 --beam 0.025 --frequency 150 --season phase-demo"
    done = wetsky(*line.split(), "--products", demo[0], "--outer-scale", 90)
    assert "for the debiased estimate, season phase-demo was fitted with outer" in done.stderr
    assert done.stderr.count("no diameter is given") == 1
