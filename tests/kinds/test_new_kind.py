"""A new kind of season takes one folder and one line."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import wetsky as package
from tests.command import wetsky
from wetsky.kinds import registry

SOURCE = Path(package.__file__).parent


def test_a_toy_kind_goes_through_inspect_ingest_run_and_the_report(tmp_path):
    kinds = shutil.copytree(SOURCE, tmp_path / "code/wetsky") / "kinds"
    shutil.copytree(Path(__file__).with_name("toy"), kinds / "toy")
    line = '    "wetsky.kinds.phase",\n'
    listed = (kinds / "registry.py").read_text()
    (kinds / "registry.py").write_text(listed.replace(line, f'{line}    "wetsky.kinds.toy",\n'))
    there = {"cwd": tmp_path, "env": {"PYTHONPATH": str(tmp_path / "code")}}
    rows = (f"{3600 * hour} {(hour * 37) % 101 + 1}e-6\n" for hour in range(101))
    (tmp_path / "a.toy").write_text("".join(rows) + "1800 0\n")  # 1 to 101, shuffled

    found = json.loads(wetsky("inspect", "a.toy", "--json", **there).stdout)
    assert (found["kind"], found["rows_kept"]) == ("toy", 101)
    assert found["dropped"] == {"dead_rows": 1}
    wetsky("ingest", "site.toml", "mine", "a.toy", "--set", "gain=2", **there)
    assert "101 readings" in wetsky("run", "site.toml", **there).stdout
    table = pd.read_csv(tmp_path / "products/table1.csv").query("height_m == 1000")
    assert table.strength_mk2_m.tolist() == pytest.approx([5200, 10200, 15200])
    assert "The toy reads A directly." in (tmp_path / "products/report.html").read_text()


def test_nothing_outside_a_kind_compares_with_a_kinds_name():
    names = "|".join(kind.settings.kind for kind in registry.kinds())
    branch = re.compile(rf"""kind\W* (==|!=|in) \W*({names})\b|["']({names})["'](:| in kinds)""")
    files = [path for path in SOURCE.rglob("*") if path.suffix in (".py", ".jinja")]
    outside = [path for path in files if (SOURCE / "kinds") not in path.parents[1:]]
    assert len(outside) > 50
    assert [path.name for path in outside if branch.search(path.read_text())] == []
