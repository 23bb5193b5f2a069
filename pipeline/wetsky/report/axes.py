"""Axes that several figures share."""

from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from wetsky.arrays import Floats
from wetsky.clock import as_dates
from wetsky.report.style import figure_bytes


def as_products(stem: str, figure: Figure) -> dict[str, bytes]:
    """The figure as PNG and PDF."""
    png = figure_bytes(figure, "png")
    figure.set_layout_engine("none")  # laid out once is enough
    return {f"{stem}.png": png, f"{stem}.pdf": figure_bytes(figure, "pdf")}


def plain_number(value: float, _position: object = None) -> str:
    """A tick label that needs no typesetting, which is slow."""
    if abs(value) >= 1e6 or 0 < abs(value) < 1e-3:
        factor, power = f"{value:.0e}".split("e")
        raised = str(int(power)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
        return f"{factor}×10{raised}".replace("1×", "").replace("-", "−")
    return f"{value:,.6g}".replace("-", "−")


def wide_scale(axis: Axis, values: Floats, noise: float = 0.0) -> None:
    """Logarithmic, but linear within the noise if some values are not positive."""
    axes = axis.axes
    set_scale = axes.set_xscale if axis is axes.xaxis else axes.set_yscale
    if values.min() > 0:
        decades = np.log10(values.max() / values.min())
        if decades < 0.7:
            return
        set_scale("log")
        axis.set_major_locator(
            ticker.LogLocator(subs=(1, 2, 5) if decades < 2.2 else (1,), numticks=9)
        )
    else:
        set_scale("symlog", linthresh=10 ** np.ceil(np.log10(noise or np.abs(values).max() or 1)))
    axis.set_major_formatter(ticker.FuncFormatter(plain_number))
    axis.set_minor_locator(ticker.NullLocator())


def time_axis(axes: Axes, start_us: int, end_us: int) -> None:
    margin_us = max((end_us - start_us) // 50, 30_000_000)
    axes.set_xlim(*as_dates([start_us - margin_us, end_us + margin_us]))
    locator = dates.AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.set_xlabel("Time (UTC)")


def dots(count: int) -> dict[str, Any]:
    """Markers that suit a handful of points or a great many."""
    size = float(np.clip(60 / np.sqrt(count), 1.5, 5))
    return {"ls": "", "marker": "o", "ms": size, "mew": 0, "rasterized": count > 2000}
