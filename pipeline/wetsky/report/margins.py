"""A quick layout for a plain grid of panels.

matplotlib's own layout measures every tick twice, and each drawing measures them again to place the
axis labels. That is a third of the time that a figure takes.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from wetsky.report.style import drop_layout_engine

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In points, for the house style's 10-point type.
_DIGIT_PT, _LINE_PT, _TICK_PT, _PAD_PT = 6.4, 13, 8, 5
_RIGHT_PT = 22  # holds half of a tick label such as 100,000
_PT_PER_IN = 72


def fix_margins(figure: Figure, *, legend_rows: int = 0) -> None:
    """Lay out a finished figure from the lengths of its labels.

    It suits one grid of panels, with titles on the top row and x labels on the bottom one, no
    colour bar, and `legend_rows` of a legend at the foot.
    """
    from matplotlib.transforms import offset_copy

    drop_layout_engine(figure)
    grid = figure.axes[0].get_gridspec()
    assert grid
    n_rows, n_columns = grid.get_geometry()
    ticks_pt = [_y_ticks_width_pt(axes) for axes in figure.axes]
    sides_pt = []  # the room to the left of each column
    for column in range(n_columns):
        panels, beside_pt = figure.axes[column::n_columns], max(ticks_pt[column::n_columns])
        sides_pt.append(beside_pt + _PAD_PT + max(_height_pt(a.get_ylabel()) for a in panels))
        for axes in panels:
            beside = offset_copy(axes.transAxes, figure, x=-beside_pt, units="points")
            below = offset_copy(axes.transAxes, figure, y=-_TICK_PT - _LINE_PT, units="points")
            axes.yaxis.set_label_coords(0, 0.5, beside)
            axes.xaxis.set_label_coords(0.5, 0, below)

    width_pt, height_pt = figure.get_size_inches() * _PT_PER_IN
    top_pt = 2 * _PAD_PT + _LINE_PT + _height_pt(figure.get_suptitle())
    label_pt = max(_height_pt(axes.get_xlabel()) for axes in figure.axes)
    bottom_pt = _TICK_PT + _LINE_PT + label_pt + _PAD_PT + (_LINE_PT + 1) * legend_rows
    bottom_pt += _PAD_PT * bool(legend_rows)
    across_pt = width_pt - sides_pt[0] - _RIGHT_PT
    down_pt = height_pt - top_pt - bottom_pt
    figure.subplots_adjust(
        left=sides_pt[0] / width_pt,
        right=1 - _RIGHT_PT / width_pt,
        bottom=bottom_pt / height_pt,
        top=1 - top_pt / height_pt,
        wspace=_gap_over_panel(max(sides_pt[1:], default=0) + _PAD_PT, across_pt, n_columns),
        hspace=_gap_over_panel(_LINE_PT, down_pt, n_rows),
    )


def _y_ticks_width_pt(axes: Axes) -> float:
    low, high = sorted(axes.get_ylim())
    ticks = [float(tick) for tick in axes.yaxis.get_majorticklocs()]
    labels = axes.yaxis.get_major_formatter().format_ticks(ticks)
    lengths = (len(label) for tick, label in zip(ticks, labels, strict=True) if low <= tick <= high)
    return _TICK_PT + _PAD_PT + _DIGIT_PT * max(lengths, default=0)


def _height_pt(label: str) -> float:
    return _LINE_PT * len(label.splitlines())


def _gap_over_panel(gap_pt: float, total_pt: float, n_panels: int) -> float:
    """matplotlib takes a gap as a fraction of the mean panel."""
    return gap_pt * n_panels / (total_pt - gap_pt * (n_panels - 1))
