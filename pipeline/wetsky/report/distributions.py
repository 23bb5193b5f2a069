"""Cumulative distributions: each season's own (Fig. 6), and all seasons on one scale."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from wetsky.arrays import Floats
from wetsky.report import text
from wetsky.report.axes import wide_scale
from wetsky.report.records import ESTIMATE_WORDS, Description, SeasonResult
from wetsky.report.style import (
    BLACK,
    BLUE,
    COLOURS,
    GREY,
    VERMILION,
    fix_margins,
    new_figure,
    plain,
)
from wetsky.report.table1 import beside_other_kinds
from wetsky.stats.estimate import Estimate
from wetsky.stats.quartiles import FRACTIONS, Quartiles
from wetsky.stats.weighted import cumulative

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_VERTICES = 1000  # finer than the pixels
_TAIL = 0.004  # of the time at each end, which would stretch the axis and show nothing
_HALF_WIDTH_LETTERS = 44  # of a legend
_BAR_SPACING = 0.008  # in fraction of time; bars at one height would hide each other
_LEADING_MARK = {"color": BLACK, "marker": "o"}


def cdf_figure(result: SeasonResult) -> Figure:
    """The measured quantity by each estimate that has it. The leading one's quartiles are named."""
    quantity = result.description.measured
    drawn = {name: each for name, each in result.estimates.items() if quantity in each.quartiles}
    figure, axes = _fraction_axes(result.synthetic)
    shown, medians = [], [each.quartiles[quantity].value[1] for each in drawn.values()]
    for index, (name, estimate) in enumerate(drawn.items()):
        words = "" if result.one_estimate else f"{ESTIMATE_WORDS[name]}: "
        colour, measured = BLUE if name == "paper" else VERMILION, estimate.quartiles[quantity]
        for each, dashes in zip(result.distributions_of(name), cycle(("-", "-.", ":"))):
            if len(each.values):
                label = f"{words}{each.name.removeprefix('debiased ')} ({len(each.values):,})"
                width = 0.9 if index else 1.8  # so that both show where they coincide
                style = {"color": colour, "ls": dashes, "lw": width, "label": label}
                shown.append(_curve(axes, each.values, each.weights, **style))
        mark = {"color": colour, "marker": "s", "mfc": "white"} if index else _LEADING_MARK
        _marks(axes, measured, lift=2 * _BAR_SPACING * index, label=f"{words}quartiles", **mark)
        shown.append(measured.value)
        if index == 0:
            _label_marks(axes, result.description, estimate, to_left=medians[0] < max(medians))
    values = np.concatenate(shown)
    wide_scale(axes.xaxis, values, float(np.quantile(np.abs(values), 0.25)))
    axes.margins(x=0.08)
    axes.set(xlabel=result.description.axis_label, title=plain(result.name))
    axes.autoscale_view()
    is_right = (axes.transScale + axes.transLimits).transform((np.mean(medians), 0.5))[0] > 0.5
    axes.legend(loc="upper left" if is_right else "lower right")  # the corner that the curve leaves
    fix_margins(figure)
    return figure


def _label_marks(axes: Axes, about: Description, estimate: Estimate, *, to_left: bool) -> None:
    """Each value beside its marker, on the side away from the other estimate's curve."""
    values, is_limited = estimate.quartiles[about.measured].value, about.measured in about.limited
    for value, fraction, lost in zip(values, FRACTIONS, estimate.upper_limit, strict=True):
        words = text.three_figures(value)
        if lost:
            words = f"< {words}" if is_limited else f"{words}, lost in noise"
        # An upper limit may be the last thing on the axis, with no room beyond it.
        inward = to_left or (lost and is_limited and value > np.mean(axes.get_xlim()))
        offset, side = ((-7, 5), "right") if inward else ((7, -13), "left")
        axes.annotate(
            words, (value, fraction), offset, textcoords="offset points", size="small", ha=side
        )


def sites_figure(results: Sequence[SeasonResult]) -> Figure:
    """The leading A h^8/3 of every season, at the table's middle height and first thickness."""
    layers = results[0].layers
    height_m, thickness_m = layers.middle_height_m, layers.thicknesses_m[0]
    measured = any(r.rests_on_measured_layer(r.fit) for r in results)
    figure, axes = _fraction_axes(any(result.synthetic for result in results))
    shown: list[float] = []
    handles: list[Artist] = []
    for result, colour, marker in zip(results, cycle(COLOURS), cycle("osD^Pv*X")):
        strength = result.range_mk2_m(thickness_m, height_m, result.fit)
        shown += [strength.value.min() / 3, strength.value.max() * 3]
        shown += strength.high[np.isfinite(strength.high)].tolist()
        if result.fit.samples_mk2_m is not None:
            samples = result.fit.samples_mk2_m[layers.heights_m.index(height_m)] * result.to_table
            curve = _curve(axes, samples, result.fit.sample_weights, color=colour)
            shown += [max(curve[0], strength.value.min() / 30), curve[-1]]
        lift = _BAR_SPACING * (len(handles) - (len(results) - 1) / 2) * min(1, 5 / len(results))
        handles.append(_marks(axes, strength, color=colour, marker=marker, lift=lift))
        for value, fraction in np.c_[strength.value, FRACTIONS][result.fit.upper_limit]:
            arrow = {"arrowstyle": "<-", "color": colour}
            axes.annotate(
                "", (value, fraction), (-24, 0), textcoords="offset points", arrowprops=arrow
            )
    positive = [value for value in shown if value > 0] or [0.1, 10]
    limits = np.array([min(positive), max(positive)])
    wide_scale(axes.xaxis, limits)
    thickness = f"{thickness_m:g} m thick" + " or as measured" * measured
    axes.set(
        xlim=limits,
        xlabel=f"A h⁸ᐟ³ (mK² m) at {results[0].table_frequency_ghz:g} GHz",
        title=f"A layer at {height_m:g} m, {thickness}; quieter is to the left",
    )
    labels = [_legend_label(results, number) for number in range(len(results))]
    n_columns = 2 if len(labels) > 1 and max(map(len, labels)) <= _HALF_WIDTH_LETTERS else 1
    figure.legend(handles, labels, loc="lower center", ncols=n_columns)
    n_rows = -(-len(labels) // n_columns)
    figure.set_figheight(3.9 + 0.2 * n_rows)
    fix_margins(figure, legend_rows=n_rows)
    return figure


def _legend_label(results: Sequence[SeasonResult], index: int) -> str:
    result = results[index]
    name = plain(result.name, otherwise=f"season {index + 1}")
    remarks = list(filter(None, ["synthetic" * result.synthetic, next(iter(result.shown))]))
    if excess := beside_other_kinds(results, result, result.leading):
        remarks.append(f"raised {excess:.1f} times by 9 µm/mK")
    return f"{name} ({', '.join(remarks)})" if remarks else name


def _fraction_axes(synthetic: bool) -> tuple[Figure, Axes]:
    figure = new_figure(synthetic=synthetic)
    axes = figure.subplots()
    axes.set(ylim=(0, 1.02), yticks=[0, *FRACTIONS, 1], ylabel="Fraction of time below")
    axes.grid(axis="y", color=GREY, alpha=0.25, lw=0.6)
    return figure, axes


def _curve(axes: Axes, values: Floats, weights: Floats | None, **style: Any) -> Floats:
    """Draw a cumulative distribution, and return the values along it."""
    ordered, fractions = cumulative(values, weights)
    if len(values) == 1:
        ordered, fractions = np.repeat(ordered, 2), np.array([0.0, 1.0])
    elif len(values) > _MAX_VERTICES:
        even = np.linspace(_TAIL, 1 - _TAIL, _MAX_VERTICES)
        ordered, fractions = np.interp(even, fractions, ordered), even
    axes.plot(ordered, fractions, **style)
    return ordered


def _marks(axes: Axes, quartiles: Quartiles, *, color: str, lift: float, **style: Any) -> Artist:
    axes.hlines(FRACTIONS + lift, quartiles.low, quartiles.high, color=color, lw=1.2)
    return axes.plot(quartiles.value, FRACTIONS, ls="", color=color, ms=5.5, **style)[0]
