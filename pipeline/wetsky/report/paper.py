"""How a rebuilt Table 1 compares with the printed one, in plain words."""

import textwrap
from collections.abc import Sequence

import numpy as np

from wetsky.report import table1, table1_text
from wetsky.report.records import SeasonResult


def commentary(results: Sequence[SeasonResult], modern: SeasonResult) -> str:
    """`modern` is one of the results again, with today's conversion from path to brightness."""
    stated_m, doubled_m = results[0].layers.thicknesses_m
    why = (
        f"Why they differ: with the layer {stated_m:g} m thick, as the paper states, the cells are "
        f"{_against_print(results, stated_m)} from print. At {doubled_m:g} m they are "
        f"{_against_print(results, doubled_m)}. So the printed table behaves like a layer twice as "
        "thick as stated, at both sites. A plausible cause is the paper's broken power law in "
        "place of an exact slab. It is not confirmed, and nothing here is fitted to the printed "
        "values."
    )
    paper = next(result for result in results if result.name == modern.name)
    old, new = (each.summary["conversion"]["um_per_mk"] for each in (paper, modern))
    today = (
        f"Today's spectroscopy (am) gives {new:.3g} µm/mK at Chajnantor, where the paper has "
        f"{old:g}. That lowers the Chile columns {(new / old) ** 2:.1f} times:"
    )
    lowered = table1_text.panel_text(table1.panels([modern])[0])
    return "\n\n".join([textwrap.fill(why, 88), textwrap.fill(today, 88), lowered])


def _against_print(results: Sequence[SeasonResult], thickness_m: float) -> str:
    ratios = [
        result.strength_mk2_m(thickness_m, height_m).value
        / np.array(result.printed_mk2_m(height_m))
        for result in results
        for height_m in result.layers.heights_m
    ]
    return f"{np.min(ratios) - 1:+.0%} to {np.max(ratios) - 1:+.0%}"
