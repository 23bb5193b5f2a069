"""A season's measured heights, as a table and as a figure."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from wetsky.clock import HOUR_US, as_dates, iso_times
from wetsky.kinds.sweep.heights.altitude import LayerHeight
from wetsky.kinds.sweep.heights.hourly import Hour
from wetsky.report.axes import dots, time_axis
from wetsky.report.style import BLUE, GREEN, VERMILION, new_figure, plain
from wetsky.report.text import csv_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LAYER_COLUMNS = ("height_m", "error_m", "speed_deg_s", "wind_mps", "share")


def heights_csv(
    hours: Sequence[Hour], strength_mk2_m: Callable[[Hour, LayerHeight], float], synthetic: bool
) -> bytes:
    """A row for each layer of each hour that has a height."""
    rows = [(hour, layer) for hour in hours for layer in hour.altitude.layers]
    return csv_bytes(
        {
            "time": iso_times([hour.start_us for hour, _ in rows]),
            **{name: [getattr(layer, name) for _, layer in rows] for name in _LAYER_COLUMNS},
            "strength_mk2_m": [strength_mk2_m(*row) for row in rows],
            "other_heights_m": [
                " ".join(f"{height_m:.0f}" for height_m in layer.other_heights_m)
                for _, layer in rows
            ],
            "most_humid_m": [hour.altitude.most_humid_m for hour, _ in rows],
            "n_files": [hour.n_files for hour, _ in rows],
            "synthetic": [synthetic] * len(rows),
        }
    )


def heights_figure(name: str, hours: Sequence[Hour], *, synthetic: bool) -> Figure | None:
    """None if no hour has a height."""
    rows = [(hour, layer) for hour in hours for layer in hour.altitude.layers]
    if not rows:
        return None
    figure = new_figure(synthetic=synthetic, height_in=3.6)
    axes, style = figure.subplots(), dots(len(rows))
    for settled, colour, label in (
        (True, BLUE, "strongest"),
        (False, VERMILION, "weaker, or ambiguous"),
    ):
        if some := [(hour, layer) for hour, layer in rows if (hour.settled is layer) == settled]:
            axes.errorbar(
                as_dates([hour.start_us + HOUR_US // 2 for hour, _ in some]),
                [layer.height_m for _, layer in some],
                [layer.error_m for _, layer in some],
                elinewidth=0.7,
                color=colour,
                label=label,
                **style,
            )
    humid = {hour.start_us: hour.altitude.most_humid_m for hour, _ in rows}
    if any(humid.values()):
        when, humid_m = as_dates(np.add([*humid], HOUR_US // 2)), np.array([*humid.values()], float)
        axes.plot(when, humid_m, "_", color=GREEN, label="greatest humidity")
    axes.set(title=f"{plain(name)}: each hour's layers", ylabel="Height (m)")
    axes.set_ylim(0, 1.25 * axes.get_ylim()[1])
    axes.legend(loc="upper left", ncols=3)
    time_axis(axes, hours[0].start_us, hours[-1].start_us + HOUR_US)
    return figure
