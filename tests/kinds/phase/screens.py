"""A second kind of sky, which shares nothing with the simulator or with the fit's slab."""

import numpy as np

from wetsky.kinds.base.settings import TableSettings
from wetsky.kinds.phase.read.rows import PhaseRows
from wetsky.kinds.phase.steps import PATH
from wetsky.workflow.file import parse_season


def screen(exponent, step_m, baseline_m, angle_deg, count, rng):
    """The difference of a fractional-Brownian screen at two points, with a true variance of 1."""
    moved_m = step_m * np.arange(count + 1.0)
    apart_m = baseline_m * np.exp(1j * np.radians(angle_deg))
    ahead, behind, here = (abs(moved_m + each) ** (2 * exponent) for each in (apart_m, -apart_m, 0))
    covariance = ahead + behind - 2 * here
    spectrum = np.fft.hfft(covariance / covariance[0])[: count + 1].clip(0)
    return np.fft.irfft(np.sqrt(spectrum) * np.fft.rfft(rng.standard_normal(2 * count)))[:count]


def series_of(time_us, path_um):
    season = parse_season({"instrument": "chajnantor-sti"})
    rows = PhaseRows("path_um", time_us, path_um[:, None])
    return PATH.reduce_in_memory(rows, season.setup, season, TableSettings().layers(season)).series
