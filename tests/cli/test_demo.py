import json

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from tests.command import wetsky
from wetsky.report.style import VERMILION


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    return folder / "products", wetsky("demo", folder)


def test_the_demo_recovers_what_it_simulated_and_says_that_it_is_synthetic(demo):
    products, done = demo
    rows = [line for line in done.stdout.splitlines() if line.startswith(("Sweep", "Phase"))]
    ratios = {line[:40].strip(): float(line.split()[-1]) for line in rows}
    assert len(ratios) == 9
    for label, ratio in ratios.items():
        # The quadratic takes about 15% of the phase monitor's variance.
        assert ratio == pytest.approx(0.85 if label.startswith("Phase A") else 1, abs=0.12), label
    assert "warning" not in done.stderr

    for season in ("sweep-demo", "phase-demo"):
        assert json.loads((products / season / "summary.json").read_text())["synthetic"]
    for path in products.rglob("*.*"):
        if path.suffix == ".png":
            corner = imread(path)[:35, -220:, :3]
            stamp = np.isclose(corner, to_rgb(VERMILION), atol=0.02).all(axis=-1)
            assert stamp.sum() > 200, path
        elif path.suffix != ".pdf":
            assert "synthetic" in path.read_text().lower(), path
