import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from tests.command import wetsky
from wetsky.report.style import VERMILION

KINDS = ("Sweep", "Phase", "Radiometer")
SEASONS = [f"{kind.lower()}-demo" for kind in KINDS]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    return folder / "products", wetsky("demo", folder, figures=True)


def test_the_demo_recovers_what_it_simulated_and_says_that_it_is_synthetic(demo):
    products, done = demo
    rows = [line for line in done.stdout.splitlines() if line.startswith(KINDS)]
    over_true = {line[:36].strip(): line.split()[-2:] for line in rows}
    assert len(over_true) == 11
    for label, (paper, debiased) in over_true.items():
        fitted_layer = label.startswith(("Phase A", "Radiometer A"))
        assert float(debiased) == pytest.approx(1, abs=0.25 if fitted_layer else 0.1), label
        if label.startswith("Phase A"):  # the quadratic takes a third, in this wind
            assert float(paper) == pytest.approx(0.65 * (24.5 / 9) ** 2, rel=0.1), label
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
