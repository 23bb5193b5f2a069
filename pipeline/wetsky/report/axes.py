"""Axes that several figures share."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from wetsky.arrays import Floats
from wetsky.clock import as_dates
from wetsky.report.style import figure_bytes
from wetsky.report.text import counted
from wetsky.stats.timeline import timeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

    from wetsky.report.records import Collected

_LINEAR_DECADES = 0.7  # under a factor of five, a logarithmic axis could have a single tick
_FINE_TICK_DECADES = 2.2  # over this, ticks at 2 and 5 would crowd


def as_products(stem: str, figure: Figure) -> dict[str, bytes]:
    """The figure as PNG and PDF."""
    return {f"{stem}.{suffix}": figure_bytes(figure, suffix) for suffix in ("png", "pdf")}


def plain_number(value: float, _position: object = None) -> str:
    """A tick label that needs no typesetting, which is slow."""
    if abs(value) >= 1e6 or 0 < abs(value) < 1e-3:
        factor, power = f"{value:.2e}".split("e")
        raised = str(int(power)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
        return re.sub(r"^(-?)1×", r"\1", f"{float(factor):g}×10{raised}").replace("-", "−")
    return f"{value:,.6g}".replace("-", "−")


def wide_scale(axis: Axis, values: Floats, noise: float = 0.0) -> None:
    """Logarithmic, but linear within the noise if some values are not positive."""
    from matplotlib import ticker

    axes = axis.axes
    set_scale = axes.set_xscale if axis is axes.xaxis else axes.set_yscale
    if not 1e-3 <= np.abs(values).max() < 1e6:
        # A linear axis would put its power of ten where the title is.
        axis.set_major_locator(ticker.MaxNLocator(5))
        axis.set_major_formatter(ticker.FuncFormatter(plain_number))
    if values.min() > 0:
        decades = np.log10(values.max() / values.min())
        if decades < _LINEAR_DECADES:
            return
        set_scale("log")
        axis.set_major_locator(
            ticker.LogLocator(subs=(1, 2, 5) if decades < _FINE_TICK_DECADES else (1,), numticks=9)
        )
    else:
        linear_within = 10 ** np.ceil(np.log10(noise or np.abs(values).max() or 1))
        if np.abs(values).max() < linear_within * 10**_LINEAR_DECADES:
            return
        set_scale("symlog", linthresh=linear_within)
    axis.set_major_formatter(ticker.FuncFormatter(plain_number))
    axis.set_minor_locator(ticker.NullLocator())


def time_axis(axes: Axes, start_us: int, end_us: int) -> None:
    """Dates from start to end, with a small margin."""
    from matplotlib import dates

    margin_us = max((end_us - start_us) // 50, 30_000_000)
    axes.set_xlim(*as_dates([start_us - margin_us, end_us + margin_us]))
    locator = dates.AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.set_xlabel("Time (UTC)")


def season_time_axis(axes: Axes, season: Collected[Any]) -> None:
    """The span of a season's `timeline`. The label tells of any date that is not as written."""
    line = timeline(season.time_us)
    end_us = line.time_us + season.duration_us
    time_axis(axes, line.time_us[~line.misdated].min(), end_us[~line.misdated].max())
    remarks = [axes.get_xlabel()]
    if line.n_rolled_over:
        remarks.append("a GPS week roll-over is undone")
    if line.misdated.any():
        remarks.append(f"without {counted(int(line.misdated.sum()), 'point')} over a year away")
    axes.set_xlabel("; ".join(remarks))


def dots(count: int) -> dict[str, Any]:
    """Markers that suit a handful of points or a great many."""
    size = float(np.clip(60 / np.sqrt(count), 1.5, 5))
    return {"ls": "", "marker": "o", "ms": size, "mew": 0, "rasterized": count > 2000}
