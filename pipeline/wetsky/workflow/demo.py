"""The demo's synthetic seasons, and how their products compare with the truth."""

import json
import shutil
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

from wetsky.formats.atomic import write_whole
from wetsky.kinds import registry
from wetsky.kinds.base.demo import HEIGHT_M, DemoSeason
from wetsky.report.text import aligned, three_figures
from wetsky.simulate.truth import TRUTH
from wetsky.workflow.file import load_workflow, parse_workflow
from wetsky.workflow.ownership import checked_store
from wetsky.workflow.products import ProductsFolder

_WORKFLOW_HEAD = """\
# Made by `wetsky demo`. Every season is synthetic. The monitor and the radiometer see one site.
products = "products"

[table]
heights_m = [500, 1000, 2000]
thickness_m = 500
"""
_REMARK = """\
The paper's recipe assumes the layer and 9 µm/mK; for a radiometer it has none.
To compare sites, quote the debiased range."""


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


def comparison(folder: Path, products: ProductsFolder) -> str:
    """Every season on one scale, and each estimate over the truth, in one screen of text."""
    table = products.table1
    height_m = min(table["height_m"], key=lambda each: abs(each - HEIGHT_M))
    table = table[
        (table["height_m"] == height_m) & (table["thickness_m"] == table["thickness_m"][0])
    ]
    rows = [["", "", "true", "paper", "÷ true", "debiased", "÷ true", "95% range"]]
    layers = [["", "true thickness", "found", "true outer scale", "found"]]
    for season in (each for each in _seasons() if each.name in products.seasons):
        truth = json.loads((folder / "raw" / season.name / TRUTH).read_bytes())
        summary, cells = products.summary(season.name), table[table["season"] == season.name]
        # The truth owes nothing to the statistics that it tests.
        true_mk2_m = np.percentile(season.true_mk2_m53(truth, summary), cells["quartile"].tolist())
        true_mk2_m *= height_m ** (8 / 3) * summary["scaling_to_table"]
        rows += map(_row, cells.to_dict("records"), true_mk2_m)
        layers.append(_layer_row(season.name, truth["layer"], summary["layer"]))
    heading = (
        f"SYNTHETIC DATA. The strength A h^8/3 in mK² m, at {table['frequency_ghz'].iloc[0]:g} GHz "
        f"and a height of {height_m:g} m."
    )
    return "\n\n".join([heading, aligned(rows), aligned(layers), _REMARK])


def _row(cell: dict[str, Any], true_mk2_m: float) -> list[str]:
    row = [
        cell["season"] * (cell["quartile"] == 25),
        f"{cell['quartile']}%",
        three_figures(true_mk2_m),
    ]
    for estimate in ("paper", "debiased"):
        value, limit = cell[f"{estimate}_mk2_m"], "<" * (cell[f"{estimate}_upper_limit"] is True)
        row += [
            limit + three_figures(value),
            limit + f"{value / true_mk2_m:.2f}".replace("nan", "–"),
        ]
    return [*row, "–".join(three_figures(cell[f"debiased_range_{end}"]) for end in ("low", "high"))]


def _layer_row(name: str, true: dict[str, Any], used: dict[str, Any]) -> list[str]:
    row = [name]
    for key in ("thickness_m", "outer_scale_m"):
        found = _bounds(used[key]["low"], used[key]["high"])
        row.append(f"{true[key]:g} m" if true[key] else "none")
        row.append(found if used["source"] == "measured" else "assumed")
    return row


def _bounds(low_m: float | None, high_m: float | None) -> str:
    if low_m and high_m:
        return f"{low_m:.0f}–{high_m:.0f} m"
    return f"over {low_m:.0f} m" if low_m else f"under {high_m:.0f} m" if high_m else "any"


def _seasons() -> list[DemoSeason]:
    return [season for kind in registry.kinds() if (season := kind.demo())]
