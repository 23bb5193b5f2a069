"""The paper worked again: its Table 1 against ours in words, its Fig. 4 and its example of §5."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from wetsky.physics.apertures import FIELDS, strip_integral
from wetsky.physics.experiment import Experiment
from wetsky.physics.instruments import Baseline
from wetsky.report import table1, table1_text
from wetsky.report.axes import wide_scale
from wetsky.report.records import SeasonResult
from wetsky.report.style import BLACK, new_figure
from wetsky.report.text import aligned, three_figures

_HORNS = Baseline(diameter_m=0.187, gap_m=0, frequency_ghz=40)
_EXAMPLE = Experiment(
    _HORNS, time_s=1, system_k=20, elevation_deg=60, wind_mps=10, wind_angle_deg=90, bandwidth_ghz=5
)
_HEIGHT_M = 1000
_READ_FROM_FIGURE = 0.3
_LABELS = {"horn": "corrugated horn", "gaussian": "Gaussian, cut at −10 dB"}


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


def figure_4() -> Figure:
    figure = new_figure(synthetic=False)
    axes, gaps = figure.subplots(), np.geomspace(0.001, 10, 81)
    for aperture in FIELDS:
        integrals = [strip_integral(aperture, gap) for gap in gaps]
        axes.plot(gaps, np.log10(integrals), label=_LABELS[aperture])
    axes.plot(gaps[0], _READ_FROM_FIGURE, "o", c=BLACK, ms=4, label="§5's reading, touching horns")
    wide_scale(axes.xaxis, gaps)
    axes.set(xlabel="Gap / diameter", ylabel=r"$\log_{10}\ S_\mathrm{int}\,(d/\lambda)^{8/3}$")
    axes.legend()
    return figure


def example_text() -> str:
    thermal_mk = _EXAMPLE.thermal_mk()
    assert thermal_mk is not None
    exact = strip_integral("horn", 0)
    closed = float(_EXAMPLE.closed_forms(_HEIGHT_M)[0].variance[0])
    # Each is a variance times the averaging time, per unit strength.
    cases = {"eq. 25, at the paper's 0.3": closed * 10**_READ_FROM_FIGURE / exact}
    cases[f"eq. 25, at our {math.log10(exact):.3f}"] = closed
    for time_s in (100, 1):
        variance = replace(_EXAMPLE, time_s=time_s).variance(_HEIGHT_M)[0]
        cases[f"full integral, t = {time_s} s"] = float(variance) * time_s
    rows = [
        [name, f"{math.sqrt(each):.2e}", three_figures(thermal_mk[0] ** 2 / each)]
        for name, each in cases.items()
    ]
    header = ["", "rms √(t / A h^8/3)", "receiver dominates below"]
    units = ["", "(√(s/m))", "(mK² m)"]
    return (
        "§5: touching horns of 0.187 m at 40 GHz; elevation 60°; wind 10 m/s across the baseline;\n"
        f"layer at {_HEIGHT_M} m. A 20 K, 5 GHz receiver has {thermal_mk[0]:.3f} mK rms in 1 s,\n"
        "and the paper has 0.28. Temperatures are Rayleigh-Jeans.\n\n"
        + aligned([header, units, ["printed", "8.0e-03", "1,200"], *rows])
    )
