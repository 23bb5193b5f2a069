"""What the real command publishes of how logs were read, and of what went wrong."""

import json

import pandas as pd

from tests.command import wetsky

WORKFLOW = """
[table]
estimate = "debiased"
[seasons."阿里"]
instrument = "chajnantor-sti"
files = ["log.csv", "fbe/*.csv"]
"""


def test_the_summary_and_the_report_say_how_logs_were_read_and_what_is_amiss(tmp_path):
    rows = [f"2021-03-01T{hour:02}:00:00,{100 + hour}\n" for hour in range(21)]
    (tmp_path / "log.csv").write_text("utc,rms_um\n" + "".join(rows))
    (tmp_path / "w.toml").write_text(WORKFLOW, encoding="utf-8")
    done = wetsky("run", "w.toml", cwd=tmp_path, figures=True)
    assert all(line.startswith("warning: 阿里: ") for line in done.stderr.splitlines())
    assert done.stderr.count("cannot show") == done.stderr.count("no debiased estimate") == 1

    summary = json.loads((tmp_path / "products/阿里/summary.json").read_bytes())
    (way,) = summary["read_as"]
    assert "utc" in way["time_column"]
    assert "rms_um" in way["value_column"]
    top, _, rest = (tmp_path / "products/report.html").read_text("utf-8").partition("<h2>Table 1")
    assert "fbe/*.csv" in top
    assert all(f"<td>{words or 'none'}</td>" in rest for words in way.values())
    assert set(pd.read_csv(tmp_path / "products/table1.csv").estimate) == {"paper"}
