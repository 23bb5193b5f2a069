"""A season's mean spectrum, beside the layer that was fitted and the one that is assumed."""

from typing import TYPE_CHECKING, Any

import numpy as np

from wetsky.kinds.base.layer import SeasonLayer
from wetsky.report.axes import wide_scale
from wetsky.report.records import Collected
from wetsky.report.style import BLACK, BLUE, VERMILION, fix_margins, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LAYER_CAPTION = (
    "The measured spectrum less noise, beside each layer's at the A that it gives. All are means "
    "over the blocks that were fitted, each at its own wind."
)


def layer_figure(name: str, season: Collected[Any]) -> "Figure | None":
    """None for a season that has no spectra."""
    layer: SeasonLayer | None = season.series.layer
    if layer is None:
        return None
    shown = np.isfinite(layer.period_s)
    measured, error, fitted, assumed = (each[shown] for each in vars(layer.spectrum).values())
    period_s, top = layer.period_s[shown], fitted.max()
    figure = new_figure(synthetic=season.synthetic)
    axes = figure.subplots()
    ends = np.exp([measured - error - top, measured + error - top])
    axes.vlines(period_s, *ends, color=BLACK, lw=0.8)
    axes.plot(period_s, np.exp(measured - top), "o", c=BLACK, ms=3, zorder=3, label="measured")
    if layer.measured:
        words = "month by month" if len(layer.fits) > 1 else layer.shape
        axes.plot(period_s, np.exp(fitted - top), c=VERMILION, label=f"fitted: {words}")
    axes.plot(
        period_s, np.exp(assumed - top), c=BLUE, ls="--", label=f"assumed: {layer.grid.assumed}"
    )
    wide_scale(axes.xaxis, period_s)
    wide_scale(axes.yaxis, axes.dataLim.intervaly)
    axes.set(
        title=f"{plain(name)}: the layer",
        xlabel="Period (s)",
        ylabel="Relative variance per octave",
    )
    legend = figure.legend(loc="lower center")  # nulls may reach into any corner
    fix_margins(figure, legend_rows=len(legend.texts))
    return figure
