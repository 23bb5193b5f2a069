"""A season's angular power spectrum beside the model, as a table and as a figure (§3.3)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from wetsky.arrays import Floats
from wetsky.kinds.sweep.spectrum import TAPERS, AngularSpectrum
from wetsky.report.axes import wide_scale
from wetsky.report.style import BLUE, VERMILION, new_figure, plain
from wetsky.report.text import csv_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LOOKS = (("no taper", BLUE, "o"), ("Hann taper", VERMILION, "s"))


def spectrum_csv(
    measured: AngularSpectrum, model_mk2: Floats, window_deg: float, synthetic: bool
) -> bytes:
    wavenumbers = _cycles_per_rad(measured, window_deg)
    return csv_bytes(
        {
            "taper": np.repeat(TAPERS, len(wavenumbers)),
            "cycles_per_rad": np.tile(wavenumbers, len(TAPERS)),
            "power_mk2": measured.power_mk2.ravel(),
            "error_mk2": measured.error_mk2.ravel(),
            "model_mk2": model_mk2.ravel(),
            "synthetic": [synthetic] * model_mk2.size,
        }
    )


def spectrum_figure(
    title: str, measured: AngularSpectrum, model_mk2: Floats, window_deg: float, synthetic: bool
) -> Figure:
    figure = new_figure(synthetic=synthetic, height_in=3.8)
    axes, wavenumbers = figure.subplots(), _cycles_per_rad(measured, window_deg)
    for (name, colour, marker), power, error, model in zip(
        _LOOKS, measured.power_mk2, measured.error_mk2, model_mk2, strict=True
    ):
        axes.plot(wavenumbers, model, c=colour, lw=1, label=f"{name}, model")
        bars = np.nan_to_num(error)
        axes.errorbar(wavenumbers, power, bars, fmt=marker, c=colour, ms=4, label=f"{name}, data")
    shown = np.append(measured.power_mk2, model_mk2)
    wide_scale(axes.yaxis, shown, float(abs(shown.min())))
    axes.set(
        title=plain(title),
        xlabel="Angular wavenumber (cycles/rad)",
        ylabel="Power in each channel, uncorrected (mK²)",
    )
    axes.legend(ncols=2)
    return figure


def _cycles_per_rad(measured: AngularSpectrum, window_deg: float) -> Floats:
    return (1 + np.arange(measured.power_mk2.shape[1])) / math.radians(window_deg)
