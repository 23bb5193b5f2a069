"""The demo's synthetic seasons, and how their products compare with the truth."""

import json
import math
import shutil
import textwrap
import tomllib
from pathlib import Path
from typing import Any

from wetsky.formats.atomic import write_whole
from wetsky.kinds import registry
from wetsky.kinds.base.demo import THICKNESS_M, DemoSeason
from wetsky.report.text import three_figures
from wetsky.simulate.truth import TRUTH
from wetsky.workflow.file import load_workflow, parse_workflow
from wetsky.workflow.ownership import checked_store

_WORKFLOW_HEAD = f"""\
# Made by `wetsky demo`. Every season is synthetic.
products = "products"

[table]
heights_m = [500, 1000, 2000]
thickness_m = {THICKNESS_M:g}
"""


def prepare(folder: Path) -> Path:
    """Make whatever is missing of the demo, and return its workflow file."""
    workflow = folder / "demo.toml"
    if not workflow.exists():
        seasons = (f"\n[seasons.{season.name}]\n{season.keys_toml}" for season in _seasons())
        text = "".join([_WORKFLOW_HEAD, *seasons])
        checked_store(parse_workflow(tomllib.loads(text), workflow))
        write_whole(workflow, text.encode())
    checked_store(loaded := load_workflow(workflow))
    for season in _seasons():
        if season.name in loaded.seasons and not (folder / "raw" / season.name).exists():
            # Made apart, so that an interrupted demo can simply be run again.
            apart = folder / "raw" / f".{season.name}.partial"
            shutil.rmtree(apart, ignore_errors=True)
            season.simulate(apart)
            apart.rename(folder / "raw" / season.name)
    return workflow


def comparison(folder: Path, summaries: dict[str, dict[str, Any]]) -> str:
    """Both estimates beside the truth, as a table of text."""
    headings = "".join(f"{word:>10}" for word in ("paper", "debiased", "true", "paper", "debiased"))
    lines = [f"{'over true':>83}", f"{'Synthetic data':<36}{headings}"]
    seasons = [season for season in _seasons() if season.name in summaries]
    for season in seasons:
        truth = json.loads((folder / "raw" / season.name / TRUTH).read_bytes())
        for row in season.compare(truth, summaries[season.name]):
            values = "".join(three_figures(value).rjust(10) for value in row[1:])
            ratios = (value / row.true for value in (row.paper, row.debiased))
            over_true = "".join(f"{'–' if math.isnan(r) else f'{r:.2f}':>10}" for r in ratios)
            lines.append(f"{row.label:<36}{values}{over_true}")
    lines += [f"\n{textwrap.fill(season.remark, 88)}" for season in seasons if season.remark]
    return "\n".join(lines)


def _seasons() -> list[DemoSeason]:
    return [season for kind in registry.kinds() if (season := kind.demo())]
