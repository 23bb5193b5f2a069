"""Cumulative distributions: each season's own (Fig. 6), and all seasons on one scale."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wetsky.arrays import Floats
from wetsky.report import table1, text
from wetsky.report.axes import wide_scale
from wetsky.report.records import SeasonResult
from wetsky.report.style import BLACK, COLOURS, GREY, new_figure, plain
from wetsky.stats.quartiles import QUARTILES, Quartiles
from wetsky.stats.weighted import cumulative

_FRACTIONS = np.array(QUARTILES) / 100
_MAX_VERTICES = 1000


def cdf_csv(result: SeasonResult) -> bytes:
    """Every sample, with one more row at each quartile."""
    quantity = result.description.measured
    measured = dict(zip(QUARTILES, result.fit.quartiles[quantity].value.tolist(), strict=True))
    rows: list[tuple[str, float, float, int | None]] = []
    for each in result.distributions:
        values, fractions = cumulative(each.values, each.weights)
        own = [(each.name, measured[q], q / 100, q) for q in each.quartiles]
        samples = zip(values.tolist(), fractions.tolist(), strict=False)
        rows += sorted(
            [*own, *((each.name, *sample, None) for sample in samples)], key=lambda row: row[2]
        )
    names = ("distribution", quantity, "fraction", "quartile")
    table = dict(zip(names, zip(*rows, strict=True), strict=True))
    return text.csv_bytes(table | {"synthetic": [result.synthetic] * len(rows)})


def cdf_figure(result: SeasonResult) -> Figure:
    measured, distributions = (
        result.fit.quartiles[result.description.measured],
        result.distributions,
    )
    figure, axes = _fraction_axes(result.synthetic)
    for each, style in zip(distributions, ("-", "-."), strict=False):
        if len(each.values):
            _curve(
                axes,
                each.values,
                each.weights,
                ls=style,
                label=f"{each.name} ({len(each.values):,})",
            )
    _marks(axes, measured, color=BLACK, marker="o", label="quartiles")
    for value, fraction, lost in zip(
        measured.value, _FRACTIONS, result.fit.upper_limit, strict=True
    ):
        words = text.three_figures(value) + (", lost in noise" if lost else "")
        axes.annotate(words, (value, fraction), (7, -13), textcoords="offset points", size="small")
    values = np.concatenate([measured.value, *(each.values for each in distributions)])
    wide_scale(axes.xaxis, values, float(np.quantile(np.abs(values), 0.25)))
    axes.margins(x=0.08)
    axes.set(xlabel=result.description.axis_label, title=plain(result.name))
    axes.legend(loc="lower right")
    return figure


def sites_figure(results: Sequence[SeasonResult]) -> Figure:
    """A h^8/3 of every season, at the table's middle height and first thickness."""
    layers = results[0].layers
    height_m, thickness_m = layers.middle_height_m, layers.thicknesses_m[0]
    figure, axes = _fraction_axes(any(result.synthetic for result in results))
    shown: list[float] = []
    handles: list[Artist] = []
    for result, colour, marker in zip(results, cycle(COLOURS), cycle("osD^Pv*X"), strict=False):
        strength = result.strength_mk2_m(thickness_m, height_m)
        shown += [strength.value.min() / 3, strength.value.max() * 3]
        if result.fit.samples_mk2_m is not None:
            samples = result.fit.samples_mk2_m[layers.heights_m.index(height_m)] * result.to_table
            _curve(axes, samples, result.fit.sample_weights, color=colour)
            shown += [max(samples.min(), strength.value.min() / 30), np.quantile(samples, 0.999)]
        # Each season's bars sit a little apart, or one would hide another.
        lift = 0.008 * (len(handles) - (len(results) - 1) / 2) * min(1, 5 / len(results))
        handles.append(_marks(axes, strength, color=colour, marker=marker, lift=lift))
        for value, fraction in np.c_[strength.value, _FRACTIONS][result.fit.upper_limit]:
            arrow = {"arrowstyle": "<-", "color": colour}
            axes.annotate(
                "", (value, fraction), (-24, 0), textcoords="offset points", arrowprops=arrow
            )
    limits = np.array([min(x for x in shown if x > 0), max(shown)])
    wide_scale(axes.xaxis, limits)
    axes.set(
        xlim=limits,
        xlabel=f"$A\\,h^{{8/3}}$ (mK² m) at {results[0].table_frequency_ghz:g} GHz",
        title=f"A layer at {height_m:g} m, {thickness_m:g} m thick; quieter is to the left",
    )
    labels = [plain(table1.label(result)) for result in results]
    figure.legend(handles, labels, loc="outside lower center", ncols=min(len(labels), 2))
    figure.set_figheight(3.9 + 0.2 * ((len(labels) + 1) // 2))
    return figure


def _fraction_axes(synthetic: bool) -> tuple[Figure, Axes]:
    figure = new_figure(synthetic=synthetic)
    axes = figure.subplots()
    axes.set(ylim=(0, 1.02), yticks=[0, *_FRACTIONS, 1], ylabel="Fraction of time below")
    axes.grid(axis="y", color=GREY, alpha=0.25, lw=0.6)
    return figure, axes


def _curve(axes: Axes, values: Floats, weights: Floats | None, **style: object) -> None:
    ordered, fractions = cumulative(values, weights)
    if len(values) == 1:
        ordered, fractions = np.repeat(ordered, 2), np.array([0.0, 1.0])
    some = np.linspace(0, len(ordered) - 1, min(len(ordered), _MAX_VERTICES)).round().astype(int)
    axes.plot(ordered[some], fractions[some], **style)  # type: ignore[arg-type]


def _marks(
    axes: Axes, quartiles: Quartiles, *, color: str, marker: str, label: str = "", lift: float = 0
) -> Artist:
    axes.hlines(_FRACTIONS + lift, quartiles.low, quartiles.high, color=color, lw=1.2)
    return axes.plot(quartiles.value, _FRACTIONS, marker, color=color, ms=5.5, label=label)[0]
