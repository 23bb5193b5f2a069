"""One look for every figure, and the same bytes each time it is saved.

matplotlib is imported only when a figure is drawn, since a run with nothing to do needs none.
"""

from __future__ import annotations

import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from wetsky.report.fonts import can_draw, font_families

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, safe for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY_BLUE, BLACK = COLOURS
GREY = "#666666"

_DPI = 160  # sharp at the report's width on a dense screen
_STYLE = {
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": "medium",
    "axes.titley": 1.0,  # or each drawing measures every tick to place the title
    "figure.dpi": _DPI,  # so that text measured for the layout need not be measured again
    "font.size": 10,
    "image.cmap": "cividis",
    "legend.fontsize": "small",
    "legend.frameon": False,
    "pdf.fonttype": 42,  # TrueType: journals refuse Type 3
}
_SAVING: dict[str, dict[str, Any]] = {
    # Run-length coding suits flat colours, and is the quickest.
    "png": {"pil_kwargs": {"compress_type": zlib.Z_RLE}},
    "pdf": {"metadata": {"CreationDate": None}},
}
# In points, for the house style's 10-point type.
_DIGIT_PT, _LINE_PT, _TICK_PT, _PAD_PT = 6.4, 13, 8, 5
_RIGHT_PT = 22  # holds half of a tick label such as 100,000
_PT_PER_IN = 72


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save inside this, so that no matplotlibrc changes a product."""
    import matplotlib as mpl

    own: Any = _STYLE | {"font.family": font_families(), "timezone": "UTC"}
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(own)
        yield


def new_figure(*, synthetic: bool, width_in: float = 6.4, height_in: float = 4.0) -> Figure:
    """An empty figure, stamped if it will show synthetic data."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width_in, height_in), layout="constrained")
    FigureCanvasAgg(figure)  # one renderer then serves the layout and the PNG
    if synthetic:
        figure.suptitle("SYNTHETIC DATA", x=0.99, ha="right", size=10, color=VERMILION)
    return figure


def plain(text: str, otherwise: str = "This season") -> str:
    """A user's text, safe from being read as mathematics; `otherwise` if it cannot be drawn."""
    return text.replace("$", r"\$") if can_draw(text) else otherwise


def figure_bytes(figure: Figure, suffix: str) -> bytes:
    """The figure as "png" or "pdf"."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        _drop_layout_engine(figure)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=suffix, dpi=_DPI, **_SAVING[suffix])
    return buffer.getvalue()


def _drop_layout_engine(figure: Figure) -> None:
    """While a figure has one, each saving draws it twice."""
    figure.set_layout_engine("none")  # which leaves a placeholder
    figure.set_layout_engine(None)


def fix_margins(figure: Figure, *, legend_rows: int = 0) -> None:
    """Lay out a finished figure from the lengths of its labels.

    It suits one grid of panels, with titles on the top row and x labels on the bottom one, no
    colour bar, and `legend_rows` of a legend at the foot. matplotlib's constrained layout, which
    serves all other figures, measures every tick twice. Over the five figures of a nightly run on
    logs, that would add about a tenth to the run.
    """
    from matplotlib.transforms import offset_copy

    _drop_layout_engine(figure)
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
