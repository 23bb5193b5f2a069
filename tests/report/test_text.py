"""CSV against the standard library's reader, and table1.tex against LaTeX where there is one."""

import csv
import io
import shutil
import subprocess

import numpy as np
import pytest

from tests.report.seasons import season
from wetsky.report.table1_text import as_latex
from wetsky.report.text import can_typeset, csv_bytes, latex

NAMES = ["阿里", "Сюффа", "Cerro Pachón", "Hyytiälä_50%", "هانله", "Ąžuolas"]


def test_csv_cells_come_back_as_they_went():
    values = np.tile([1 / 3, np.nan, -1e-12, np.inf, 5], 5000)
    texts = ["a,b", 'say "x"', "two\nlines", " =1", "plain"] * 5000
    columns = {"v": values, "text": texts, "same": ["-x"] * 25_000, "n": np.arange(25_000)}
    rows = list(csv.reader(io.StringIO(csv_bytes(columns).decode())))
    assert rows[0] == list(columns)
    assert rows[-5:] == [
        ["0.333333333", "a,b", "'-x", "24995"],
        ["", 'say "x"', "'-x", "24996"],
        ["-1e-12", "two\nlines", "'-x", "24997"],
        ["inf", "' =1", "'-x", "24998"],
        ["5", "plain", "'-x", "24999"],
    ]
    assert csv_bytes({"a": [], "b": np.empty(0)}) == b"a,b\n"


def test_numbers_are_written_exactly_as_python_writes_them():
    rng = np.random.default_rng(1)
    spread = rng.standard_normal(20_000) * 10 ** rng.uniform(-7, 11, 20_000)
    edges = np.outer(10.0 ** np.arange(-6, 11), [1, 1 - 1e-16, 1 - 4e-10, 1 - 6e-10, 1.000000005])
    values = np.r_[spread, spread.round(2), spread.astype("f4"), edges.ravel(), 0, -1.23456789e-300]
    values = np.r_[values, np.repeat([0.0, -0.0, *spread[:50]], 12)]
    assert csv_bytes({"v": values}).decode().split()[1:] == [f"{v:.9g}" for v in values]


def test_a_name_that_latex_cannot_set_goes_by_its_number_with_one_warning():
    results = [season(name) for name in NAMES]
    assert [len(result.summary["warnings"]) for result in results] == [1, 1, 0, 0, 1, 1]
    lines = as_latex(results, {}).decode().splitlines()
    assert "% season 1 is 阿里" in lines
    body = "".join(line for line in lines if not line.startswith("%"))
    assert "season 2" in body
    assert set(body) - set(map(chr, range(128))) == set("óä")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="no LaTeX on the PATH")
@pytest.mark.parametrize(
    ("scale", "heights_m"),
    [(0.01, [500, 1000]), (1, [500, 1000, 2000]), (1e5, [*range(500, 3000, 400)])],
)
def test_the_table_fits_a_one_column_page(tmp_path, scale, heights_m):
    names = [*NAMES, "a name that is a good deal longer than any heading should ever have to be"]
    results = [season(name, scale=scale, heights_m=heights_m, lost=True) for name in names]
    letters = " ".join(filter(can_typeset, map(chr, range(0x20, 0x2300))))
    (tmp_path / "table1.tex").write_bytes(as_latex(results, {}))
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}\input{table1}\clearpage\raggedright "
        rf"{latex(letters)}\end{{document}}",
        encoding="utf-8",
    )
    command = ["pdflatex", "-interaction=nonstopmode", "paper"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="latin-1")
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout
    assert "too large" not in done.stdout
