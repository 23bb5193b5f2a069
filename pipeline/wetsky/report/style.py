"""One look for every figure, and the same bytes each time it is saved.

matplotlib is imported only when a figure is drawn, since a run with nothing to do needs none.
"""

from __future__ import annotations

import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from wetsky.report.fonts.lettering import can_draw, font_families

if TYPE_CHECKING:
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
    _fix_layout(figure)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=suffix, dpi=_DPI, **_SAVING[suffix])
    return buffer.getvalue()


def _fix_layout(figure: Figure) -> None:
    """Lay the figure out once. While it has a layout engine, each saving draws it twice."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        drop_layout_engine(figure)


def drop_layout_engine(figure: Figure) -> None:
    figure.set_layout_engine("none")  # which leaves a placeholder
    figure.set_layout_engine(None)
