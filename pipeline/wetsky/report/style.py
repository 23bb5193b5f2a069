"""One look for every figure, and the same bytes each time it is saved."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib as mpl
from matplotlib import style
from matplotlib.figure import Figure

# Okabe and Ito's palette, safe for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY_BLUE, BLACK = COLOURS
GREY = "#666666"

_STYLE = {
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": "medium",
    "font.size": 10,
    "image.cmap": "cividis",
    "legend.fontsize": "small",
    "legend.frameon": False,
    "pdf.fonttype": 3,  # embedding TrueType would double the time of a figure
}
_NO_DATES: dict[str, dict[str, None]] = {"png": {}, "pdf": {"CreationDate": None}}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save inside this, so that no matplotlibrc changes a product."""
    with style.context(["default", _STYLE]), mpl.rc_context({"timezone": "UTC"}):
        yield


def new_figure(*, synthetic: bool, width_in: float = 6.4, height_in: float = 4.0) -> Figure:
    """An empty figure, stamped if it will show synthetic data."""
    figure = Figure(figsize=(width_in, height_in), layout="constrained")
    if synthetic:
        figure.suptitle("SYNTHETIC DATA", x=0.99, ha="right", size=9, weight="bold", c=VERMILION)
    return figure


def plain(text: str) -> str:
    """A user's text, safe from being read as mathematics."""
    return text.replace("$", r"\$")


def figure_bytes(figure: Figure, suffix: str) -> bytes:
    """The figure as "png" or "pdf"."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=suffix, dpi=160, metadata=_NO_DATES[suffix])
    return buffer.getvalue()
